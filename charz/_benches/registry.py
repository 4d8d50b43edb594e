"""What each bench does, by its name in a design."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from charz._annotation.cells import Bench, Reading
from charz._benches.comparator import measure_comparator, measure_offset
from charz._benches.delay import measure_delay, measure_edges
from charz._benches.detector import measure_detector
from charz._benches.fine_line import measure_fine_line
from charz._benches.gated import measure_gated, measure_paths, scout_paths
from charz._benches.options import Analysis
from charz._benches.oscillator import measure_oscillator, measure_period
from charz._benches.setup import Setup
from charz._benches.stage import measure_stage
from charz._benches.start import scout
from charz._benches.transconductor import measure_transconductor, measure_transfer
from charz._errors import PointError
from charz._sim.simulator import Simulator

Measure = Callable[[Simulator, Setup, Analysis], Reading]
Sampler = Callable[[Setup], Reading]

# Half the steps cost 0.05 % of a period or delay, far below any sigma worth sampling.
_SAMPLE_FINENESS = 0.5
_PATH_FINENESS = 0.3  # the two paths of a gated ring share most of their step error


@dataclass(frozen=True)
class BenchKind:
    full: Measure
    row: Measure  # of a table
    cost: str  # what sizing minimises by default
    # From the nominal cell, how to measure a sample. A bench without it has no mismatch at all.
    sampler: Callable[[Simulator, Setup], Sampler] | None = None


def _oscillator_sampler(simulator: Simulator, nominal: Setup) -> Sampler:
    like = None
    with contextlib.suppress(PointError):  # then each sample finds its own time scale
        like = scout(simulator, nominal.without_body_resistance())
    return partial(measure_period, simulator, like=like, fineness=_SAMPLE_FINENESS)


def _gated_sampler(simulator: Simulator, nominal: Setup) -> Sampler:
    like = None
    with contextlib.suppress(PointError):
        like = scout_paths(simulator, nominal)
    return partial(measure_paths, simulator, like=like, fineness=_PATH_FINENESS)


def _comparator_row(simulator: Simulator, setup: Setup, analysis: Analysis) -> Reading:
    by_adjoint = analysis.model_copy(update={"noise": "adjoint"})
    return measure_comparator(simulator, setup, by_adjoint, with_curve=False)


def _plain(measure: Callable[[Simulator, Setup], Reading]) -> Measure:
    return lambda simulator, setup, _: measure(simulator, setup)


BENCHES: dict[Bench, BenchKind] = {
    "oscillator": BenchKind(
        measure_oscillator, _plain(measure_period), "power", _oscillator_sampler
    ),
    "delay": BenchKind(
        measure_delay,
        _plain(measure_edges),
        "energy",
        lambda simulator, _: partial(measure_edges, simulator, fineness=_SAMPLE_FINENESS),
    ),
    "stage": BenchKind(measure_stage, measure_stage, "energy"),
    "fine_line": BenchKind(measure_fine_line, measure_fine_line, "energy"),
    "transconductor": BenchKind(
        measure_transconductor,
        _plain(measure_transfer),
        "power",
        lambda simulator, _: partial(measure_transfer, simulator),
    ),
    "gated": BenchKind(measure_gated, _plain(measure_paths), "power", _gated_sampler),
    "detector": BenchKind(measure_detector, measure_detector, "energy"),
    "comparator": BenchKind(
        measure_comparator,
        _comparator_row,
        "energy",
        lambda simulator, _: partial(measure_offset, simulator),
    ),
}
