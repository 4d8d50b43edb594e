"""Quick measurements of only the values that a search asks for."""

from collections.abc import Callable, Collection

from charz._annotation.cells import Bench
from charz._annotation.units import METRICS
from charz._benches import delay_noise, oscillator_noise
from charz._benches.delay import control_sensitivity, flicker_band, waveform_reading
from charz._benches.edges import respond
from charz._benches.options import Analysis
from charz._benches.oscillator import current_gain
from charz._benches.oscillator import waveform_reading as oscillator_waveform
from charz._benches.refine import ROUGH
from charz._benches.registry import BENCHES
from charz._benches.setup import Setup
from charz._benches.steady import steady_state
from charz._errors import PointError
from charz._sim.simulator import Simulator

_FINENESS = 0.5


def _wants(needs: Collection[str], *words: str) -> bool:
    return any(word in name for name in needs for word in words)


def estimate_oscillator(
    simulator: Simulator, setup: Setup, analysis: Analysis, needs: Collection[str]
) -> dict[str, float]:
    steady = steady_state(simulator, setup, fineness=_FINENESS)
    values = oscillator_waveform(steady).values
    if "kcco" in needs and setup.pins.current is not None:
        values |= current_gain(simulator, steady).values
    if _wants(needs, "jitter", "flicker", "mismatch", "gain", "kvco", "pushing"):
        cycle = oscillator_noise.linearised_cycle(simulator, steady, ROUGH)
        values["supply_pushing"] = cycle.frequency_slope(setup.pins.with_role("vdd"))
        if setup.pins.control is not None:
            values["kvco"] = cycle.frequency_slope(setup.pins.with_role("control"))
            values["gain"] = abs(values["kvco"]) * values["period"]
        values |= oscillator_noise.noise_reading(cycle, analysis.band(0.5 / cycle.period)).values
        if _wants(needs, "mismatch"):
            values |= oscillator_noise.mismatch_reading(simulator, steady, cycle).values
    return values


def estimate_delay(
    simulator: Simulator, setup: Setup, analysis: Analysis, needs: Collection[str]
) -> dict[str, float]:
    responses = respond(simulator, setup, _FINENESS)
    values = waveform_reading(responses).values
    if _wants(needs, "control_sensitivity") and setup.pins.control is not None:
        values |= control_sensitivity(simulator, setup, _FINENESS).values
    if _wants(needs, "jitter", "mismatch"):
        passages = delay_noise.linearised_passages(simulator, responses, ROUGH)
        values |= delay_noise.noise_reading(passages, flicker_band(responses, analysis)).values
        if _wants(needs, "mismatch"):
            values |= delay_noise.mismatch_reading(simulator, passages).values
    return values


def estimate_any(
    simulator: Simulator, bench: Bench, setup: Setup, analysis: Analysis, needs: Collection[str]
) -> dict[str, float]:
    """For a bench with no estimate of its own: a row of its table if that will do."""
    kind = BENCHES[bench]
    reading = kind.row(simulator, setup, analysis)
    if not reading.failures and not set(needs) <= reading.values.keys():
        reading = kind.full(simulator, setup, analysis)
    if reading.failures:
        raise PointError(reading.failures[0].reason)
    return reading.values


def estimate_with_chain(
    simulator: Simulator,
    chain_of: Callable[[int | None], Setup],
    analysis: Analysis,
    needs: Collection[str],
) -> dict[str, float]:
    """Per-element values from chains of two and four inversions. The final check uses long ones."""
    per_element = [name for name in needs if name in METRICS["chain"]]
    values = estimate_delay(simulator, chain_of(None), analysis, set(needs) - set(per_element))
    if not per_element:
        return values
    half = 2 if values["inverting"] else 1
    short = estimate_delay(simulator, chain_of(half), analysis, ()) if half > 1 else values
    long = estimate_delay(simulator, chain_of(2 * half), analysis, per_element)
    for name in ("delay_rise", "delay_fall", "energy", "leakage"):
        values[f"element_{name}"] = (long[name] - short[name]) / half
    for name in ("jitter_white", "jitter_flicker", "mismatch_sigma"):
        if name in long:
            values[f"element_{name}"] = long[f"{name}_rise"] / (2 * half) ** 0.5
    if min(values["element_delay_rise"], values["element_delay_fall"]) <= 0:
        raise PointError("a longer chain is no slower")
    return values
