"""Drives a delay cell with one edge each way, each from a settled state."""

from dataclasses import dataclass

from charz._benches.setup import Setup
from charz._benches.transient import Ramp, Run, Solver, Transient, needs_body_resistance, simulate
from charz._measure.transition import Transition
from charz._measure.waves import Edge
from charz._sim.simulator import Simulator
from charz._units import format_quantity

# ngspice's shortest step is 1e-11 of its longest, so no one run spans picoseconds to seconds.
_HORIZONS = (1e-4, 1e-2, 1.0, 100.0)
_SLEWS_IN_A_HORIZON = 100
# The truncation error alone sets the steps, so no time scale is needed. Gear, because the
# trapezoidal rule leaves the supply current ringing, which would swamp the leakage.
_TRUNCATION = 0.1


@dataclass(frozen=True)
class Response:
    setup: Setup
    input_edge: Edge
    transition: Transition
    deck: str


def input_ramps(setup: Setup, edge: Edge) -> dict[str, Ramp]:
    start, stop = (0, setup.vdd) if edge == Edge.RISE else (setup.vdd, 0)
    return dict.fromkeys(setup.pins.with_role("in"), Ramp(start, stop, setup.slew))


def respond(simulator: Simulator, setup: Setup, fineness: float = 1) -> dict[Edge, Response]:
    """The responses, by the direction of the output's edge."""
    responses = _settled(simulator, setup.without_body_resistance(), fineness)
    if any(needs_body_resistance(setup, r.transition.waves) for r in responses.values()):
        return _settled(simulator, setup, fineness)
    return responses


def _settled(simulator: Simulator, setup: Setup, fineness: float) -> dict[Edge, Response]:
    solver = Solver(trtol=_TRUNCATION / fineness**3, method="gear")
    longest_needed = _SLEWS_IN_A_HORIZON * setup.slew
    for horizon in [h for h in _HORIZONS if h >= longest_needed] or [longest_needed]:
        runs = [
            Run(horizon, setup.slew / 100, horizon / 50, solver, input_ramps(setup, edge))
            for edge in Edge
        ]
        results = simulator.map(lambda run: simulate(simulator, setup, run), runs)
        _check_levels(simulator, setup, results)
        responses = [
            Response(setup, edge, _transition(setup, own, other), own.deck)
            for edge, own, other in zip(Edge, results, results[::-1], strict=True)
        ]
        if all(response.transition.settled() for response in responses):
            break
    for response in responses:
        if not response.transition.settled():
            raise simulator.failure(
                f"the output did not settle within {horizon:g} s", response.deck
            )
        if response.transition.glitches():
            raise simulator.failure("the output makes several edges for one", response.deck)
    return {response.transition.edge: response for response in responses}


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
