"""A chip with its decoder, and the two tests that one runs on a converter."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from charz._annotation.converters import TmAdc
from charz._arrays import Floats, Integers
from charz._systems.metrics import Spectrum, coherent_cycles
from charz._systems.signals import Signal, tone
from charz._systems.tm_adc.calibration import calibrate
from charz._systems.tm_adc.chip import Chip, Deviations, Noise, Outputs
from charz._systems.tm_adc.decoder import Decoder
from charz._systems.tm_adc.parts import Parts
from charz._systems.tm_adc.plan import Plan


@dataclass(frozen=True)
class ToneTest:
    frequency: float
    spectrum: Spectrum
    clipped: int
    pulses: Floats
    outputs: Outputs


@dataclass(frozen=True)
class Adc:
    converter: TmAdc
    parts: Parts
    plan: Plan
    chip: Chip
    decoder: Decoder

    @classmethod
    def build(
        cls, converter: TmAdc, parts: Parts, plan: Plan, deviations: Deviations | None = None
    ) -> Self:
        chip = Chip(converter, parts, plan, deviations or Deviations.none())
        return cls(converter, parts, plan, chip, Decoder.nominal(plan, converter.bits))

    @property
    def peak(self) -> float:
        return self.converter.input_range / 2

    @property
    def sample_rate(self) -> float:
        return self.chip.rate

    def calibrated(self, noise: Noise) -> Self:
        nominal = Decoder.nominal(self.plan, self.decoder.bits, monotonic=self.decoder.monotonic)
        return replace(self, decoder=calibrate(self.chip, nominal, self.plan.lsb, self.peak, noise))

    def convert(self, signal: Signal, starts: Floats, noise: Noise) -> tuple[Floats, Outputs]:
        pulses = self.chip.pulses(signal, starts, self.decoder.settings, noise)
        return pulses, self.chip.digitise(pulses, self.decoder.settings, noise)

    def tone_test(self, frequency: float, count: int, noise: Noise) -> ToneTest:
        """With a full-scale tone."""
        cycles = coherent_cycles(frequency, self.sample_rate, count)
        frequency = cycles * self.sample_rate / count
        starts = np.arange(count) / self.sample_rate
        pulses, outputs = self.convert(tone(self.peak, frequency), starts, noise)
        codes = self.decoder.codes(outputs)
        clipped = int(np.sum(codes != self.decoder.unclipped(outputs)))
        return ToneTest(frequency, Spectrum.of(codes, cycles), clipped, pulses, outputs)

    def transfer_curve(self, points_a_code: int) -> tuple[Floats, Integers]:
        """Without noise."""
        count = points_a_code * 2**self.decoder.bits
        volts = self.peak * (2 * (np.arange(count) + 0.5) / count - 1)
        pulses = self.chip.steady_pulses(volts, self.decoder.settings, None)
        return volts, self.decoder.codes(self.chip.digitise(pulses, self.decoder.settings, None))
