"""Monte Carlo on any bench."""

import contextlib
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from charz._annotation.cells import Bench, MonteCarlo, Reading, Sample, Statistics
from charz._arrays import Floats
from charz._benches.delay import measure_edges
from charz._benches.options import Analysis
from charz._benches.oscillator import measure_period
from charz._benches.setup import Setup
from charz._benches.start import scout
from charz._errors import PointError
from charz._measure.statistics import effective_freedom, sigma_interval, standard_moment
from charz._netlist.circuit import Circuit
from charz._sim.simulator import Simulator

# Half the steps cost 0.05 % of a period or delay, far below any sigma worth sampling.
_FINENESS = 0.5
_PERCENTILES = (0.5, 2.5, 16, 50, 84, 97.5, 99.5)


def run_monte_carlo(
    simulator: Simulator,
    bench: Bench,
    setup: Setup,
    sample: Callable[[int], Circuit],
    analysis: Analysis,
) -> Reading:
    like = None
    if bench == "oscillator":
        with contextlib.suppress(PointError):  # then each sample finds its own time scale
            like = scout(simulator, setup.without_body_resistance())

    def measure(number: int) -> Sample:
        varied = replace(setup, circuit=sample(number))
        if bench == "oscillator":
            reading = measure_period(simulator, varied, like, _FINENESS)
        else:
            reading = measure_edges(simulator, varied, _FINENESS)
        return Sample(values=reading.values, failure=next(iter(reading.failures), None))

    samples = simulator.map_counted(measure, range(analysis.monte_carlo))
    names = dict.fromkeys(
        name for s in samples for name in s.values if name not in ("inverting", "area")
    )
    columns = {
        name: np.array([s.values[name] for s in samples if name in s.values]) for name in names
    }
    statistics = {name: _statistics(column) for name, column in columns.items() if len(column) > 1}
    failed = sum(s.failure is not None for s in samples)
    notes = [
        f"{failed} of {len(samples)} Monte Carlo samples failed; the statistics leave them out"
    ]
    result = MonteCarlo(variation=analysis.variation, samples=samples, statistics=statistics)
    return Reading(monte_carlo=result, notes=notes if failed else [])


def _statistics(values: Floats) -> Statistics:
    sigma = float(values.std(ddof=1))
    low, high = sigma_interval(sigma, effective_freedom(values))
    percentiles = np.percentile(values, _PERCENTILES).tolist()
    return Statistics(
        mean=float(values.mean()),
        sigma=sigma,
        sigma_low=low,
        sigma_high=high,
        skewness=standard_moment(values, 3),
        percentiles={f"{p:g}": value for p, value in zip(_PERCENTILES, percentiles, strict=True)},
    )
