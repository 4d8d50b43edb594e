"""ngspice's binary raw files."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

_END_OF_HEADER = b"Binary:\n"


class Plot:
    """The vectors of one analysis."""

    def __init__(self, names: list[str], values: NDArray[Any]) -> None:
        self._columns = dict(zip(names, range(len(names)), strict=True))
        self._values = values

    def __contains__(self, name: str) -> bool:
        return name in self._columns

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self._values[:, self._columns[name]]

    def columns(self, names: Iterable[str]) -> NDArray[Any]:
        return self._values[:, [self._columns[name] for name in names]]


def parse_raw(data: bytes) -> list[Plot]:
    """Every plot in the file. Raises ValueError if it is cut short, or holds a NaN."""
    plots = []
    position = 0
    while position < len(data):
        start = data.index(_END_OF_HEADER, position)
        header, _, variables = (
            data[position:start].decode(errors="replace").partition("\nVariables:\n")
        )
        names = [line.split("\t")[2] for line in variables.splitlines() if line.count("\t") > 2]
        points = re.search(r"^No\. Points:\s*(\d+)", header, re.MULTILINE)
        if not names or not points or not int(points[1]):
            raise ValueError("a plot has no points")
        kind = np.complex128 if re.search(r"^Flags:.*complex", header, re.MULTILINE) else np.float64
        position = start + len(_END_OF_HEADER)
        values = np.frombuffer(data, kind, int(points[1]) * len(names), position)
        if not np.isfinite(values).all():
            raise ValueError("a value is not a number")
        plots.append(Plot(names, values.reshape(-1, len(names))))
        position += values.nbytes
    return plots
