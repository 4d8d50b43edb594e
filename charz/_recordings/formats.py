"""Opens a recording by its file's ending. WFDB and EDF go through the field's own libraries."""

import re
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from charz._arrays import Floats
from charz._errors import InputError, ToolError
from charz._files import read_text, shipped
from charz._recordings.recording import (
    Recording,
    Request,
    agreed_rate,
    choose_channel,
    volts_per_unit,
)
from charz._recordings.table import open_table

EXAMPLE = "example:ecg"


def open_recording(given: str | Path, request: Request) -> Recording:
    path = shipped("templates") / "signals" / "ecg.csv" if given == EXAMPLE else Path(given)
    ending = path.suffix.lower()
    if ending in (".edf", ".bdf"):
        return _edf(path, request)
    if ending == ".hea" or (ending in ("", ".dat") and path.with_suffix(".hea").is_file()):
        return _wfdb(path.with_suffix(".hea"), request)
    return open_table(path, request)


def _library(name: str) -> Any:
    try:
        return import_module(name)
    except ImportError as error:
        raise ToolError(
            f"reading this format needs {name}: install charz with its `signals` extra"
        ) from error


def _edf(path: Path, request: Request) -> Recording:
    try:
        with _library("pyedflib").EdfReader(str(path)) as file:
            channel = choose_channel(path, file.getSignalLabels(), request.channel)
            factor = volts_per_unit(path, file.getPhysicalDimension(channel), request.unit)
            count, rate = int(file.getNSamples()[channel]), float(file.getSampleFrequency(channel))
    except OSError as error:
        raise InputError(f"cannot read it as EDF: {error}") from error

    def volts(first: int, last: int) -> Floats:
        with _library("pyedflib").EdfReader(str(path)) as file:
            return np.asarray(factor * file.readSignal(channel, first, last - first))

    return Recording(count, agreed_rate(path, rate, request.rate), volts)


def _wfdb(path: Path, request: Request) -> Recording:
    wfdb, record = _library("wfdb"), str(path.absolute().with_suffix(""))
    lines = [
        line.split() for line in read_text(path).splitlines() if line.strip() and line[0] != "#"
    ]
    try:
        header = wfdb.rdheader(record)
        names = [name or str(number + 1) for number, name in enumerate(header.sig_name)]
        count = int(header.sig_len)
    except (ValueError, TypeError, IndexError, OSError) as error:
        raise InputError(f"{path}: cannot read it as a one-segment WFDB record: {error}") from error
    channel = choose_channel(path, names, request.channel)
    # The format defines millivolts as the default, but a missing gain means no calibration at all.
    gain = "".join(lines[1 + channel][2:3])
    if not re.match(r"[-+]?0*\.?0*[1-9]", gain):
        raise InputError(f"{path}: {names[channel]} is not calibrated: its header gives no gain")
    factor = volts_per_unit(path, header.units[channel], request.unit)

    def volts(first: int, last: int) -> Floats:
        try:
            piece = wfdb.rdrecord(record, sampfrom=first, sampto=last, channels=[channel])
        except (ValueError, OSError) as error:
            raise InputError(f"{path}: cannot read its samples: {error}") from error
        return np.asarray(factor * piece.p_signal[:, 0])

    return Recording(count, agreed_rate(path, float(header.fs), request.rate), volts)
