"""The cells' results as charts."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from charz._annotation.cells import Cell, Reading
from charz._annotation.units import UNITS
from charz._report.outcome import shown_setting
from charz._systems.evaluation import Chart, Series, series

_MOST_BARS = 14
_CURVES = {
    "threshold": ("pulse width at which each tap flips", ""),
    "phase_noise": ("phase noise", "x"),
    "jitter_n_periods": ("jitter over N periods", "xy"),
    "allan_deviation": ("Allan deviation", "xy"),
    "output_current": ("transfer curve", ""),
    "noise_density": ("input noise", "xy"),
    "gating_curve": ("running time that a stop adds", ""),
    "detected_phase": ("up less down, against the phase by which a leads", ""),
    "decision_curve": ("decision time", "x"),
}
# For each bench, the metrics of each chart that a table gets.
_TABLED = {
    "oscillator": [["frequency"]],
    "gated": [["frequency"]],
    "transconductor": [["gm"], ["hd3_db"]],
    "comparator": [["time_gain"], ["noise_total"], ["offset_sigma"], ["energy"]],
}
_SHARED = """jitter_white flicker_1hz mismatch_sigma path_sigma input_noise noise_total
    offset_sigma"""


def cell_charts(name: str, cell: Cell) -> list[Chart]:
    main = cell.chain if cell.chain and cell.chain.values else cell.nominal
    subject = f"{name}, chain of {main.values['length']:.0f}" if "length" in main.values else name
    charts = [*_waveforms(subject, main), *_tables(name, cell), *_curves(name, cell.nominal)]
    return [*charts, *_shares(subject, main), *_histograms(subject, main)]


def _chart(title: str, x: str, y: str, lines: list[Series], log: str = "") -> Chart:
    units = {"x_unit": UNITS.get(x, ""), "y_unit": UNITS.get(y, "")}
    labels = {"x_label": x, "y_label": y.removesuffix("_rise").replace("level_high", "voltage")}
    return Chart.model_validate({"title": title, "series": lines, "log": log} | units | labels)


def _waveforms(name: str, reading: Reading) -> Iterator[Chart]:
    if lines := [series(label, wave.x, wave.y) for label, wave in reading.waveforms.items()]:
        yield _chart(f"{name}: waveform", "time", "level_high", lines)


def _tables(name: str, cell: Cell) -> Iterator[Chart]:
    charted = _TABLED.get(cell.bench, [["delay_rise", "delay_fall"]])
    for table, metrics in product(cell.tables.values(), charted):
        rows = [row for row in table if row.setting and set(metrics) <= row.values.keys()]
        if len(rows) < 2:
            continue
        axis = next(iter(rows[0].setting))
        groups: dict[str, list[Reading]] = {}
        for row in sorted(rows, key=lambda row: row.setting[axis]):
            others = {key: value for key, value in row.setting.items() if key != axis}
            groups.setdefault(shown_setting(others), []).append(row)
        lines = [
            series(
                " ".join(filter(None, [metric.partition("_")[2] if metrics[1:] else "", label])),
                [row.setting[axis] for row in group],
                [row.values[metric] for row in group],
                "marked",
            )
            for label, group in groups.items()
            for metric in metrics
        ]
        title = f"{metrics[0]} against {axis}" if charted[1:] else f"against {axis}"
        tuning = cell.bench == "oscillator" and axis in ("control", "current")
        yield _chart(f"{name}: {'tuning curve' if tuning else title}", axis, metrics[0], lines)


def _curves(name: str, reading: Reading) -> Iterator[Chart]:
    for metric, curve in reading.curves.items():
        title, log = _CURVES.get(metric, (metric, ""))
        yield _chart(f"{name}: {title}", curve.axis, metric, [series("", curve.x, curve.y)], log)


def _shares(name: str, reading: Reading) -> Iterator[Chart]:
    for metric in _SHARED.split():
        ranked = list(reading.shares.get(metric, {}).items())[:_MOST_BARS]
        if bars := [series(device, [0], [100 * share], "bars") for device, share in ranked]:
            title = f"{name}: largest shares of {metric}"
            yield Chart(title=title, x_label="share of the variance (%)", y_label="", series=bars)


def _histograms(name: str, reading: Reading) -> Iterator[Chart]:
    trial = reading.monte_carlo
    for metric in ("period", "delay_rise", "path_mismatch", "input_offset"):
        if trial and metric in trial.statistics:
            values = [sample.values[metric] for sample in trial.samples if metric in sample.values]
            counts, edges = np.histogram(values, "sqrt")
            outline = series("", [edges[0], *edges], [0, *counts, 0], "steps")
            yield _chart(
                f"{name}: {len(values)} samples ({trial.variation})", metric, "samples", [outline]
            )
