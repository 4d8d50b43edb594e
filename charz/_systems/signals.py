"""Inputs for a converter, as functions of time."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from charz._arrays import Floats


@dataclass(frozen=True)
class Signal:
    volts: Callable[[Floats], Floats]
    highest_frequency: float


def tone(amplitude: float, frequency: float) -> Signal:
    return Signal(lambda time: amplitude * np.sin(2 * np.pi * frequency * time), frequency)
