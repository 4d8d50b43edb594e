"""Measures every cell at every condition."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from charz._annotation.cells import Cell, Reading
from charz._benches.chain import measure_chain
from charz._benches.delay import measure_delay, measure_edges
from charz._benches.fine_line import measure_fine_line
from charz._benches.monte_carlo import run_monte_carlo
from charz._benches.options import Analysis
from charz._benches.oscillator import measure_oscillator, measure_period
from charz._benches.setup import Setup
from charz._benches.stage import measure_stage
from charz._errors import InputError
from charz._flow.memo import memo_key
from charz._flow.subject import Condition, Subject
from charz._netlist.variation import sample
from charz._pdk.library import Library
from charz._sim.simulator import Simulator

_LOGIC = {"stage": measure_stage, "fine_line": measure_fine_line}
_FULL: dict[str, Callable[[Simulator, Setup, Analysis], Reading]] = {
    "oscillator": measure_oscillator,
    "delay": measure_delay,
    **_LOGIC,
}
_ROW: dict[str, Callable[[Simulator, Setup], Reading]] = {
    "oscillator": measure_period,
    "delay": measure_edges,
    **_LOGIC,
}
_MOST_MEASUREMENTS = 1_000_000
_NOMINAL, _CHAIN = "nominal", "chain"


@dataclass(frozen=True)
class _Task:
    slot: str  # nominal, chain, or the name of a table
    measure: Callable[[], Reading]


def characterise(simulator: Simulator, work: list[tuple[Subject, Condition]]) -> list[Cell]:
    """Bad input shows while the tasks are planned, before anything is simulated."""
    if (
        planned := sum(
            1 + s.analysis.monte_carlo + sum(map(len, s.table_settings().values())) for s, _ in work
        )
    ) > _MOST_MEASUREMENTS:
        raise InputError(f"{planned} measurements are more than the limit of {_MOST_MEASUREMENTS}")
    keys = [_key(simulator, subject, condition) for subject, condition in work]
    cells = {
        index: Cell.model_validate_json(found)
        for index, key in enumerate(keys)
        if (found := simulator.cache.get(key))
    }
    plans = {i: _plan(simulator, *work[i]) for i in range(len(work)) if i not in cells}
    tasks = [task for plan in plans.values() for task in plan]
    readings = iter(simulator.map_counted(lambda task: task.measure(), tasks))
    for index, plan in plans.items():
        slots: dict[str, list[Reading]] = {}
        for task in plan:
            slots.setdefault(task.slot, []).append(next(readings))
        nominal, chain = slots.pop(_NOMINAL)[0], next(iter(slots.pop(_CHAIN, [])), None)
        cell = cells[index] = Cell(
            bench=work[index][0].bench, nominal=nominal, chain=chain, tables=slots
        )
        # A failure may be a time limit or a full disk, so it is always tried again.
        if not any(reading.all_failures() for reading in cell.readings()):
            simulator.cache.put(keys[index], cell.model_dump_json().encode())
    return [cells[index] for index in range(len(work))]


def _key(simulator: Simulator, subject: Subject, condition: Condition) -> str:
    libraries = [subject.pdk.library(condition.corner)]
    if subject.analysis.monte_carlo or subject.analysis.mismatch_set:
        libraries.append(_sampled_library(subject, condition))
    return memo_key(
        simulator.engine.banner,
        [library.sha256 for library in libraries],
        subject.pdk.description.variation,
        subject.netlist.text,
        subject.netlist.subcircuit.name,
        (subject.bench, subject.pins, subject.load, subject.slew, subject.chain, subject.tables),
        subject.rest,
        subject.analysis,
        condition,
    )


def _sampled_library(subject: Subject, condition: Condition) -> Library:
    analysis = subject.analysis
    return subject.pdk.varying(
        condition.corner,
        mismatch=analysis.variation != "process",
        process=analysis.variation != "mismatch",
        mismatch_set=analysis.mismatch_set,
    )


def _plan(simulator: Simulator, subject: Subject, condition: Condition) -> list[_Task]:
    setup, analysis = subject.setup(condition), subject.analysis
    if subject.tables.control and setup.pins.control is None:
        raise InputError(f"{subject.name}: a table against control needs a control pin")
    setting = {"load": setup.load} | ({"slew": setup.slew} if subject.bench == "delay" else {})
    if setup.pins.control is not None:
        setting["control"] = setup.pins.control

    def with_samples(reading: Reading, length: int | None) -> Reading:
        if not analysis.monte_carlo or subject.bench in _LOGIC:
            return reading
        library = _sampled_library(subject, condition)
        draw = partial(
            sample, subject.netlist_of(length), library, analysis.seed, temp=condition.temp
        )
        bench = subject.setup(condition, length)
        return reading.plus(run_monte_carlo(simulator, subject.bench, bench, draw, analysis))

    def nominal() -> Reading:
        reading = _FULL[subject.bench](simulator, setup, analysis)
        return with_samples(Reading(setting=setting).plus(reading), None)

    def chain(length: int) -> Reading:
        reading = measure_chain(simulator, partial(subject.setup, condition), length, analysis)
        return with_samples(reading, int(reading.values.get("length", length)))

    def row(at: dict[str, float], varied: Setup) -> Reading:
        return Reading(setting=at).plus(_ROW[subject.bench](simulator, varied))

    tasks = [_Task(_NOMINAL, nominal)]
    if analysis.monte_carlo:
        try:
            sample(subject.netlist, _sampled_library(subject, condition), analysis.seed, 0)
        except InputError as error:
            # A PDK's process models may cover fewer sizes than its corners do.
            raise InputError(f"for Monte Carlo ({analysis.variation}): {error}") from error
    if subject.chain:
        tasks.append(_Task(_CHAIN, partial(chain, subject.chain)))
    for name, settings in subject.table_settings().items():
        tasks += [_Task(name, partial(row, at, setup.varied(at))) for at in settings]
    return tasks
