"""Turns a noise-free trajectory into G(t), C(t) and every element's noise."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass

import numpy as np

from charz._arrays import Floats, Integers
from charz._benches.probe import Probed, probe
from charz._benches.refine import CoarseGridError
from charz._benches.setup import Setup
from charz._measure.bias import BiasPoints
from charz._measure.linearised import Linearised, Stamps
from charz._measure.noise import NoiseSources
from charz._measure.waves import Waves
from charz._netlist.circuit import Component, Passive
from charz._sim.simulator import Simulator

_BOLTZMANN = 1.380649e-23
_ZERO_CELSIUS = 273.15
_BRANCH = np.array([[1.0, -1.0], [-1.0, 1.0]])


@dataclass(frozen=True)
class SmallSignal:
    system: Linearised
    sources: NoiseSources


def linearise(
    simulator: Simulator, setup: Setup, runs: list[Waves], spacing: float
) -> list[SmallSignal]:
    """`spacing` is the distance in volts within which biases count as one."""
    circuit = setup.loaded
    terminals = node_indices(runs[0], circuit.components, 4)
    volts = [waves.volts[:, terminals] for waves in runs]
    points = BiasPoints(kinds(t.device for t in circuit.components), volts, spacing)
    devices = [circuit.components[i].device for i in points.transistor]
    probed = probe(
        simulator, devices, points.bias, scale=circuit.scale, temp=setup.temp, with_noise=True
    )
    return [_assemble(setup, waves, probed, points, run) for run, waves in enumerate(runs)]


def _assemble(
    setup: Setup, waves: Waves, probed: Probed, points: BiasPoints, run: int
) -> SmallSignal:
    circuit = setup.loaded
    terminals = node_indices(waves, circuit.components, 4)
    resistor_ends = node_indices(waves, circuit.resistors, 2)
    conductances = np.array([1 / resistor.value for resistor in circuit.resistors])
    capacitances = np.array([capacitor.value for capacitor in circuit.capacitors])
    stamps = [
        Stamps(
            terminals,
            points.conductance_along(run, probed.conductance),
            points.along(run, probed.capacitance),
        ),
        _branches(resistor_ends, conductances, 0 * conductances),
        _branches(node_indices(waves, circuit.capacitors, 2), 0 * capacitances, capacitances),
    ]
    # Flicker modulates the current, so it changes sign with it.
    direction = np.sign(points.bias[:, 0] - points.bias[:, 2])
    flicker = points.along_with_drop(run, direction * np.sqrt(probed.flicker))
    thermal = np.tile(
        4 * _BOLTZMANN * (setup.temp + _ZERO_CELSIUS) * conductances, (len(waves.time), 1)
    )
    exponents = [t.device.card.get("ef") or 1.0 for t in circuit.components]
    sources = NoiseSources(
        names=[t.name for t in circuit.components] + [r.name for r in circuit.resistors],
        ends=np.concatenate([terminals[:, ::2], resistor_ends]),
        white=np.hstack([np.maximum(points.along(run, probed.white), 0), thermal]),
        flicker=np.hstack([flicker, 0 * thermal]),
        exponents=np.array(exponents + [1.0] * len(conductances)),
    )
    system = Linearised(waves.time, waves.volts, len(setup.free_nodes), stamps)
    if system.has_negative_capacitance():
        raise CoarseGridError("a node's capacitance comes out negative")
    return SmallSignal(system, sources)


def node_indices(waves: Waves, elements: Iterable[Component | Passive], count: int) -> Integers:
    column = {node: index for index, node in enumerate(waves.nodes)}
    rows = [[column[node] for node in element.nodes] for element in elements]
    return np.array(rows, dtype=np.int64).reshape(-1, count)


def kinds(items: Iterable[Hashable]) -> Integers:
    """A number for each item, the same for equal ones."""
    numbers: dict[Hashable, int] = {}
    return np.array([numbers.setdefault(item, len(numbers)) for item in items], dtype=np.int64)


def _branches(ends: Integers, conductance: Floats, capacitance: Floats) -> Stamps:
    return Stamps(ends, *(v[None, :, None, None] * _BRANCH for v in (conductance, capacitance)))
