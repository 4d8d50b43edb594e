"""The digital logic that turns the chip's outputs into a code."""

from dataclasses import dataclass

import numpy as np

from charz._arrays import Floats, Integers
from charz._systems.tm_adc.chip import Outputs, Settings
from charz._systems.tm_adc.plan import FULL_BITS, WEIGHTS, Plan
from charz._systems.tm_adc.tdc import estimate, made_monotonic


@dataclass(frozen=True)
class Decoder:
    """What the logic believes about its chip. All times are in LSB."""

    bits: int
    settings: Settings
    delays: Floats
    tap_delay: float = 0.5
    offset: float = 0.0
    gain: float = 1.0
    monotonic: bool = False

    @classmethod
    def nominal(cls, plan: Plan, bits: int, *, monotonic: bool = False) -> "Decoder":
        delays = WEIGHTS / 2 ** (FULL_BITS - bits)
        return cls(bits, Settings.for_bits(plan, bits), delays, monotonic=monotonic)

    def pulse(self, outputs: Outputs) -> Floats:
        width = estimate(outputs.signs, outputs.taps, self.delays, self.tap_delay)
        if self.monotonic:
            width = np.maximum(made_monotonic(width, outputs.signs, self.delays), 1e-9)
        return np.asarray(outputs.polarity * width)

    def unclipped(self, outputs: Outputs) -> Integers:
        level = np.floor((self.pulse(outputs) - self.offset) / self.gain)
        return np.asarray(level + 2 ** (self.bits - 1), dtype=np.int64)

    def codes(self, outputs: Outputs) -> Integers:
        """Offset binary."""
        return np.clip(self.unclipped(outputs), 0, 2**self.bits - 1)
