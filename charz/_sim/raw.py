"""ngspice's binary raw files."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

Plot = dict[str, NDArray[Any]]

_END_OF_HEADER = b"Binary:\n"
_VARIABLE = re.compile(r"^\t\d+\t(\S+)", re.MULTILINE)


def parse_raw(data: bytes) -> list[Plot]:
    """Every plot in the file. Raises ValueError if it is cut short, or holds a NaN."""
    plots = []
    position = 0
    while position < len(data):
        start = data.index(_END_OF_HEADER, position) + len(_END_OF_HEADER)
        header = data[position:start].decode(errors="replace")
        names = _VARIABLE.findall(header)
        points = re.search(r"^No\. Points:\s*(\d+)", header, re.MULTILINE)
        if not names or not points or not int(points[1]):
            raise ValueError("a plot has no points")
        kind = np.complex128 if re.search(r"^Flags:.*complex", header, re.MULTILINE) else np.float64
        values = np.frombuffer(data, kind, int(points[1]) * len(names), start)
        if not np.isfinite(values).all():
            raise ValueError("a value is not a number")
        plots.append(dict(zip(names, values.reshape(-1, len(names)).T, strict=True)))
        position = start + values.nbytes
    return plots
