"""A circuit on the bench: what drives each pin, and under which conditions."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from charz._annotation.cells import Bench
from charz._errors import InputError, unknown
from charz._netlist.circuit import GROUND, Circuit
from charz._units import parse_quantity

DEFAULT_SLEW = 1e-9

_ROLES = ("vdd", "gnd", "in", "out", "enable", "control", "open")
_NAMED_NODES = {
    "stage": ("pulse", "late", "go", "residue", "bit_out"),
    "fine_line": ("pulse", "clock", *(f"{kind}{k + 1}" for kind in "dq" for k in range(16))),
}
_UNDRIVEN = ("out", "open")
_COLDEST, _HOTTEST = -273.15, 500.0


@dataclass(frozen=True)
class Pins:
    roles: Mapping[str, str | float]  # a role's name, or a fixed voltage
    control: float | None = None

    def with_role(self, role: str) -> list[str]:
        return [pin for pin, given in self.roles.items() if given == role]


def control_text(role: str | float) -> str | None:
    """What follows `control:`, if that is the role."""
    name, _, volts = str(role).partition(":")
    return volts if name.strip().lower() == "control" else None


def parse_pins(given: Mapping[str, str | float], circuit: Circuit, bench: Bench) -> Pins:
    roles: dict[str, str | float] = {}
    controls = set()
    for name, text in _expanded(given, circuit.pins):
        pin = name.lower()
        if pin not in circuit.pins:
            raise InputError(f"{circuit.name}: {unknown('pin', name, circuit.pins)}")
        if pin in roles:
            raise InputError(f"{circuit.name}: pin {name} is given twice")
        role, _, volts = str(text).strip().partition(":")
        if role.lower() == "control":
            if not volts:
                raise InputError(f"pin {name}: give the voltage, as in control:0.25")
            controls.add(parse_quantity(volts, "V"))
        elif volts or (role[:1].isalpha() and role.lower() not in _ROLES):
            raise InputError(f"pin {name}: {unknown('role', str(text), _ROLES)}, or a voltage")
        roles[pin] = role.lower() if role.lower() in _ROLES else parse_quantity(role, "V")
        if pin in ("gnd", GROUND) and roles[pin] not in ("gnd", 0):
            raise InputError(f"pin {name}: ngspice grounds any node of this name; rename it")
    if len(controls) > 1:
        raise InputError("control pins move together; give all but one as plain voltages")
    pins = Pins(roles, next(iter(controls), None))
    _check_roles(pins, circuit, bench)
    return pins


def _expanded(
    given: Mapping[str, str | float], pins: tuple[str, ...]
) -> list[tuple[str, str | float]]:
    """`q*` stands for every pin that starts with q and is not named."""
    named = {name.lower() for name in given}
    found = []
    for name, role in given.items():
        matches = [
            p
            for p in pins
            if name.endswith("*") and p.startswith(name[:-1].lower()) and p not in named
        ]
        found += [(pin, role) for pin in matches or [name]]
    return found


def _check_roles(pins: Pins, circuit: Circuit, bench: Bench) -> None:
    if missing := [pin for pin in circuit.pins if pin not in (*pins.roles, "gnd", GROUND)]:
        raise InputError(
            f"{circuit.name}: no role for pin {', '.join(missing)}; use `open` if idle"
        )
    if len(pins.with_role("out")) != 1:
        raise InputError(f"{circuit.name}: exactly one pin must have the role `out`")
    if bool(pins.with_role("in")) == (bench == "oscillator"):
        need = "an oscillator takes no" if bench == "oscillator" else "this bench needs a"
        raise InputError(f"{circuit.name}: {need} pin with the role `in`")
    for node in _NAMED_NODES.get(bench, ()):
        if node not in circuit.nodes:
            raise InputError(f"{circuit.name}: the {bench} bench needs a node named {node}")
    for pin, role in pins.roles.items():
        if role in ("in", "out", "control") and pin not in circuit.nodes:
            raise InputError(f"{circuit.name}: pin {pin} connects to nothing")
    driven = [pin for pin, role in pins.roles.items() if role not in _UNDRIVEN]
    floating = circuit.floating(driven)
    for component in circuit.components:
        for node in floating.intersection(component.nodes):
            raise InputError(
                f"{circuit.name}: node {node!r} at {component.name} has no DC path to any source"
            )
    if floating.intersection(pins.with_role("out")):
        raise InputError(f"{circuit.name}: the output has no DC path to any source")


@dataclass(frozen=True)
class Setup:
    circuit: Circuit
    pins: Pins
    vdd: float
    temp: float
    load: float = 0.0
    slew: float = DEFAULT_SLEW
    rest: float | None = None  # since the opposite edge; None for ever

    def __post_init__(self) -> None:
        if self.vdd <= 0:
            raise InputError(f"the supply must be above zero, not {self.vdd:g} V")
        if not _COLDEST < self.temp < _HOTTEST:
            raise InputError(f"{self.temp:g} °C is outside {_COLDEST:g} to {_HOTTEST:g} °C")
        if self.load < 0 or self.slew <= 0:
            raise InputError("the load cannot be negative, and the slew must be above zero")
        if self.rest is not None and self.rest < 2 * self.slew:
            raise InputError("the rest time must be at least twice the slew")

    @property
    def output(self) -> str:
        return self.pins.with_role("out")[0]

    @cached_property
    def loaded(self) -> Circuit:
        return self.circuit.loaded(self.output, self.load)

    @cached_property
    def levels(self) -> dict[str, float]:
        """The voltage of every driven pin, with inputs and enables high."""
        high = dict.fromkeys(("vdd", "in", "enable"), self.vdd)
        by_role = high | {"gnd": 0.0, "control": self.pins.control or 0.0}
        return {
            pin: by_role[role] if isinstance(role, str) else role
            for pin, role in self.pins.roles.items()
            if role not in _UNDRIVEN and pin in self.circuit.nodes and pin != GROUND
        }

    @cached_property
    def free_nodes(self) -> tuple[str, ...]:
        return tuple(n for n in self.loaded.nodes if n != GROUND and n not in self.levels)

    def varied(self, setting: Mapping[str, float]) -> "Setup":
        """The same bench with another control voltage, supply, load or slew."""
        changes = dict(setting)
        pins = replace(self.pins, control=changes.pop("control", self.pins.control))
        return replace(self, circuit=self.circuit, pins=pins, **changes)

    def without_body_resistance(self) -> "Setup":
        return replace(self, circuit=self.circuit.without_body_resistance())
