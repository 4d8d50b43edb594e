"""Sizes a whole design, cell after cell, for one set of conditions."""

import contextlib
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from charz._annotation.converters import TmAdc
from charz._annotation.file import Point
from charz._annotation.specs import CONVERTER
from charz._annotation.targets import Quantity, Target
from charz._errors import InputError, PointError
from charz._flow.characterise import characterise
from charz._flow.design import CellDesign, Tables
from charz._flow.project import Project
from charz._flow.size_cell import SUPPLY, CellProblem, control_of, with_choice, with_control
from charz._sim.simulator import Simulator
from charz._sizing.cell import Sized, Values
from charz._systems.tm_adc.lines import line_of, logic_of
from charz._systems.tm_adc.targets import Budget

_TRIM_STEP = 5e-15
_TRIM_SLACK = 0.04  # of a pair
_LOADING_SLACK = 0.03
_LOADING_ROUNDS = 3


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
    repeats = 0
    while name := next((name for name in names if name not in done), None):
        targets = [
            Target(Quantity.metric(m), limits) for m, limits in design.specs.get(name, {}).items()
        ]
        problem = CellProblem(simulator, project, name, targets, [])
        loading = _loading(simulator, project, name)
        if budget and name in first:
            sized = {key: cell.after.values[0] for key, cell in done.items() if cell.after.values}
            problem = replace(
                problem,
                targets=budget.targets(name, sized, loading) + targets,
                rate=budget.sample_rate,
                negligible_power=budget.negligible_power(name),
            )
        after = problem.solve()
        if not after.met and len(supplies := _supplies(project)) > 1:
            closest = _with_cell(project, name, with_choice(problem.cell, after.choice))
            raised = replace(problem, project=closest, supplies=supplies).solve()
            after = raised if raised.met else after
        project = _with_cell(project, name, with_choice(problem.cell, after.choice))
        vdd = after.choice.get(SUPPLY)
        if isinstance(vdd, float) and vdd != project.conditions[0].vdd:
            # The cells before it were sized for a lower supply.
            project, done = _with_supply(project, vdd, keep=name), {}
        moved = after.met and abs(_loading(simulator, project, name) / loading - 1) > _LOADING_SLACK
        if moved and repeats < _LOADING_ROUNDS:  # the new sizes have moved their own target
            repeats += 1
            continue
        done[name] = SizedCell(problem, _as_given(replace(problem, project=original)), after)
        if after.values is None:
            return project, list(done.values())
    if design.converter and CONVERTER in design.specs:
        project = _with_trimmed_chain(simulator, project, design.converter)
    return project, [done[name] for name in names]


def _loading(simulator: Simulator, project: Project, name: str) -> float:
    """How much slower the fine cell is in its line than in a bare chain, at its present sizes."""
    converter = project.design.converter
    if converter is None or name != converter.fine or converter.fine_line is None:
        return 1
    cells = _measured(simulator, project, {name, converter.fine_line}).cells
    bare, loaded = cells[name].values(), cells[converter.fine_line].values()
    return (
        loaded["cell_delay"] / bare["element_delay_rise"]
        if "cell_delay" in loaded and "element_delay_rise" in bare
        else 1
    )


def _measured(simulator: Simulator, project: Project, names: Collection[str | None]) -> Point:
    at = project.conditions[0]
    quick = project.design.analysis.model_copy(
        update={"mismatch": False, "monte_carlo": 0, "noise": "adjoint"}
    )
    subjects = [
        replace(s, tables=Tables(), analysis=quick) for s in project.subjects() if s.name in names
    ]
    cells = characterise(simulator, [(subject, at) for subject in subjects])
    return Point(**at._asdict(), cells={s.name: c for s, c in zip(subjects, cells, strict=True)})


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
        if name in follower.like:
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
        if keep not in (name, *cell.like):
            with contextlib.suppress(InputError):
                cells[name] = with_control(cells[name], round(control_of(cell) * vdd / old, 3))
    design = project.design.model_copy(update={"cells": cells})
    return replace(
        project, design=design, conditions=[at._replace(vdd=vdd) for at in project.conditions]
    )


def _with_trimmed_chain(simulator: Simulator, project: Project, converter: TmAdc) -> Project:
    """Choose the capacitor that makes a stage subtract a whole number of pairs of elements."""
    name = converter.tapped or converter.coarse
    in_template = "trim" in project.design.cells[name].parameters

    def with_trim(farads: float) -> Project:
        cell = project.design.cells[name]
        parameters = cell.parameters | {"trim": f"{farads * 1e15:.3g} fF"}
        return _with_cell(
            project,
            name,
            cell.model_copy(update={"parameters": parameters} if in_template else {"load": farads}),
        )

    def pairs(farads: float) -> float:
        point = _measured(
            simulator, with_trim(farads), {converter.coarse, converter.tapped, converter.stage}
        )
        line = line_of(converter.coarse, point)
        return logic_of(converter, point, line).net_offset / (2 * line.delay)

    try:
        untrimmed = pairs(0)
        goal, farads = np.ceil(untrimmed - _TRIM_SLACK), _TRIM_STEP
        if goal - untrimmed < _TRIM_SLACK:
            return with_trim(0)
        for _ in range(3):
            reached = pairs(farads)
            if abs(reached - goal) < _TRIM_SLACK:
                break
            farads = float(
                f"{min(farads * (goal - untrimmed) / max(reached - untrimmed, 1e-3), 1e-12):.3g}"
            )
        return with_trim(farads)
    except PointError:  # the final run will report why
        return project
