"""`charz pdk`."""

from pathlib import Path

from charz._pdk.description import built_in_pdks, read_description
from charz._pdk.install import ensure_library, find_library


def install_pdk(pdk: str | Path) -> Path:
    """Fetch a PDK's models unless they are there already, and return its library file."""
    return ensure_library(read_description(pdk))


def list_pdks() -> dict[str, Path | None]:
    """Each built-in PDK's library file, or None if it is not installed."""
    return {name: find_library(read_description(name)) for name in built_in_pdks()}
