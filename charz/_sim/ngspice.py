"""Runs one deck in one ngspice process."""

import re
import shutil
import subprocess
import tempfile
import threading
from concurrent.futures import CancelledError
from pathlib import Path

from charz._errors import PointError, ToolError
from charz._sim.cache import Cache, key_of

# ngspice exits 0 after most of these, with a well-formed raw file.
_TROUBLE = re.compile(
    r"^.*(?:\berror\b|\bfatal\b|timestep too small|simulation\(s\) aborted|unrecognized parameter"
    r"|transient op started|no such command).*$",
    re.IGNORECASE | re.MULTILINE,
)
# A start-up file in the run's own folder also keeps the user's out.
_START_UP = "set num_threads=1\n"


class Ngspice:
    def __init__(self, cache: Cache) -> None:
        program = shutil.which("ngspice")
        if program is None:
            raise ToolError(
                "ngspice is not on PATH; install it with the system's package manager, "
                "for example `apt-get install ngspice` or `brew install ngspice`"
            )
        self._program = Path(program).absolute()
        self._running: set[subprocess.Popen[bytes]] = set()
        self._lock = threading.Lock()
        self._stopped = False
        self.banner = self._banner(cache)

    @property
    def version(self) -> str:
        match = re.search(r"ngspice-(\S+)", self.banner)
        return match[1] if match else "unknown"

    def run(self, deck: str, time_limit: float) -> bytes:
        """The raw file that the deck writes as `out.raw`."""
        with tempfile.TemporaryDirectory(prefix="charz-") as name:
            folder = Path(name)
            (folder / ".spiceinit").write_text(_START_UP)
            (folder / "deck.cir").write_text(deck, encoding="utf-8")
            status = self._wait(folder, time_limit)
            log = (folder / "log").read_text(errors="replace")
            if trouble := _TROUBLE.search(log):
                raise PointError(f"ngspice: {trouble[0].strip()}")
            if status:
                raise PointError(f"ngspice ended with status {status}")
            if not (folder / "out.raw").is_file():
                raise PointError("ngspice wrote no result")
            return (folder / "out.raw").read_bytes()

    def stop(self) -> None:
        """End every process that this object started, and start no more."""
        with self._lock:
            self._stopped = True
            for process in self._running:
                process.kill()

    def _wait(self, folder: Path, time_limit: float) -> int:
        with self._lock, (folder / "log").open("wb") as log:
            if self._stopped:
                raise CancelledError
            process = subprocess.Popen(
                [self._program, "-b", "deck.cir"],
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )
            self._running.add(process)
        # A timer, because wait(timeout) polls and would add up to 50 ms to every job.
        timed_out = threading.Event()

        def expire() -> None:
            timed_out.set()
            process.kill()

        timer = threading.Timer(time_limit, expire)
        timer.start()
        try:
            status = process.wait()
        finally:
            timer.cancel()
            process.kill()
            with self._lock:
                self._running.discard(process)
        if self._stopped:
            raise CancelledError
        if timed_out.is_set():
            raise PointError(f"ngspice ran past the time limit of {time_limit:g} s")
        return status

    def _banner(self, cache: Cache) -> str:
        """What `--version` prints, remembered so that a fully cached run starts no process."""
        status = self._program.stat()
        key = key_of("banner", str(self._program), str((status.st_size, status.st_ctime_ns)))
        if banner := cache.get(key):
            return banner.decode(errors="replace")
        try:
            banner = subprocess.run(
                [self._program, "--version"], capture_output=True, check=True, timeout=30
            ).stdout
        except (OSError, subprocess.SubprocessError) as error:
            raise ToolError(f"{self._program} does not run: {error}") from error
        cache.put(key, banner)
        return banner.decode(errors="replace")
