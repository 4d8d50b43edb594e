"""A circuit on the bench: what drives each pin, and under which conditions."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from charz._benches.pins import UNDRIVEN, Pins
from charz._errors import InputError
from charz._netlist.circuit import GROUND, Circuit

DEFAULT_SLEW = 1e-9
DEFAULT_AMPLITUDE = 0.025

_COLDEST, _HOTTEST = -273.15, 500.0


@dataclass(frozen=True)
class Setup:
    circuit: Circuit
    pins: Pins
    vdd: float
    temp: float
    load: float = 0.0
    slew: float = DEFAULT_SLEW
    rest: float | None = None  # since the opposite edge; None for ever
    amplitude: float = DEFAULT_AMPLITUDE  # peak differential input of a transconductor
    period: float | None = None  # of a phase detector's inputs

    def __post_init__(self) -> None:
        if self.vdd <= 0:
            raise InputError(f"the supply must be above zero, not {self.vdd:g} V")
        if not _COLDEST < self.temp < _HOTTEST:
            raise InputError(f"{self.temp:g} °C is outside {_COLDEST:g} to {_HOTTEST:g} °C")
        if self.load < 0 or self.slew <= 0:
            raise InputError("the load cannot be negative, and the slew must be above zero")
        if self.pins.current is not None and self.pins.current <= 0:
            raise InputError("a current is drawn from its pin to ground, and must be above zero")
        if self.rest is not None and self.rest < 2 * self.slew:
            raise InputError("the rest time must be at least twice the slew")

    @property
    def output(self) -> str:
        return self.pins.with_role("out")[0]

    @cached_property
    def loaded(self) -> Circuit:
        return self.circuit.loaded(self.output, self.load) if self.load else self.circuit

    @cached_property
    def levels(self) -> dict[str, float]:
        """The voltage of every driven pin, with inputs and enables high."""
        high = dict.fromkeys(("vdd", "in", "enable"), self.vdd)
        by_role = high | {"gnd": 0.0, "control": self.pins.control or 0.0}
        return {
            pin: by_role[role] if isinstance(role, str) else role
            for pin, role in self.pins.roles.items()
            if role not in UNDRIVEN and pin in self.circuit.nodes and pin != GROUND
        }

    @property
    def currents(self) -> dict[str, float]:
        return dict.fromkeys(self.pins.with_role("current"), self.pins.current or 0.0)

    @cached_property
    def free_nodes(self) -> tuple[str, ...]:
        return tuple(n for n in self.loaded.nodes if n != GROUND and n not in self.levels)

    def varied(self, setting: Mapping[str, float]) -> "Setup":
        """The same bench with another control voltage or current, supply, load or slew."""
        changes = dict(setting)
        pins = replace(
            self.pins,
            control=changes.pop("control", self.pins.control),
            current=changes.pop("current", self.pins.current),
        )
        return replace(self, circuit=self.circuit, pins=pins, **changes)

    def with_roles(self, roles: Mapping[str, str | float]) -> "Setup":
        return replace(self, pins=replace(self.pins, roles={**self.pins.roles, **roles}))

    def without_body_resistance(self) -> "Setup":
        return replace(self, circuit=self.circuit.without_body_resistance())
