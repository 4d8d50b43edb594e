"""From resolution, sample rate and input range to what each cell must do."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from charz._annotation.converters import TmAdc
from charz._annotation.specs import Limits
from charz._annotation.targets import Quantity, Target
from charz._errors import InputError
from charz._systems.metrics import decibels
from charz._systems.tm_adc.plan import FINE_CELLS, HALF_RANGE, WEIGHTS

Values = Mapping[str, float]

# In LSB²: the code's own steps, the half-LSB steps before them, dead zones, and calibration's error.
_FIXED_NOISE = 1 / 12 + 1 / 48 + 0.04
_LEAST_BUDGET = 0.01
_ATC_SHARE, _COARSE_SHARE, _FINE_SHARE = 0.5, 0.3, 0.15
_LSB_WINDOW = (0.88, 0.99)  # of the longest LSB that the sample rate allows
_FINE_WINDOW = (0.965, 1.035)  # keeps eight cells within a third of an LSB
_NEGLIGIBLE = 0.05
_LEAST_OSR = 100
_MOST_SPREAD = 0.35  # beyond it, first-order mismatch says little, and an element may stick


@dataclass(frozen=True)
class Budget:
    """Shares out the noise that the ENOB spec leaves."""

    converter: TmAdc
    sample_rate: float
    noise: float  # in LSB²
    power: float

    @classmethod
    def of(cls, converter: TmAdc, specs: Mapping[str, Limits]) -> "Budget":
        rate = specs.get("sample_rate")
        if rate is None or not rate.min:
            raise InputError("to size a converter, give specs.adc.sample_rate a min")
        enobs = [specs[name].min for name in ("enob", "enob_calibrated") if name in specs]
        enob = max(filter(None, enobs), default=converter.bits - 1)
        power = specs["power"].max if "power" in specs else 0
        allowed = 4.0 ** (converter.bits - enob) / 12 - _FIXED_NOISE
        return cls(converter, rate.min, max(allowed, _LEAST_BUDGET), power or 0)

    def order(self) -> list[str]:
        """Each cell's targets follow from the cells before it."""
        return [self.converter.oscillator, self.converter.coarse, self.converter.fine]

    def negligible_power(self, name: str) -> float:
        """Of one cell, such that all its copies together hardly touch the power spec."""
        copies = {self.converter.coarse: WEIGHTS.sum(), self.converter.fine: FINE_CELLS}
        return float(_NEGLIGIBLE * self.power / copies.get(name, 2))

    def targets(self, name: str, sized: Mapping[str, Values], loading: float = 1) -> list[Target]:
        """`loading` is how much its taps slow the fine cell."""
        if name == self.converter.oscillator:
            least = decibels(HALF_RANGE**2 / 2 / (_ATC_SHARE * self.noise))
            needs = ("period", "gain", "jitter_white", "flicker_1hz")
            return [
                Target(Quantity("snr_atc_db", "dB", needs, self._pulse_snr), Limits(min=least)),
                Target(Quantity("osr", "", needs[:2], self.osr), Limits(min=_LEAST_OSR)),
            ]
        delay = Quantity.metric("element_delay_rise")
        if name == self.converter.coarse:
            # One element an LSB makes every tap of every chain a whole, even number of elements.
            longest = self.longest_lsb(sized[self.converter.oscillator])
            jitter = _in_lsb("element_jitter_white", "jitter of all chains", WEIGHTS.sum())
            return [
                Target(delay, Limits(min=_LSB_WINDOW[0] * longest, max=_LSB_WINDOW[1] * longest)),
                Target(
                    _in_lsb("element_mismatch_sigma", "mismatch of an element", 1),
                    Limits(max=_MOST_SPREAD),
                ),
                Target(jitter, Limits(max=np.sqrt(_COARSE_SHARE * self.noise))),
            ]
        lsb = sized[self.converter.coarse]["element_delay_rise"] / loading
        # Calibration pins both ends of the loop, which leaves a sixth of its variance.
        spread = _in_lsb("element_mismatch_sigma", "mismatch in the loop", FINE_CELLS / 6)
        return [
            Target(delay, Limits(min=_FINE_WINDOW[0] * lsb, max=_FINE_WINDOW[1] * lsb)),
            Target(spread, Limits(max=np.sqrt(_FINE_SHARE * self.noise))),
        ]

    def osr(self, oscillator: Values) -> float:
        slowest = oscillator["period"] * np.exp(self._swing(oscillator))
        idle = self.converter.settling_cycles + self.converter.trailing_cycles
        return float(max(1 / (self.sample_rate * slowest) - idle, 1))

    def longest_lsb(self, oscillator: Values) -> float:
        pulse = 2 * np.sinh(self._swing(oscillator)) * oscillator["period"]
        return float(self.osr(oscillator) * pulse / HALF_RANGE)

    def _swing(self, oscillator: Values) -> float:
        return oscillator["gain"] * self.converter.input_range / 2

    def _pulse_snr(self, oscillator: Values) -> float:
        periods = self.osr(oscillator) * np.mean(_LSB_WINDOW)
        white = (oscillator["jitter_white"] / oscillator["period"]) ** 2 / periods
        flicker = oscillator["flicker_1hz"] * np.log(max(self.sample_rate / 2, np.e))
        return decibels(2 * self._swing(oscillator) ** 2 / (2 * (white + flicker)))


def _in_lsb(metric: str, name: str, elements: float) -> Quantity:
    def of(values: Values) -> float:
        return float(values[metric] / values["element_delay_rise"] * np.sqrt(elements))

    return Quantity(name, "LSB", (metric, "element_delay_rise"), of)
