"""The engine that runs decks through PySpice's shared ngspice, in worker processes."""

import contextlib
import queue
import subprocess
import sys
from dataclasses import dataclass
from importlib.util import find_spec

from charz._errors import ToolError
from charz._sim.engine import Finished
from charz._sim.processes import Children, collect

_JOBS_A_WORKER = 100  # the library's memory grows with every run
_START_LIMIT = 60


@dataclass
class _Worker:
    process: subprocess.Popen[bytes]
    jobs: int = 0

    def ask(self, request: str) -> str:
        """Empty if the worker has died."""
        assert self.process.stdin and self.process.stdout  # noqa: PT018
        with contextlib.suppress(BrokenPipeError):
            self.process.stdin.write(request.encode())
        return str(self.process.stdout.readline().decode().strip())


class SharedNgspice:
    slots: int | None = None

    def __init__(self) -> None:
        if find_spec("PySpice") is None:
            raise ToolError(
                "the pyspice engine needs PySpice: install charz with its `pyspice` extra"
            )
        self._children = Children()
        self._idle: queue.SimpleQueue[_Worker] = queue.SimpleQueue()
        self.banner = ""
        self._idle.put(self._new_worker())

    def run(self, deck: str, time_limit: float) -> Finished:
        try:
            worker = self._idle.get_nowait()
        except queue.Empty:
            worker = self._new_worker()
        with self._children.folder_with(deck) as folder:
            with self._children.deadline(worker.process, time_limit) as expired:
                done = worker.ask(f"{folder}\n")
            worker.jobs += 1
            log, raw = collect(folder)
        if done and raw and worker.jobs < _JOBS_A_WORKER:
            self._idle.put(worker)
        else:
            worker.process.kill()
            worker.process.communicate()
        return Finished(
            0 if done else None if expired.is_set() else worker.process.returncode, log, raw
        )

    def stop(self) -> None:
        self._children.stop()

    def _new_worker(self) -> _Worker:
        with self._children.folder_with("") as folder, (folder / "log").open("wb") as log:
            command = [sys.executable, "-m", "charz._sim.shared_worker"]
            pipe = subprocess.PIPE
            worker = _Worker(
                self._children.start(
                    command, cwd=folder, stdin=pipe, stdout=pipe, stderr=log, bufsize=0
                )
            )
            with self._children.deadline(worker.process, _START_LIMIT):
                self.banner = worker.ask("")
            if not self.banner:
                cause = collect(folder)[0].strip().rpartition("\n")[2]
                self.stop()
                raise ToolError(
                    f"PySpice cannot load the shared ngspice ({cause}); install libngspice0"
                )
        return worker
