"""One corner of a PDK's library, parsed once and remembered on disk."""

import contextlib
import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from charz._errors import InputError, unknown
from charz._files import pdk_folder, write_whole
from charz._pdk.description import Description, read_description
from charz._pdk.install import ensure_library
from charz._spice import statements
from charz._spice.blocks import Block, parse_blocks
from charz._spice.expression import number
from charz._spice.statements import Reader, Statement

_Files = list[tuple[Path, str | None]]  # each with the section to read


@dataclass(frozen=True, eq=False)
class Library:
    top: Block
    scale: float  # metres in one unit of an instance's w and l
    sha256: str  # of every file that the corner reads


class Pdk:
    def __init__(self, name_or_path: str | Path) -> None:
        self.source = str(name_or_path)
        self.description: Description = read_description(name_or_path)
        self._libraries: dict[str, Library] = {}

    @cached_property
    def entry_file(self) -> Path:
        return ensure_library(self.description)

    def section(self, corner: str) -> str:
        sections = {str(name): section for name, section in self.description.corners.items()}
        if corner not in sections:
            raise InputError(unknown("corner", corner, sections))
        return sections[corner]

    def library(self, corner: str) -> Library:
        return self._load(self.section(corner))

    def _load(self, section: str) -> Library:
        if section not in self._libraries:
            prelude = [self.entry_file.parent / name for name in self.description.prelude]
            files: _Files = [
                *((file, None) for file in prelude),
                (self.entry_file, section.lower()),
            ]
            self._libraries[section] = _load_library(files)
        return self._libraries[section]

    def varying(
        self, corner: str, *, mismatch: bool, process: bool, mismatch_set: str | None = None
    ) -> Library:
        """The library with its own statistics switched on."""
        name, variation = self.description.name, self.description.variation
        if mismatch and not variation.mismatch:
            raise InputError(f"the description of {name} does not say how to turn mismatch on")
        if process and not (variation.process or variation.process_section):
            raise InputError(f"the description of {name} has no process variation")
        if process and corner != "tt":
            raise InputError(f"process variation is drawn around tt, so it cannot run at {corner}")
        if process and variation.process_section:
            library = self._load(variation.process_section)
        else:
            library = self.library(corner)
        switches = (variation.mismatch if mismatch else {}) | (variation.process if process else {})
        return _with_switches(library, switches, self._mismatch_files(mismatch_set))

    def _mismatch_files(self, name: str | None) -> list[Path]:
        if name is None:
            return []
        sets = self.description.variation.mismatch_sets
        if name not in sets:
            raise InputError(unknown("mismatch set", name, sets))
        files = sorted(self.entry_file.parent.glob(sets[name]))
        if not files:
            raise InputError(f"this install has no {sets[name]} beside {self.entry_file}")
        return files


def _with_switches(library: Library, switches: Mapping[str, float], files: list[Path]) -> Library:
    parameters = dict(library.top.parameters)
    reader = Reader()
    for file in files:
        parameters |= parse_blocks(reader.read(file)).parameters
    for name, value in switches.items():
        known = parameters.get(name.lower())
        if known is None:
            raise InputError(f"[variation] sets {name}, which the library does not define")
        parameters[name.lower()] = known._replace(expression=repr(value))
    sha256 = hashlib.sha256(repr((library.sha256, switches, *reader.hashes.values())).encode())
    return Library(replace(library.top, parameters=parameters), library.scale, sha256.hexdigest())


def _load_library(files: _Files) -> Library:
    # The reader's own text is in the key, so a change to it cannot meet a stale parse.
    key = hashlib.sha256(repr(files).encode() + Path(statements.__file__).read_bytes())
    memo = pdk_folder() / "parsed" / f"{key.hexdigest()[:32]}.json"
    found, sha256 = _recall(memo) or _read_and_remember(files, memo)
    top = parse_blocks(found)
    for element in top.elements:
        raise element.error("a library with elements outside any subcircuit is not supported")
    return Library(top, _scale(top), sha256)


def scale_option(directive: Statement) -> float | None:
    """The value of `scale` if the statement is an `.option` line that sets it."""
    if not directive.keyword.startswith(".opt"):
        return None
    text = directive.fields()[1].get("scale")
    value = number(text.split()[0]) if text else None
    if text is not None and not value:
        raise directive.error("scale must be a plain number")
    return value


def _scale(top: Block) -> float:
    scale = 1.0
    for directive in top.directives:
        words, assignments = directive.fields()
        only_scale = set(words[1:]) <= {"parser"} and list(assignments) == ["scale"]
        if not only_scale or not (value := scale_option(directive)):
            raise directive.error(f"`{directive.text[:60]}` in a library is not supported")
        scale = value
    return scale


def _stamp(path: Path) -> list[int]:
    status = path.stat()
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns]


def _recall(memo: Path) -> tuple[list[Statement], str] | None:
    with contextlib.suppress(OSError, ValueError):
        checksum, _, body = memo.read_bytes().partition(b"\n")
        if hashlib.sha256(body).hexdigest().encode() == checksum:
            stamps, rows, sha256 = json.loads(body)
            if all(_stamp(Path(file)) == stamp for file, stamp in stamps.items()):
                return [Statement(*row) for row in rows], sha256
    return None


def _read_and_remember(files: _Files, memo: Path) -> tuple[list[Statement], str]:
    reader = Reader()
    found = [statement for file in files for statement in reader.read(*file)]
    sha256 = hashlib.sha256("".join(reader.hashes.values()).encode()).hexdigest()
    stamps = {str(file): _stamp(file) for file in reader.hashes}
    body = json.dumps([stamps, found, sha256]).encode()
    with contextlib.suppress(OSError):  # a read-only PDK folder only costs time
        write_whole(memo, hashlib.sha256(body).hexdigest().encode() + b"\n" + body)
    return found, sha256
