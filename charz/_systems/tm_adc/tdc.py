"""The time-to-digital converter: subtracting stages, the looped fine line, and the decoder."""

from dataclasses import dataclass

import numpy as np

from charz._arrays import Flags, Floats, Integers

FINE_TAPS = 16  # a lap, at every half cell
COUNTER_LAPS = 32
MOST_TAPS = FINE_TAPS * COUNTER_LAPS - 1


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


def count_taps(residues: Floats, thresholds: Floats, cycle: float) -> Integers:
    """How many taps the edge passed, over all laps. The thresholds repeat after `cycle`.

    Counting the flipped ones, not finding the first that is not, makes a bubble cost nothing.
    """
    rounds = np.floor(np.maximum(residues - thresholds.min(), 0) / cycle)
    flipped = np.searchsorted(np.sort(thresholds), residues - rounds * cycle, side="right")
    return np.asarray(np.minimum(rounds * len(thresholds) + flipped, MOST_TAPS), dtype=np.int64)


def estimate(signs: Floats, delays: Floats, residues: Floats) -> Floats:
    """T = Σ sᵢ·Xᵢ + s·residue."""
    return np.asarray(delays @ signs[:-1] + signs[-1] * residues)


def made_monotonic(estimates: Floats, signs: Floats, delays: Floats) -> Floats:
    """Each stage's bit says on which side of its threshold the pulse was; hold the result there."""
    thresholds = np.cumsum(delays[:, None] * signs[:-1], axis=0)
    for threshold, side in zip(thresholds[::-1], signs[:0:-1], strict=True):
        limit = threshold + side * 1e-9
        estimates = np.where(side * (estimates - limit) < 0, limit, estimates)
    return estimates
