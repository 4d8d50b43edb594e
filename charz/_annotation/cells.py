"""What was measured on one cell."""

from typing import Literal

from charz._annotation.units import METRICS
from charz._schema import Table

Bench = Literal["oscillator", "delay", "stage", "fine_line"]


class Failure(Table):
    what: str
    reason: str
    deck: str | None = None


class FlickerTerm(Table):
    """density / f^exponent: of fractional frequency in an oscillator, of seconds in a delay."""

    exponent: float
    density: float


class Curve(Table):
    axis: str
    x: list[float]
    y: list[float]


class NoiseEstimate(Table):
    """A jitter counted in noisy transients, with its 95 % interval."""

    value: float
    low: float
    high: float
    floor: float
    count: int


class Statistics(Table):
    mean: float
    sigma: float
    sigma_low: float
    sigma_high: float
    skewness: float
    percentiles: dict[str, float]


class Sample(Table):
    values: dict[str, float] = {}
    failure: Failure | None = None


class MonteCarlo(Table):
    variation: Literal["mismatch", "process", "both"]
    samples: list[Sample]
    statistics: dict[str, Statistics]


class Reading(Table):
    """One setting of a bench. A value that could not be measured is absent, never zero."""

    setting: dict[str, float] = {}
    values: dict[str, float] = {}
    shares: dict[str, dict[str, float]] = {}  # of a metric's variance, largest first
    flicker: list[FlickerTerm] = []
    curves: dict[str, Curve] = {}
    waveforms: dict[str, Curve] = {}
    transient_noise: dict[str, NoiseEstimate] = {}
    monte_carlo: MonteCarlo | None = None
    notes: list[str] = []
    failures: list[Failure] = []

    def all_failures(self) -> list[Failure]:
        """Its own, and those of its Monte Carlo samples."""
        samples = enumerate(self.monte_carlo.samples if self.monte_carlo else [])
        return self.failures + [
            sample.failure.model_copy(update={"what": f"sample {number}"})
            for number, sample in samples
            if sample.failure
        ]

    def plus(self, other: "Reading") -> "Reading":
        return Reading(
            setting=self.setting | other.setting,
            values=self.values | other.values,
            shares=self.shares | other.shares,
            flicker=self.flicker + other.flicker,
            curves=self.curves | other.curves,
            waveforms=self.waveforms | other.waveforms,
            transient_noise=self.transient_noise | other.transient_noise,
            monte_carlo=self.monte_carlo or other.monte_carlo,
            notes=self.notes + other.notes,
            failures=self.failures + other.failures,
        )


class Cell(Table):
    bench: Bench
    nominal: Reading
    tables: dict[str, list[Reading]] = {}
    chain: Reading | None = None

    def values(self) -> dict[str, float]:
        """What specs can name: the cell's own values, and those of one element in a chain."""
        chain = self.chain.values if self.chain else {}
        return self.nominal.values | {k: chain[k] for k in chain if k in METRICS["chain"]}

    def readings(self) -> list[Reading]:
        rows = [row for table in self.tables.values() for row in table]
        return [self.nominal, *([self.chain] if self.chain else []), *rows]
