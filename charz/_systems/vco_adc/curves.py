"""Curves as the compiled loops read them: straight between evenly spaced values."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from charz._arrays import Flags, Floats

_POINTS = 8193  # the chords then miss a smooth curve by under 1e-7


class Lookup(NamedTuple):
    low: float
    high: float
    values: Floats

    @classmethod
    def of(cls, curve: Callable[[Floats], Floats], low: float, high: float) -> "Lookup":
        return cls(float(low), float(high), np.asarray(curve(np.linspace(low, high, _POINTS))))

    def at(self, x: Floats) -> Floats:
        return np.asarray(
            np.interp(x, np.linspace(self.low, self.high, len(self.values)), self.values)
        )

    def covers(self, x: Floats) -> Flags:
        return np.asarray((x >= self.low) & (x <= self.high))
