"""What every engine shares: its contract, and how its outcome is judged."""

import logging
import re
from functools import cache
from typing import NamedTuple, Protocol

from charz._errors import PointError

_log = logging.getLogger("charz")

# A start-up file in the run's own folder also keeps the user's out.
START_UP = "set num_threads=1\n"
# ngspice exits 0 after most of these, with a well-formed raw file.
_TROUBLE = re.compile(
    r"^.*(?:\berror\b|\bfatal\b|timestep too small|simulation\(s\) aborted"
    r"|transient op started|no such command|no space left).*$",
    re.IGNORECASE | re.MULTILINE,
)
_IGNORED = re.compile(r"unrecognized parameter \((\w+)\)")


class Finished(NamedTuple):
    status: int | None  # None if the time limit ended it
    log: str
    raw: bytes | None


class Engine(Protocol):
    banner: str  # part of every cache key
    slots: int | None  # jobs that it can run at once, where that is not this machine's cores

    def run(self, deck: str, time_limit: float) -> Finished:
        """Run a deck that writes `out.raw`."""

    def stop(self) -> None:
        """End everything that this engine started, and start no more."""


def raw_file(finished: Finished, time_limit: float) -> bytes:
    if finished.status is None:
        raise PointError(f"ngspice ran past the time limit of {time_limit:g} s")
    if trouble := _TROUBLE.search(finished.log):
        raise PointError(f"ngspice: {trouble[0].strip()}")
    if finished.status:
        raise PointError(f"ngspice ended with status {finished.status}")
    if finished.raw is None:
        raise PointError("ngspice wrote no result")
    for name in _IGNORED.findall(finished.log):
        _warn_once(name)
    return finished.raw


@cache
def _warn_once(parameter: str) -> None:
    _log.warning("ngspice ignores the model parameter %s", parameter)


def version_in(banner: str) -> str:
    match = re.search(r"ngspice-(\S+)", banner)
    return match[1] if match else "unknown"
