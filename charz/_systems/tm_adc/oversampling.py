"""The SNR of the pulses against the OSR."""

from dataclasses import replace

import numpy as np

from charz._systems.evaluation import Chart, series
from charz._systems.metrics import Spectrum, decibels
from charz._systems.randomness import Flicker
from charz._systems.tm_adc.adc import Adc

_RECORD = 4096
_CYCLES = 17
_DOUBLINGS_BEYOND = 4


def pulse_snr(adc: Adc, osr: int, random: np.random.Generator) -> float:
    """Before any quantiser, for a full-scale tone that is slow against one conversion."""
    other = Adc.build(
        adc.converter.model_copy(update={"interleave": 1}), adc.parts, replace(adc.plan, osr=osr)
    )
    volts = adc.peak * np.sin(2 * np.pi * _CYCLES * np.arange(_RECORD) / _RECORD)
    pulses = other.chip.steady_pulses(
        volts, replace(other.decoder.settings, periods=(osr, osr)), random
    )
    return Spectrum.of(pulses, _CYCLES).figures()["snr_db"]


def oversampling_chart(adc: Adc, random: np.random.Generator) -> Chart:
    ratios = [2**power for power in range(adc.plan.osr.bit_length() + _DOUBLINGS_BEYOND)]
    quiet = replace(adc.parts, oscillator=replace(adc.parts.oscillator, flicker=Flicker()))
    start = pulse_snr(replace(adc, parts=quiet), 1, random)
    return Chart(
        title=f"SNR of the pulses against OSR (in use: {adc.plan.osr})",
        x_label="OSR",
        y_label="SNR",
        y_unit="dB",
        log="x",
        series=[
            series("model", ratios, [pulse_snr(adc, osr, random) for osr in ratios], "marked"),
            series(
                "3 dB a doubling (thesis)", ratios, [start + decibels(n) for n in ratios], "dashed"
            ),
        ],
    )
