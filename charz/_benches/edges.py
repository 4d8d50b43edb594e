"""Drives a delay cell with one edge each way, each from a settled state."""

from dataclasses import dataclass
from functools import partial

from charz._benches.setup import Setup
from charz._benches.transient import (
    Run,
    Solver,
    Stimulus,
    Transient,
    needs_body_resistance,
    simulate,
)
from charz._measure.transition import Transition
from charz._measure.waves import Edge
from charz._sim.simulator import Simulator
from charz._units import format_quantity

# ngspice's shortest step is 1e-11 of its longest, so no one run spans picoseconds to seconds.
# Each run goes on from the state that the last one reached, and is this much longer.
_FIRST_RUN = 1e4  # input ramps
_GROWTH = 300
_LONGEST_WAIT = 10.0  # seconds
# The truncation error alone sets the steps, so no time scale is needed. Gear, because the
# trapezoidal rule leaves the supply current ringing, which would swamp the leakage.
_TRUNCATION = 0.1


@dataclass(frozen=True)
class Response:
    setup: Setup
    input_edge: Edge
    transition: Transition
    deck: str
    notes: list[str]


def input_ramps(setup: Setup, edge: Edge) -> dict[str, Stimulus]:
    start, stop = (0, setup.vdd) if edge == Edge.RISE else (setup.vdd, 0)
    return dict.fromkeys(setup.pins.with_role("in"), Stimulus.ramp(start, stop, setup.slew))


def respond(simulator: Simulator, setup: Setup, fineness: float = 1) -> dict[Edge, Response]:
    """The responses, by the direction of the output's edge."""
    responses = _settled(simulator, setup.without_body_resistance(), fineness)
    if any(needs_body_resistance(setup, r.transition.waves) for r in responses.values()):
        return _settled(simulator, setup, fineness)
    return responses


def _settled(simulator: Simulator, setup: Setup, fineness: float) -> dict[Edge, Response]:
    solver = Solver(trtol=_TRUNCATION / fineness**3, method="gear")
    horizon = _FIRST_RUN * setup.slew
    runs = [
        Run(horizon, setup.slew / 100, horizon / 50, solver, input_ramps(setup, edge))
        for edge in Edge
    ]
    results = simulator.map(partial(simulate, simulator, setup), runs)
    _check_levels(simulator, setup, results)
    while True:
        responses = [
            Response(setup, edge, _transition(setup, own, other), own.deck, own.notes)
            for edge, own, other in zip(Edge, results, results[::-1], strict=True)
        ]
        if horizon >= _LONGEST_WAIT or all(r.transition.settled() for r in responses):
            break
        horizon *= _GROWTH
        results = simulator.map(partial(_go_on, simulator, setup, solver, horizon), results)
    for response in responses:
        if not response.transition.settled():
            raise simulator.failure(
                f"the output did not settle within {horizon:g} s", response.deck
            )
        if response.transition.glitches():
            raise simulator.failure("the output makes several edges for one", response.deck)
    return {response.transition.edge: response for response in responses}


def _go_on(
    simulator: Simulator, setup: Setup, solver: Solver, horizon: float, so_far: Transient
) -> Transient:
    waves = so_far.waves
    state = dict(zip(waves.nodes, waves.volts[-1].tolist(), strict=True))
    inputs = {
        pin: Stimulus.ramp(state[pin], state[pin], horizon) for pin in setup.pins.with_role("in")
    }
    held = {node: state[node] for node in setup.free_nodes}
    step = float(waves.time[-2] - waves.time[-3])
    run = Run(horizon - waves.time[-1], step, horizon / 50, solver, inputs, held)
    more = simulate(simulator, setup, run)
    return Transient(waves.then(more.waves), more.deck, so_far.notes + more.notes)


def _transition(setup: Setup, own: Transient, other: Transient) -> Transition:
    """Where one edge must end is the operating point that the other starts from."""
    level, power = float(other.waves[setup.output].value[0]), float(other.waves.power[0])
    return Transition(own.waves, setup.output, setup.vdd, setup.slew, level, power)


def _check_levels(simulator: Simulator, setup: Setup, results: list[Transient]) -> None:
    low, high = sorted(float(result.waves[setup.output].value[0]) for result in results)
    margin = 0.02 * (high - low)
    if not low + margin < setup.vdd / 2 < high - margin:
        levels = " and ".join(format_quantity(round(level, 4), "V") for level in (low, high))
        reason = f"the output does not cross half the supply: it rests at {levels}"
        raise simulator.failure(reason, results[0].deck)
