"""The TDC's timing, and the power of each block."""

import numpy as np

from charz._arrays import Floats
from charz._errors import PointError
from charz._systems.tm_adc.adc import Adc
from charz._systems.tm_adc.plan import STAGES
from charz._systems.tm_adc.tdc import StageLogic, subtract


def latencies(adc: Adc, pulses: Floats) -> tuple[Floats, Floats]:
    """For each pulse, the time from its start to the last decision, and the last residue."""
    delays = adc.plan.delays[np.arange(STAGES), np.array(adc.decoder.settings.taps), None]
    residues = subtract(np.abs(pulses), delays, StageLogic()).residues
    inputs = np.vstack([np.abs(pulses), residues[:-1]])
    # A residue starts with the first of the two edges, and ends with the second.
    return np.minimum(inputs, delays).sum(axis=0) + residues[-1], residues[-1]


def readout_time(adc: Adc, pulses: Floats) -> float:
    """Without completion detection, every conversion waits as long as the slowest."""
    times = latencies(adc, pulses)[0]
    return float(times.mean() if adc.converter.completion_detection else times.max())


def most_lanes(adc: Adc, pulses: Floats) -> int:
    """How many ATCs the TDC can serve. After each result, its longest chain must drain."""
    busy = latencies(adc, pulses)[0].max() + adc.plan.delays[0, -1]
    return int(1 / (adc.chip.rate * busy))


def block_powers(adc: Adc, pulses: Floats) -> dict[str, float]:
    parts, rate, lanes = adc.parts, adc.sample_rate, 1 + len(adc.others)
    if lanes > max(most := most_lanes(adc, pulses), 1):
        raise PointError(f"the TDC is too slow for {lanes} ATCs; it can serve {most}")
    oscillator, coarse = parts.oscillator, parts.coarse
    running = adc.chip.conversion_time(max(adc.decoder.settings.periods)) * adc.chip.rate
    leakage = coarse.leakage_power
    if adc.converter.power_gate:
        awake = min((readout_time(adc, pulses) + adc.plan.delays[0, -1]) * rate, 1)
        leakage *= awake * parts.gated[0] + (1 - awake) * parts.gated[1]
    # Whichever tap is chosen, the edge runs through the whole chain.
    elements = int(adc.plan.elements[:, -1].sum())
    cycles = float(np.mean(latencies(adc, pulses)[1] // parts.loop.cycle + 1))
    powers = {
        "power_atc": 2
        * lanes
        * (running * oscillator.power + (1 - running) * oscillator.standby_power),
        "power_coarse": elements * (coarse.energy * rate + leakage),
        "power_logic": STAGES * (parts.logic.energy * rate + parts.logic.leakage_power),
        "power_fine": cycles * parts.loop.energy * rate + parts.loop.leakage_power,
    }
    return {"power": sum(powers.values())} | powers
