"""The delay bench."""

from functools import partial

from charz._annotation.cells import Reading
from charz._benches.delay_noise import linearised_passages, mismatch_reading, noise_reading
from charz._benches.edges import Response, respond
from charz._benches.options import Analysis
from charz._benches.readings import attempt, attempt_all, cross_checked, sketch
from charz._benches.setup import Setup
from charz._benches.transient_noise import count_edge_jitter
from charz._measure.waves import Edge
from charz._sim.simulator import Simulator

_FLICKER_REACH = 300  # over the delay: what lies above adds under 0.1 %


def measure_delay(simulator: Simulator, setup: Setup, analysis: Analysis) -> Reading:
    """Everything about one operating point."""

    def measure() -> Reading:
        responses = respond(simulator, setup)
        noise = attempt("jitter", lambda: _noise(simulator, responses, analysis))
        return _waveform(responses).plus(_drawn(responses)).plus(noise)

    return attempt("delay", measure)


def measure_edges(simulator: Simulator, setup: Setup, fineness: float = 1) -> Reading:
    """What the waveforms alone give: one row of a table."""
    return attempt("delay", lambda: _waveform(respond(simulator, setup, fineness)))


def _waveform(responses: dict[Edge, Response]) -> Reading:
    rise, fall = responses[Edge.RISE].transition, responses[Edge.FALL].transition
    values = {
        "delay_rise": rise.delay,
        "delay_fall": fall.delay,
        "slew_rise": rise.output_slew(),
        "slew_fall": fall.output_slew(),
        "swing": rise.final_level - fall.final_level,
        "level_low": fall.final_level,
        "level_high": rise.final_level,
        "energy": rise.energy() + fall.energy(),
        "leakage": (rise.final_power + fall.final_power) / (2 * rise.vdd),
        "inverting": float(responses[Edge.RISE].input_edge == Edge.FALL),
    }
    return Reading(values=values)


def _drawn(responses: dict[Edge, Response]) -> Reading:
    transitions = [response.transition for response in responses.values()]
    stop = 1.2 * max(t.crossing + t.output_slew() for t in transitions)
    return Reading(
        waveforms={
            f"output {t.edge.name.lower()}": sketch(t.waves[t.output].between(0, stop))
            for t in transitions
        }
    )


def _noise(simulator: Simulator, responses: dict[Edge, Response], analysis: Analysis) -> Reading:
    passages = linearised_passages(simulator, responses)
    band = analysis.band(_FLICKER_REACH / min(r.transition.crossing for r in responses.values()))
    parts = {
        "jitter": lambda: noise_reading(passages, band),
        "mismatch": lambda: mismatch_reading(simulator, passages),
    }
    reading = attempt_all(simulator, parts)
    if analysis.noise == "adjoint":
        return reading
    count = partial(count_edge_jitter, simulator, list(passages.values()), band, analysis)
    return cross_checked(reading, "jitter_total", count)
