"""`charz trim`: what the knobs of fixed cells can recover at each corner, supply and temperature."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Unpack

from charz._annotation.cells import Cell, Reading
from charz._annotation.converters import TmAdc
from charz._annotation.file import Point
from charz._annotation.specs import CONVERTER, Limits, judge
from charz._benches.chain import measure_chain
from charz._benches.delay import measure_edges
from charz._benches.oscillator import measure_for_model, measure_period
from charz._errors import InputError, PointError
from charz._flow.arguments import Values, conditions_of, output_folder
from charz._flow.finish import write_files
from charz._flow.options import Options, simulator_of
from charz._flow.project import Project
from charz._flow.subject import Condition, Subject
from charz._report.rows import table_text
from charz._schema import CORNERS
from charz._sim.simulator import Simulator
from charz._systems.tm_adc.parts import parts_of
from charz._systems.tm_adc.plan import Plan, make_plan
from charz._systems.tm_adc.trim import choose_knobs, trimmed, untrimmed

_BIAS_OFFSETS = (-0.3, -0.2, -0.1, 0.1, 0.2, 0.3)  # of the supply
_FINE_OFFSETS = (-0.1, 0.1)
_FIGURES = ("enob", "sample_rate", "power")
_COLUMNS = (
    *("corner", "vdd", "temp", "bias", "osr", "tap", "fine_control"),
    *(f"{name}_{state}" for name in _FIGURES for state in ("untrimmed", "trimmed")),
    "status",
)


@dataclass(frozen=True)
class TrimTable:
    rows: list[dict[str, Any]]  # as in trim.csv

    @property
    def ok(self) -> bool:
        return all(row["status"] == "ok" for row in self.rows)


def trim(
    design: str | Path,
    *,
    pdk: str | Path | None = None,
    corner: Values | None = None,
    vdd: Values | None = None,
    temp: Values | None = None,
    out: str | Path | None = None,
    **options: Unpack[Options],
) -> TrimTable:
    """The chains are laid out for the design's own first condition. The default is all corners."""
    simulator, analysis = simulator_of(options)
    project = Project.open(design, pdk, (None, None, None), analysis | {"mismatch": False})
    converter, specs = project.design.converter, project.design.specs.get(CONVERTER, {})
    if converter is None or not ("sample_rate" in specs and specs["sample_rate"].min):
        raise InputError(
            f"{project.path}: trimming needs a converter, and a min for its sample_rate"
        )
    conditions = conditions_of(project.pdk, project.design.conditions, corner or CORNERS, vdd, temp)
    subjects = {
        s.name: s for s in replace(project, conditions=project.conditions + conditions).subjects()
    }
    for at in conditions:
        subjects[converter.oscillator].setup(at)
    folder = None if out is None else output_folder(out)
    # The logic is left out: it would double the time, and calibration absorbs its delays.
    converter = converter.model_copy(
        update=dict.fromkeys(("tapped", "stage", "fine_line", "gated")) | {"power_gate": False}
    )
    chip = _FixedCells(simulator, converter, subjects)
    with simulator:
        try:
            fixed = make_plan(converter, parts_of(converter, chip.point(project.conditions[0])))
        except PointError as error:
            raise InputError(f"the design does not work at its own conditions: {error}") from error
        seed = project.design.analysis.seed
        table = TrimTable(
            simulator.map_counted(partial(_row, chip, fixed, specs, seed), conditions)
        )
    if folder:
        from charz._report.trim import trim_report

        csv = table_text([_COLUMNS, *(tuple(row.values()) for row in table.rows)])
        write_files(
            folder, {"trim.csv": csv, "report.html": trim_report(project.design.name, table.rows)}
        )
    return table


