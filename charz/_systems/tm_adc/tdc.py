"""The time-to-digital converter: subtracting stages, the looped fine line, and the decoder."""

from dataclasses import dataclass

import numpy as np

from charz._arrays import Flags, Floats, Integers

COUNTER_LAPS = 32


@dataclass(frozen=True)
class StageLogic:
    """Each pair is for a pulse that overlaps its delayed copy, then for one that does not."""

    dead_zone: tuple[float, float] = (0.0, 0.0)
    residue_error: tuple[float, float] = (0.0, 0.0)


@dataclass(frozen=True)
class Coarse:
    # A row a stage, then one for the fine line: +1 where the incoming bit is 1, -1 where it is 0,
    # and 0 where no pulse arrived.
    signs: Floats
    bits: Flags
    residues: Floats


def subtract(pulses: Floats, delays: Floats, logic: StageLogic) -> Coarse:
    """`delays` has a row a stage: one value, or one for each pulse."""
    signs = np.ones((len(delays) + 1, len(pulses)))
    bits = np.empty((len(delays), len(pulses)), dtype=bool)
    residues = np.empty(bits.shape)
    for stage, delay in enumerate(delays):
        difference = pulses - delay
        bits[stage] = signs[stage] * difference >= 0
        overlap = difference >= 0
        pulses = np.abs(difference)
        fired = (pulses >= np.where(overlap, *logic.dead_zone)) & (signs[stage] != 0)
        pulses = residues[stage] = (
            np.maximum(pulses + np.where(overlap, *logic.residue_error), 0) * fired
        )
        signs[stage + 1] = (2.0 * bits[stage] - 1) * fired
    return Coarse(signs, bits, residues)


def count_taps(residues: Floats, arrivals: Floats, lap: float) -> Integers:
    """How many taps the edge passed, over all laps.

    Counting the ones, not finding the first zero, makes a bubble cost nothing.
    """
    laps = np.floor(np.maximum(residues, 0) / lap)
    ones = np.searchsorted(np.sort(arrivals), residues - laps * lap, side="right")
    most = COUNTER_LAPS * len(arrivals) - 1
    return np.asarray(np.minimum(laps * len(arrivals) + ones, most), dtype=np.int64)


def estimate(signs: Floats, taps: Integers, delays: Floats, tap_delay: float) -> Floats:
    """T = Σ sᵢ·Xᵢ + s·residue, with the residue taken at the middle of its step."""
    return np.asarray(delays @ signs[:-1] + signs[-1] * (taps + 0.5) * tap_delay)


def made_monotonic(estimates: Floats, signs: Floats, delays: Floats) -> Floats:
    """Each stage's bit says on which side of its threshold the pulse was; hold the result there."""
    thresholds = np.cumsum(delays[:, None] * signs[:-1], axis=0)
    for threshold, side in zip(thresholds[::-1], signs[:0:-1], strict=True):
        limit = threshold + side * 1e-9
        estimates = np.where(side * (estimates - limit) < 0, limit, estimates)
    return estimates
