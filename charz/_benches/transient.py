"""One transient of a circuit on the bench."""

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from charz._arrays import Floats
from charz._benches.deck import deck_context
from charz._benches.setup import Setup
from charz._errors import PointError
from charz._measure.waves import Waves, fastest_edge
from charz._netlist.circuit import GROUND
from charz._sim.raw import Plot
from charz._sim.simulator import Simulator
from charz._templates import render

# A thousand times the time constant of a typical body network.
_RF_EDGE = 1e-9
# Beside a large capacitor, rounding alone exceeds 1 fA and ngspice cuts its step to nothing.
_SAFER_ABSTOLS = (1e-13, 1e-11)
_ABSTOL_MARGIN = 100
_LEAST_CAPACITANCE = 3e-16  # of a node, for each transistor terminal on it


@dataclass(frozen=True)
class Solver:
    reltol: float = 1e-4
    trtol: float = 7.0
    method: str = "trap"
    abstol: float = 1e-15
    iterations: int = 10  # at one time point


@dataclass(frozen=True)
class Stimulus:
    corners: tuple[tuple[float, float], ...]  # time and voltage; held before and after

    @classmethod
    def ramp(cls, start: float, stop: float, duration: float) -> "Stimulus":
        return cls(((0, start), (duration, stop)))

    def delayed(self, delay: float) -> "Stimulus":
        return Stimulus(tuple((time + delay, volts) for time, volts in self.corners))


@dataclass(frozen=True)
class Injection:
    """A current from one node to another, straight between its samples."""

    source: str
    sink: str
    time: Floats
    current: Floats

    @property
    def text(self) -> str:
        pairs = np.column_stack([self.time, self.current]).ravel().tolist()
        return ", ".join(["%.13g, %.5g"] * len(self.time)) % tuple(pairs)


@dataclass(frozen=True)
class Run:
    stop: float
    first_step: float
    longest_step: float
    solver: Solver
    stimuli: Mapping[str, Stimulus] = field(default_factory=dict)
    held: Mapping[str, float] = field(default_factory=dict)  # nodes forced until time zero
    most_points: int | None = None
    injected: Sequence[Injection] = ()
    breakpoints: Sequence[float] = ()


@dataclass(frozen=True)
class Transient:
    waves: Waves
    deck: str
    notes: list[str] = field(default_factory=list)


def simulate(simulator: Simulator, setup: Setup, run: Run) -> Transient:
    """A run that fails is retried with safer settings, if the circuit's currents allow them."""
    try:
        return _simulate(simulator, setup, run)
    except PointError as error:
        # After a time limit, one more try is dear enough.
        for abstol in _SAFER_ABSTOLS[: 1 if "time limit" in error.reason else None]:
            safer = replace(run.solver, abstol=abstol, iterations=100)
            with contextlib.suppress(PointError):
                result = _simulate(simulator, setup, replace(run, solver=safer))
                if _least_switching_current(setup, result.waves) > _ABSTOL_MARGIN * abstol:
                    note = f"a run was retried with abstol={abstol:g} and itl4={safer.iterations}"
                    return replace(result, notes=[note])
        raise


def _least_switching_current(setup: Setup, waves: Waves) -> float:
    circuit = setup.loaded
    farads = dict.fromkeys(waves.nodes, 0.0)
    for node in (node for component in circuit.components for node in component.nodes):
        farads[node] += _LEAST_CAPACITANCE
    for capacitor in circuit.capacitors:
        for node in capacitor.nodes:
            farads[node] += capacitor.value
    slopes = np.abs(np.diff(waves.volts, axis=0) / np.diff(waves.time)[:, None]).max(axis=0)
    currents = slopes * list(farads.values())
    switching = (np.ptp(waves.volts, axis=0) > setup.vdd / 4) & (currents > 0)
    switching[len(setup.free_nodes) :] = False
    return float(currents[switching].min(initial=np.inf))


def _simulate(simulator: Simulator, setup: Setup, run: Run) -> Transient:
    context = deck_context(setup)
    node = context["node"]
    # Nets that only capacitors touch have no operating point of their own.
    floating = dict.fromkeys(sorted(setup.loaded.floating(setup.levels)), 0.0)
    deck = render(
        "benches/transient.cir.j2",
        **context,
        stimuli=run.stimuli,
        held=floating | dict(run.held),
        solver=run.solver,
        run=run,
    )

    def complete(plots: list[Plot]) -> bool:
        time = plots[0]["time"]
        return bool(time[-1] >= run.stop * (1 - 1e-6) or len(time) >= (run.most_points or np.inf))

    plot = simulator.run(deck, complete)[0]
    nodes = (*setup.free_nodes, *setup.levels, GROUND)
    zeros = np.zeros_like(plot["time"])
    volts = np.column_stack([plot[f"v({node[name]})"] for name in nodes[:-1]] + [zeros])
    rails = {pin: level for pin, level in setup.levels.items() if setup.pins.roles[pin] != "in"}
    power = zeros - sum(level * plot[f"i(v{node[pin]})"] for pin, level in rails.items())
    distinct = np.diff(plot["time"], prepend=-1) > 0
    return Transient(Waves(plot["time"][distinct], nodes, volts[distinct], power[distinct]), deck)


def needs_body_resistance(setup: Setup, waves: Waves) -> bool:
    has_it = any(t.device.card.get("rbodymod") for t in setup.circuit.components)
    return has_it and fastest_edge(waves, setup.vdd / 4) < _RF_EDGE
