"""A batch of chips, each tested once. One that does not work has no figures."""

from collections.abc import Mapping, Sequence

import numpy as np

from charz._annotation.specs import Limits, meets
from charz._systems.evaluation import Chart, Evaluation, series


def median_index(figures: Sequence[Mapping[str, float]]) -> int:
    """By SNDR; of two in the middle, the worse."""
    return int(
        np.argsort([chip.get("sndr_db", -np.inf) for chip in figures])[(len(figures) - 1) // 2]
    )


def population(figures: Sequence[Mapping[str, float]], specs: Mapping[str, Limits]) -> Evaluation:
    """The spread of the SNDR, and the yield against the specs that one chip can be held to."""
    count = len(figures)
    limits = {name: limit for name, limit in specs.items() if any(name in chip for chip in figures)}
    values = {"yield": sum(meets(limits, chip) for chip in figures) / count} if limits else {}
    working = sorted(chip["sndr_db"] for chip in figures if chip)
    below = 100 * (np.arange(count - len(working), count) + 0.5) / count
    chart = Chart(
        title=f"SNDR of {count} chips",
        x_label="SNDR",
        x_unit="dB",
        y_label="chips below (%)",
        series=[series("", working, below, "steps")],
    )
    return Evaluation(values=values, charts=[chart])
