"""Verilog and Verilog-A."""

import numpy as np

from charz._annotation.converters import TmAdc
from charz._annotation.file import Annotation, Point
from charz._errors import InputError
from charz._export.names import identifier
from charz._systems.evaluation import measured, table
from charz._systems.randomness import Flicker
from charz._systems.tm_adc.adc import Adc
from charz._systems.tm_adc.plan import STAGES
from charz._templates import render


def verilog(annotation: Annotation, point: Point) -> dict[str, str | bytes]:
    if not isinstance(annotation.converter, TmAdc):
        raise InputError("the verilog format needs an annotation with a tm-adc converter")
    adc = Adc.at(annotation.converter, point)
    parts, chosen = adc.parts, (np.arange(STAGES), np.array(adc.decoder.settings.taps))
    jitters = np.sqrt(parts.coarse.jitter**2 * adc.plan.elements[chosen] + parts.logic.jitter**2)
    text = render(
        "export/tm_adc.sv.j2",
        label=identifier(point.label),
        adc=adc,
        vcro=parts.oscillator,
        polarity=parts.oscillator.polarity(adc.peak),
        osr=adc.decoder.settings.periods[0],
        stages=zip(
            adc.plan.delays[chosen] + parts.logic.carried_error,
            jitters,
            adc.decoder.delays,
            strict=True,
        ),
    )
    return {"tm_adc.sv": text}


def verilog_a(_: Annotation, point: Point) -> dict[str, str | bytes]:
    files: dict[str, str | bytes] = {}
    for name, cell in point.cells.items():
        module, reading = identifier(name), cell.nominal
        common = {"name": module, "label": identifier(point.label), "vdd": point.vdd}
        # The module's control is a voltage, which a ring that runs on a current does not have.
        if cell.bench == "oscillator" and "current" not in reading.setting:
            period = measured(name, reading, "period")
            if cell.tables.get("control"):
                controls, periods = table(name, cell, "control", "period")
            else:
                bias, slope = (
                    reading.setting.get("control", 0),
                    -reading.values.get("kvco", 0) * period,
                )
                controls, periods = (
                    [bias - 0.01, bias + 0.01],
                    (period * np.exp([-0.01 * slope, 0.01 * slope])).tolist(),
                )
            files[f"{module}.va"] = render(
                "export/oscillator.va.j2",
                curve=list(zip(controls, np.log(periods).tolist(), strict=True)),
                white=2 * measured(name, reading, "jitter_white") ** 2 / period,
                flicker=Flicker.of(reading).terms,
                **common,
            )
        elif cell.bench == "delay" and "delay_rise" in reading.values:
            # In a chain, a cell has its neighbours' slew and load, not the bench's.
            chain = cell.chain.values if cell.chain else {}
            prefix = "element_" if "element_delay_fall" in chain else ""
            values = chain if prefix else reading.values
            files[f"{module}.va"] = render(
                "export/delay.va.j2",
                rise=values[f"{prefix}delay_rise"],
                fall=values[f"{prefix}delay_fall"],
                jitter=measured(name, cell.chain if prefix else reading, f"{prefix}jitter_white"),
                inverting=bool(reading.values.get("inverting")),
                in_chain=bool(prefix),
                **common,
            )
    return files
