"""First-order mismatch: the adjoint, weighted by what one sigma does to each transistor."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from charz._arrays import Integers
from charz._benches.linearise import kinds, node_indices
from charz._benches.probe import Probed, distinct_biases, probe
from charz._benches.refine import Trajectory, bias_spacing
from charz._benches.setup import Setup
from charz._measure.adjoint import trapezoid_weights
from charz._netlist.circuit import Transistor
from charz._sim.simulator import Simulator


# Mismatch needs only currents, which are far smoother in the bias than their derivatives.
_COARSENESS = 4


def mismatch_variances(
    simulator: Simulator, setup: Setup, runs: Sequence[Trajectory]
) -> list[dict[str, float]]:
    """For each run, the variance of the edge's time by instance. Empty without any mismatch."""
    transistors = [t for t in setup.circuit.transistors if t.variants]
    terminals = node_indices(runs[0].waves, transistors, 4)
    families = [(t.device, *(variant.device for variant in t.variants)) for t in transistors]
    volts = [run.waves.volts[:, terminals] for run in runs]
    points = distinct_biases(kinds(families), volts, _COARSENESS * bias_spacing(setup, 1))
    sizes = np.array([len(families[i]) for i in points.transistor], dtype=np.int64)
    probed = probe(
        simulator,
        [device for i in points.transistor for device in families[i]],
        np.repeat(points.bias, sizes, axis=0),
        scale=setup.circuit.scale,
        temp=setup.temp,
        with_noise=False,
    )
    nominal_rows = np.cumsum(sizes) - sizes
    return [
        _variances(run, transistors, terminals, probed, nominal_rows[at])
        for run, at in zip(runs, points.index, strict=True)
    ]


def _variances(
    run: Trajectory,
    transistors: list[Transistor],
    terminals: Integers,
    probed: Probed,
    nominal_rows: Integers,
) -> dict[str, float]:
    advance = run.sensitivity.advance * trapezoid_weights(run.waves.time)[:, None]
    advance = np.pad(advance, ((0, 0), (0, len(run.waves.nodes) - advance.shape[1])))
    shifts: dict[tuple[str, str], float] = defaultdict(float)
    for transistor, nodes, rows in zip(transistors, terminals, nominal_rows.T, strict=True):
        for offset, variant in enumerate(transistor.variants, start=1):
            capacitance = probed.capacitance[rows + offset] - probed.capacitance[rows]
            charging = (capacitance @ run.slopes[:, nodes, None])[..., 0]
            current = probed.current[rows + offset] - probed.current[rows] + charging
            shift = float(np.sum(advance[:, nodes] * current)) / variant.sigmas
            shifts[variant.owner, variant.variate] += shift
    by_owner: dict[str, float] = defaultdict(float)
    for (owner, _), shift in shifts.items():
        by_owner[owner] += shift**2
    return by_owner
