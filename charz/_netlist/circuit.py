"""A flat circuit with numbers for everything: all that a bench knows of a cell."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from charz._pdk.cards import Card

GROUND = "0"


@dataclass(frozen=True)
class Device:
    """A component apart from its wiring. Equal devices behave alike at equal bias."""

    card: Card
    geometry: tuple[tuple[str, float], ...]  # the parameters on its line, in the library's unit
    letter: str = "m"

    @cached_property
    def text(self) -> str:
        return " ".join(f"{name}={value:.12g}" for name, value in self.geometry)


@dataclass(frozen=True)
class Variant:
    """A device with one of its mismatch variates moved a little."""

    owner: str  # the instance that the variate belongs to
    variate: str
    sigmas: float
    device: Device


@dataclass(frozen=True)
class Component:
    """A transistor, or any other element that only ngspice can evaluate."""

    name: str
    nodes: tuple[str, ...]  # drain, gate, source, bulk; two terminals take the first and third
    device: Device
    variants: tuple[Variant, ...] = ()
    # A resistance that depends on voltages, with a {} for each of the nodes that it senses.
    # The device then holds its value at zero volts.
    formula: str = ""
    sensed: tuple[str, ...] = ()


@dataclass(frozen=True)
class Passive:
    name: str
    nodes: tuple[str, ...]
    value: float


@dataclass(frozen=True)
class Circuit:
    name: str
    pins: tuple[str, ...]
    components: tuple[Component, ...]
    resistors: tuple[Passive, ...]
    capacitors: tuple[Passive, ...]
    scale: float

    @cached_property
    def nodes(self) -> tuple[str, ...]:
        """Every node that something connects to, ground first."""
        elements: list[Component | Passive] = [
            *self.components,
            *self.resistors,
            *self.capacitors,
        ]
        return tuple(dict.fromkeys([GROUND, *(n for element in elements for n in element.nodes)]))

    @property
    def gate_area(self) -> float:
        sizes = (dict(t.device.geometry) for t in self.components if t.device.letter == "m")
        return sum(size["w"] * size["l"] * size["m"] for size in sizes) * self.scale**2

    def floating(self, driven: Iterable[str]) -> set[str]:
        """The nodes that no channel or resistor joins to ground or to a driven node."""
        links: dict[str, set[str]] = defaultdict(set)
        ends = [(t.nodes[0], t.nodes[2]) for t in self.components if t.device.letter != "c"]
        for one, other in ends + [(r.nodes[0], r.nodes[1]) for r in self.resistors]:
            links[one].add(other)
            links[other].add(one)
        return set(self.nodes) - reachable(links, [GROUND, *driven])

    def loaded(self, node: str, capacitance: float) -> "Circuit":
        load = Passive("load", (node, GROUND), capacitance)
        return replace(self, capacitors=(*self.capacitors, load))

    def without_body_resistance(self) -> "Circuit":
        """Three nodes fewer in each BSIM4 transistor: twice as fast, and wrong only at RF."""

        def plain(device: Device) -> Device:
            has_it = device.card.get("rbodymod")
            return replace(device, card=device.card.with_value("rbodymod", 0)) if has_it else device

        components = (
            replace(
                t,
                device=plain(t.device),
                variants=tuple(replace(v, device=plain(v.device)) for v in t.variants),
            )
            for t in self.components
        )
        return replace(self, components=tuple(components))


def reachable(links: Mapping[str, Iterable[str]], starts: list[str]) -> set[str]:
    found, frontier = set(starts), list(starts)
    while frontier:
        for node in links.get(frontier.pop(), ()):
            if node not in found:
                found.add(node)
                frontier.append(node)
    return found
