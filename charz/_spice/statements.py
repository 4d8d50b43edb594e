"""SPICE text as a list of whole statements, with `.include` and `.lib` followed."""

import hashlib
import os
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from charz._errors import InputError, unknown
from charz._files import decode, read_bytes

_DEEPEST_INCLUDE, _MOST_INCLUDES = 50, 10_000
_TRAILING_COMMENT = re.compile(r"(?:;|(?:^|\s)(?:\$|//)).*")
_ARGUMENT = re.compile(r"\"([^\"]*)\"|'([^']*)'|(\S+)")
_ASSIGNED_NAME = re.compile(r"(?:^|(?<=[\s,(}']))([a-z_][\w.]*)\s*=(?!=)")


class Statement(NamedTuple):
    """One line with its continuations joined and its comments removed."""

    file: str
    line: int
    text: str

    @property
    def keyword(self) -> str:
        return self.text.split(maxsplit=1)[0].lower()

    @property
    def place(self) -> str:
        return f"{self.file}:{self.line}"

    def error(self, message: str) -> InputError:
        return InputError(f"{self.place}: {message}")

    def fields(self) -> tuple[list[str], dict[str, str]]:
        """The leading words, and the `name=expression` pairs after them, in lower case."""
        head, *pairs = _ASSIGNED_NAME.split(self.text.lower())
        words = [word for word in head.split() if word != "params:"]
        expressions = (expression.strip().removesuffix(",") for expression in pairs[1::2])
        return words, dict(zip(pairs[::2], expressions, strict=True))


def split_statements(text: str, file: str) -> list[Statement]:
    joined: list[tuple[int, list[str]]] = []
    for number, raw in enumerate(text.split("\n"), start=1):
        line = raw.strip()
        if ";" in line or "$" in line or "//" in line:
            line = _without_comment(line)
        if not line or line[0] == "*":
            continue
        if line[0] != "+":
            joined.append((number, [line]))
        elif joined:
            joined[-1][1].append(line[1:])
        else:
            raise InputError(f"{file}:{number}: a continuation line with nothing to continue")
    return [Statement(file, number, " ".join(parts)) for number, parts in joined]


def _without_comment(line: str) -> str:
    # A quoted path may hold the characters that start a comment.
    keep = line.rfind('"') + 1 if line.lower().startswith((".inc", ".lib")) else 0
    return (line[:keep] + _TRAILING_COMMENT.sub("", line[keep:])).strip()


class Reader:
    """Reads files and all that they include, and remembers which files those were."""

    def __init__(self, skips: Callable[[Statement, Path], bool] = lambda *_: False) -> None:
        self.hashes: dict[Path, str] = {}
        self._skips = skips
        self._followed = 0
        self._files: dict[Path, list[Statement]] = {}
        self._open: list[tuple[Path, str | None]] = []

    def read(self, path: Path, section: str | None = None) -> Iterator[Statement]:
        return self.expand(self._statements(path), path, section)

    def expand(
        self, statements: list[Statement], path: Path, section: str | None = None
    ) -> Iterator[Statement]:
        self._open.append((path.resolve(), section))
        for statement in _in_section(statements, section, path):
            if statement.keyword in (".include", ".inc", ".lib"):
                yield from self._follow(statement, path.parent)
            else:
                yield statement
        self._open.pop()

    def _statements(self, path: Path) -> list[Statement]:
        if path not in self._files:
            data = read_bytes(path)
            self.hashes[path] = hashlib.sha256(data).hexdigest()
            self._files[path] = split_statements(decode(data, path), os.path.normpath(path))
        return self._files[path]

    def _follow(self, statement: Statement, folder: Path) -> Iterator[Statement]:
        arguments = _arguments(statement)
        if len(arguments) != (2 if statement.keyword == ".lib" else 1):
            raise statement.error("expected `.include FILE` or `.lib FILE SECTION`")
        path = folder / os.path.expanduser(os.path.expandvars(arguments[0]))  # noqa: PTH111
        section = arguments[1].lower() if arguments[1:] else None
        if self._skips(statement, path):
            return
        if not path.is_file():
            raise statement.error(f"the included file {path} does not exist")
        self._followed += 1
        if len(self._open) > _DEEPEST_INCLUDE or self._followed > _MOST_INCLUDES:
            raise statement.error(
                f"includes nest over {_DEEPEST_INCLUDE} deep, or number over {_MOST_INCLUDES}"
            )
        if (path.resolve(), section) in self._open:
            raise statement.error(f"include loop: {path.name} is already being read")
        yield from self.read(path, section)


def _arguments(statement: Statement) -> list[str]:
    return ["".join(groups) for groups in _ARGUMENT.findall(statement.text)[1:]]


def _in_section(statements: list[Statement], wanted: str | None, path: Path) -> list[Statement]:
    sections: dict[str | None, list[Statement]] = {None: []}
    current = None
    in_control = False
    for statement in statements:
        keyword = statement.keyword
        if in_control:
            in_control = keyword != ".endc"
        elif keyword == ".lib" and len(arguments := _arguments(statement)) == 1:
            current = arguments[0].lower()
            sections.setdefault(current, [])
        elif keyword == ".endl":
            current = None
        else:
            in_control = keyword == ".control"
            sections[current].append(statement)
    if wanted is not None and wanted not in sections:
        raise InputError(f"{path}: {unknown('.lib section', wanted, filter(None, sections))}")
    return sections[wanted]
