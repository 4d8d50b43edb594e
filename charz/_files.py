"""Where charz keeps things, and how it reads and writes text."""

import codecs
import os
import uuid
from pathlib import Path

import platformdirs

from charz._errors import InputError

_PACKAGE = Path(__file__).parent


def shipped(folder: str) -> Path:
    """`templates` or `models`: inside the package in a wheel, beside it in a checkout."""
    packaged = _PACKAGE / "_data" / folder
    return packaged if packaged.is_dir() else _PACKAGE.parent / folder


def cache_folder() -> Path:
    return _user_folder("CHARZ_CACHE", "results")


def pdk_folder() -> Path:
    return _user_folder("CHARZ_PDK_DIR", "pdks")


def _user_folder(variable: str, default: str) -> Path:
    chosen = os.environ.get(variable)
    folder = Path(chosen) if chosen else platformdirs.user_cache_path("charz") / default
    return folder.expanduser().absolute()


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}") from error


def read_text(path: Path) -> str:
    return decode(read_bytes(path), path)


def decode(data: bytes, path: Path) -> str:
    """Text as editors save it: UTF-8 or UTF-16 with or without a mark, else cp1252."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-16"]
    elif b"\0" in data[:2]:
        encodings = ["utf-16-be" if data[0] == 0 else "utf-16-le"]
    else:
        encodings = ["utf-8-sig", "cp1252"]
    for encoding in encodings:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")
    raise InputError(f"{path}: not a text file; save it as UTF-8")


def write_whole(path: Path, content: str | bytes) -> None:
    """Write through a rename, so that no reader ever sees half a file."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        partial.write_bytes(content.encode() if isinstance(content, str) else content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
