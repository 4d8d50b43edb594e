"""The power of each block while it converts."""

import numpy as np

from charz._systems.tm_adc.adc import Adc, ToneTest
from charz._systems.tm_adc.plan import FINE_CELLS


def block_powers(adc: Adc, test: ToneTest) -> dict[str, float]:
    oscillator, coarse, fine = adc.parts.oscillator, adc.parts.coarse, adc.parts.fine
    rate = adc.sample_rate
    running = adc.chip.conversion_time(max(adc.decoder.settings.periods)) * rate
    # Whichever tap is chosen, the pulse runs through the whole chain.
    elements = int(adc.plan.elements[:, -1].sum())
    laps = float(np.mean(test.outputs.taps // (2 * FINE_CELLS) + 1))
    powers = {
        "power_atc": 2 * (running * oscillator.power + (1 - running) * oscillator.standby_power),
        "power_coarse": elements * (coarse.energy * rate + coarse.leakage_power),
        "power_fine": FINE_CELLS * (laps * fine.energy * rate + fine.leakage_power),
    }
    return {"power": sum(powers.values())} | powers
