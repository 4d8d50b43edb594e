"""A content-addressed store on disk that several runs can share."""

import hashlib
from pathlib import Path

from charz._errors import ToolError
from charz._files import cache_folder, write_whole

_CHECKSUM_BYTES = hashlib.sha256().digest_size


def key_of(*parts: str) -> str:
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()


class Cache:
    def __init__(self) -> None:
        self.folder = cache_folder()

    def get(self, key: str) -> bytes | None:
        """The entry, or None if it is missing or damaged."""
        try:
            entry = self._path(key).read_bytes()
        except OSError:
            return None
        content = entry[_CHECKSUM_BYTES:]
        return content if hashlib.sha256(content).digest() == entry[:_CHECKSUM_BYTES] else None

    def put(self, key: str, content: bytes) -> None:
        self._write(self._path(key), hashlib.sha256(content).digest() + content)

    def keep_deck(self, deck: str) -> Path:
        """Save a failed deck where the user can rerun it."""
        path = self.folder / "failed" / f"{key_of(deck)[:16]}.cir"
        self._write(path, deck.encode())
        return path

    def _path(self, key: str) -> Path:
        return self.folder / key[:2] / key[2:]

    def _write(self, path: Path, content: bytes) -> None:
        try:
            write_whole(path, content)
        except OSError as error:
            raise ToolError(
                f"cannot write to the cache {self.folder}: {error.strerror}; "
                "set CHARZ_CACHE to another folder"
            ) from error
