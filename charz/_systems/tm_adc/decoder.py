"""The digital logic that turns the chip's outputs into a code."""

from dataclasses import dataclass

import numpy as np

from charz._arrays import Floats, Integers
from charz._systems.tm_adc.chip import Outputs, Settings
from charz._systems.tm_adc.plan import FINE_CELLS, FULL_BITS, WEIGHTS, Plan
from charz._systems.tm_adc.tdc import FINE_TAPS, MOST_TAPS, estimate, made_monotonic


def fine_terms(taps: Integers) -> Floats:
    """Pairs of laps, an odd lap, the taps of a rising lap and of a falling one, and an offset."""
    laps, rest = np.divmod(taps, FINE_TAPS)
    odd = laps % 2
    return np.column_stack([laps // 2, odd, rest * (1 - odd), rest * odd, np.ones(len(taps))])


_RESIDUE_TERMS = fine_terms(np.arange(MOST_TAPS + 1))


@dataclass(frozen=True)
class Decoder:
    """What the logic believes about its chip. All times are in LSB."""

    bits: int
    settings: Settings
    delays: Floats
    longest_sum: float  # that the delays may have
    # The weights of fine_terms. A residue is taken at the middle of its step.
    fine: tuple[float, ...] = (2 * FINE_CELLS, FINE_CELLS, 0.5, 0.5, 0.25)
    offset: float = 0.0
    gain: float = 1.0
    monotonic: bool = False

    @classmethod
    def nominal(cls, plan: Plan, bits: int, *, monotonic: bool = False) -> "Decoder":
        delays = WEIGHTS / 2 ** (FULL_BITS - bits)
        return cls(
            bits, Settings.for_bits(plan, bits), delays, float(delays.sum()), monotonic=monotonic
        )

    def residue(self, taps: Integers) -> Floats:
        return np.asarray(_RESIDUE_TERMS @ np.array(self.fine))[taps]

    def pulse(self, outputs: Outputs) -> Floats:
        width = estimate(outputs.signs, self.delays, self.residue(outputs.taps))
        if self.monotonic:
            width = np.maximum(made_monotonic(width, outputs.signs, self.delays), 1e-9)
        return np.asarray(outputs.polarity * width)

    def unclipped(self, outputs: Outputs) -> Integers:
        level = np.floor((self.pulse(outputs) - self.offset) / self.gain)
        return np.asarray(level + 2 ** (self.bits - 1), dtype=np.int64)

    def codes(self, outputs: Outputs) -> Integers:
        """Offset binary."""
        return np.clip(self.unclipped(outputs), 0, 2**self.bits - 1)
