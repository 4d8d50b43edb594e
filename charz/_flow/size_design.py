"""Sizes a whole design, cell after cell, for one set of conditions."""

import contextlib
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from charz._annotation.specs import CONVERTER
from charz._annotation.targets import Quantity, Target
from charz._benches.delay import measure_edges
from charz._errors import InputError, PointError
from charz._flow.design import CellDesign
from charz._flow.project import Project
from charz._flow.size_cell import SUPPLY, CellProblem, control_of, with_choice, with_control
from charz._sim.simulator import Simulator
from charz._sizing.cell import Sized, Values
from charz._systems.tm_adc.targets import Budget

_TRIM_STEP = 2e-15


@dataclass(frozen=True)
class SizedCell:
    problem: CellProblem
    before: Values | None
    after: Sized


def size_design(simulator: Simulator, project: Project) -> tuple[Project, list[SizedCell]]:
    design, original = project.design, project
    budget = design.converter and Budget.of(design.converter, design.specs.get(CONVERTER, {}))
    first = budget.order() if budget else []
    asked = [
        n
        for n, cell in design.cells.items()
        if cell.size or (n in design.specs and cell.parameters)
    ]
    names = [name for name in dict.fromkeys(first + asked) if design.cells[name].parameters]
    if not names or not set(first) <= set(names):
        raise InputError(
            f"{project.path}: nothing to size: a cell needs a template, and specs or a size table"
        )
    done: dict[str, SizedCell] = {}
    while name := next((name for name in names if name not in done), None):
        targets = [
            Target(Quantity.metric(m), limits) for m, limits in design.specs.get(name, {}).items()
        ]
        problem = CellProblem(simulator, project, name, targets, _supplies(project))
        if budget and name in first:
            sized = {key: cell.after.values[0] for key, cell in done.items() if cell.after.values}
            problem = replace(
                problem, targets=budget.targets(name, sized) + targets, rate=budget.sample_rate
            )
        after = problem.solve()
        project = _with_cell(project, name, with_choice(problem.cell, after.choice))
        vdd = after.choice.get(SUPPLY)
        if isinstance(vdd, float) and vdd != project.conditions[0].vdd:
            # The cells before it were sized for a lower supply.
            project, done = _with_supply(project, vdd, keep=name), {}
        done[name] = SizedCell(problem, _as_given(replace(problem, project=original)), after)
        if after.values is None:
            return project, list(done.values())
    if design.converter and CONVERTER in design.specs:
        project = _with_trimmed_chain(simulator, project, design.converter.coarse, done)
    return project, [done[name] for name in names]


def _as_given(problem: CellProblem) -> Values | None:
    with contextlib.suppress(PointError):
        return problem.confirm({})
    return None


def _supplies(project: Project) -> list[float]:
    """A sweep of supplies is a requirement, so then the supply is no variable."""
    used = {at.vdd for at in project.conditions}
    higher = sorted(vdd for vdd in project.design.size.vdd if vdd > max(used))
    return [*used, *higher] if len(used) == 1 else []


def _with_cell(project: Project, name: str, cell: CellDesign) -> Project:
    cells = project.design.cells | {name: cell}
    for other, follower in cells.items():
        if follower.like == name:
            with contextlib.suppress(InputError):  # one of the two has no control pin
                cells[other] = with_control(follower, control_of(cell))
    return replace(project, design=project.design.model_copy(update={"cells": cells}))


def _with_supply(project: Project, vdd: float, keep: str) -> Project:
    """Tables move with the supply, and the other cells' controls keep their share of it."""
    old = project.conditions[0].vdd
    cells = {}
    for name, cell in project.design.cells.items():
        supplies = [round(volts + vdd - old, 6) for volts in cell.tables.vdd]
        cells[name] = cell.model_copy(
            update={"tables": cell.tables.model_copy(update={"vdd": supplies})}
        )
        if keep not in (name, cell.like):
            with contextlib.suppress(InputError):
                cells[name] = with_control(cells[name], round(control_of(cell) * vdd / old, 3))
    design = project.design.model_copy(update={"cells": cells})
    return replace(
        project, design=design, conditions=[at._replace(vdd=vdd) for at in project.conditions]
    )


def _with_trimmed_chain(
    simulator: Simulator, project: Project, name: str, done: Mapping[str, SizedCell]
) -> Project:
    """Choose the load that makes a chain take a whole number of pairs, its ends included."""
    cell = project.design.cells[name]
    element = (done[name].after.values or [{}])[0]["element_delay_rise"]
    (subject,) = (subject for subject in project.subjects() if subject.name == name)
    setup = subject.setup(project.conditions[0], cell.chain)

    def pairs(load: float) -> float:
        reading = measure_edges(simulator, setup.varied({"load": load}))
        return reading.values.get("delay_rise", np.nan) / (2 * element)

    unloaded = pairs(0)
    load, goal = _TRIM_STEP, np.ceil(unloaded - 0.05)
    for _ in range(4):
        load = float(
            np.clip(load * (goal - unloaded) / max(pairs(load) - unloaded, 1e-6), 0, 1e-12)
        )
        if not load > 0:  # also if a run failed
            return _with_cell(project, name, cell.model_copy(update={"load": 0.0}))
    return _with_cell(project, name, cell.model_copy(update={"load": float(f"{load:.3g}")}))
