"""Repeats an adjoint analysis on finer grids until it passes its own check."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from charz._arrays import Floats
from charz._benches.setup import Setup
from charz._errors import PointError
from charz._measure.adjoint import Sensitivity
from charz._measure.noise import NoiseSources
from charz._measure.waves import Waves
from charz._sim.simulator import Simulator

_MOST_INCONSISTENCY = 0.04
_FINENESSES = (1, 2, 4)
_ROUGH_FINENESS, _ROUGH_INCONSISTENCY = 0.55, 0.3


@dataclass(frozen=True)
class Trajectory:
    """A noise-free run with its noise sources and its adjoint, all at the same times."""

    waves: Waves
    slopes: Floats
    sources: NoiseSources
    sensitivity: Sensitivity
    deck: str


_T = TypeVar("_T", bound=Trajectory)


def bias_spacing(setup: Setup, fineness: float) -> float:
    return min(setup.vdd / 50, 0.014) / fineness


def until_consistent(
    simulator: Simulator, analyse: Callable[[float], list[_T]], *, rough: bool = False
) -> list[_T]:
    """`rough` is for a search, whose result is confirmed afterwards: one coarse pass will do."""
    allowed = _ROUGH_INCONSISTENCY if rough else _MOST_INCONSISTENCY
    for fineness in (_ROUGH_FINENESS,) if rough else _FINENESSES:
        try:
            results = analyse(fineness)
        except np.linalg.LinAlgError as error:
            raise PointError(f"the linearised circuit cannot be solved: {error}") from error
        misses = [r for r in results if not r.sensitivity.inconsistency <= allowed]
        if not misses:
            return results
    raise simulator.failure(
        f"the adjoint misses its consistency check by {misses[0].sensitivity.inconsistency:.0%} "
        f"even with {fineness} times the steps",
        misses[0].deck,
    )
