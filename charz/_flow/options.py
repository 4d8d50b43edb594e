"""The keyword arguments that every simulating function takes."""

from typing import Literal, TypedDict

from charz._errors import InputError, unknown
from charz._sim.simulator import DEFAULT_TIME_LIMIT, Progress, Simulator


class Options(TypedDict, total=False):
    jobs: int | None
    time_limit: float | None
    progress: Progress | None
    engine: Literal["ngspice", "pyspice"] | None
    scheduler: str | None
    flicker_low: str | float | None
    flicker_high: str | float | None
    noise: Literal["adjoint", "transient"] | None
    noise_samples: int | None
    mismatch: bool | None
    monte_carlo: int | None
    variation: Literal["mismatch", "process", "both"] | None
    mismatch_set: str | None
    seed: int | None


_SIMULATOR_OPTIONS = ("jobs", "time_limit", "progress", "engine", "scheduler")


def simulator_of(options: Options) -> tuple[Simulator, dict[str, object]]:
    """The simulator that the options ask for, and the rest of them, which concern the analysis."""
    for name in options.keys() - Options.__optional_keys__:
        raise InputError(unknown("option", name, sorted(Options.__optional_keys__)))
    limit = options.get("time_limit")
    simulator = Simulator(
        options.get("jobs"),
        DEFAULT_TIME_LIMIT if limit is None else limit,
        options.get("progress"),
        options.get("engine") or "ngspice",
        options.get("scheduler"),
    )
    return simulator, {k: v for k, v in options.items() if k not in _SIMULATOR_OPTIONS}
