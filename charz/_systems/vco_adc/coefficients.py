"""The third-order loop filter, from its out-of-band gain.

With time in samples, the quantiser sees c₁∫v + c₂∬v + c₃∭v of the residue v.
"""

from dataclasses import dataclass
from functools import cache
from math import factorial

import numpy as np
from scipy.optimize import brentq
from scipy.signal import butter, freqz, lfilter

from charz._arrays import Floats, Integers
from charz._errors import PointError

_DIFFERENCES = np.array([1.0, -3, 3, -1])
_CUTOFFS = np.linspace(0.01, 0.6, 60)  # of half the sample rate
_MEMORY = 2000  # samples
_QUANTISATION = np.sqrt(2 / 12)  # rms: each of two rings is counted on its own


@dataclass(frozen=True)
class LoopFilter:
    coefficients: Floats
    delay: float  # of the DAC

    def denominator(self) -> Floats:
        """Of the noise transfer function, whose numerator is (1 − z⁻¹)³. The delay adds a pole."""
        response = _pulse_responses(np.arange(1, 5), self.delay) @ self.coefficients
        return np.asarray(np.convolve(_DIFFERENCES, np.insert(response, 0, 1))[:5], np.float64)

    def peak_gain(self) -> float:
        if np.abs(np.roots(self.denominator())).max() >= 1:
            return np.inf
        return float(np.abs(freqz(_DIFFERENCES, self.denominator(), include_nyquist=True)[1]).max())

    def second_swing(self) -> float:
        """The rms, in steps a sample, that quantisation noise asks of the second integrator."""
        once = np.cumsum(lfilter(_DIFFERENCES, self.denominator(), np.eye(1, _MEMORY)[0]))
        wanted = self.coefficients[1] * once + self.coefficients[2] * (np.cumsum(once) - once / 2)
        return float(_QUANTISATION * np.linalg.norm(wanted))


@cache
def loop_filter(out_of_band_gain: float, delay: float) -> LoopFilter:
    """Butterworth poles, moved until the loop with its delay has that peak gain."""

    def excess(cutoff: float) -> float:
        return min(_butterworth(cutoff, delay).peak_gain(), 100) - out_of_band_gain

    above = next((i for i, cutoff in enumerate(_CUTOFFS) if excess(cutoff) > 0), 0)
    if not above:
        raise PointError(f"no stable loop has an out-of-band gain of {out_of_band_gain:g}")
    return _butterworth(brentq(excess, _CUTOFFS[above - 1], _CUTOFFS[above]), delay)


def _butterworth(cutoff: float, delay: float) -> LoopFilter:
    """Match the loop's pulse response to 1/NTF − 1, from the second sample on."""
    wanted = lfilter(butter(3, cutoff, "highpass")[1], _DIFFERENCES, np.eye(1, 5)[0])
    return LoopFilter(np.linalg.solve(_pulse_responses(np.arange(2, 5), delay), wanted[2:]), delay)


def _pulse_responses(samples: Floats | Integers, delay: float) -> Floats:
    """Of one, two and three integrators to one pulse of the DAC: a column each."""
    since = np.maximum(samples[:, None] - delay - np.array([0, 1]), 0)
    return np.column_stack([since**k @ np.array([1, -1]) / factorial(k) for k in (1, 2, 3)])