@dataclass(frozen=True)
class _FixedCells:
    """Measures only what the converter's model and the choice of knobs need."""

    simulator: Simulator
    converter: TmAdc
    subjects: dict[str, Subject]

    def point(self, at: Condition) -> Point:
        names = self.converter
        parts = {
            names.oscillator: partial(self.oscillator, at, None),
            names.coarse: partial(self.line, names.coarse, at, None),
            names.fine: partial(self.line, names.fine, at, None),
        }
        cells = self.simulator.map(lambda part: part(), parts.values())
        return Point(
            corner=at.corner, vdd=at.vdd, temp=at.temp, cells=dict(zip(parts, cells, strict=True))
        )

    def oscillator(self, at: Condition, bias: float | None) -> Cell:
        subject, peak = self.subjects[self.converter.oscillator], self.converter.input_range / 2
        setup = subject.setup(at)
        centre = setup.pins.control if bias is None else bias
        if centre is None:
            raise InputError(f"{subject.name} has no control pin")
        near = [centre + step * peak for step in (-2, -1, 1, 2)]
        nominal, rows = measure_for_model(
            self.simulator, setup.varied({"control": centre}), near, subject.analysis
        )

        def far(control: float) -> Reading:
            reading = measure_period(
                self.simulator, setup.varied({"control": control}), fineness=0.5
            )
            return Reading(setting={"control": control}).plus(reading)

        controls = [centre + share * at.vdd for share in _BIAS_OFFSETS if bias is None]
        rows += self.simulator.map(far, [volts for volts in controls if 0 <= volts <= at.vdd])
        return Cell(bench="oscillator", nominal=nominal, tables={"control": rows})

    def line(self, name: str, at: Condition, control: float | None) -> Cell:
        subject = self.subjects[name]
        setting = {} if control is None else {"control": control}

        def lone(moved: dict[str, float]) -> Reading:
            return Reading(setting=moved).plus(
                measure_edges(self.simulator, subject.setup(at).varied(moved), 0.5)
            )

        chain = measure_chain(
            self.simulator,
            lambda n: subject.setup(at, n).varied(setting),
            subject.chain or 8,
            subject.analysis,
        )
        present = subject.setup(at).pins.control
        if present is None or control is not None:
            return Cell(bench="delay", nominal=Reading(setting=setting), chain=chain)
        nominal, *rows = (
            lone({"control": round(present + s * at.vdd, 6)}) for s in (0, *_FINE_OFFSETS)
        )
        return Cell(bench="delay", nominal=nominal, chain=chain, tables={"control": rows})


def _row(
    chip: _FixedCells, fixed: Plan, specs: dict[str, Limits], seed: int, at: Condition
) -> dict[str, Any]:
    converter, point = chip.converter, chip.point(at)
    row: dict[str, Any] = dict.fromkeys(_COLUMNS) | at._asdict()
    try:
        row |= {f"{k}_untrimmed": v for k, v in untrimmed(converter, fixed, point, seed).items()}
        knobs = choose_knobs(converter, fixed, point, specs)
        cells = dict(point.cells)
        if knobs.bias != cells[converter.oscillator].nominal.setting["control"]:
            cells[converter.oscillator] = chip.oscillator(at, knobs.bias)
        if knobs.fine_control != cells[converter.fine].nominal.setting.get("control"):
            cells[converter.fine] = chip.line(converter.fine, at, knobs.fine_control)
        best = trimmed(
            converter, fixed, point.model_copy(update={"cells": cells}), knobs.tap, specs, seed
        )
    except PointError as error:
        return row | {"status": f"failed: {error.reason}"}
    row |= {
        "bias": knobs.bias,
        "osr": best["osr"],
        "tap": knobs.tap + 1,
        "fine_control": knobs.fine_control,
    }
    row |= {f"{name}_trimmed": best[name] for name in _FIGURES}
    limits = {
        name: specs[key]
        for name in _FIGURES
        for key in (name, f"{name}_calibrated")
        if key in specs
    }
    missed = [verdict.metric for verdict in judge(CONVERTER, limits, best) if not verdict.passed]
    return row | {"status": f"no setting is enough for {' and '.join(missed)}" if missed else "ok"}
