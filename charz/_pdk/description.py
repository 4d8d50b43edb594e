"""The TOML file that describes a PDK."""

from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, model_validator

from charz._errors import InputError, unknown
from charz._files import shipped
from charz._schema import Corner, Metres, Name, SpiceName, Table, Volts, read_toml

_FORMAT_VERSION = 1


class Wheel(Table):
    package: Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9._-]*$")]
    """On the package index."""
    version: Annotated[str, Field(pattern=r"^[0-9][A-Za-z0-9.]*$")]
    """Pinned."""
    sha256: Annotated[str, Field(pattern=r"^[0-9a-f]{64}$")]
    """Of the wheel."""
    library: str
    """The library's path inside it."""
    unpack: list[str]
    """Patterns of the files to keep."""


class Geometry(Table):
    grid: Metres
    """Widths and lengths are multiples of it."""
    diffusion: Metres
    """The length of a source or drain, for junction areas."""


class Variation(Table):
    mismatch: dict[SpiceName, float] = {}
    """Parameters that turn mismatch on."""
    process: dict[SpiceName, float] = {}
    """Parameters that turn process variation on."""
    process_section: SpiceName | None = None
    """The library's section for process variation. Default: the one for `tt`."""
    multiplier: SpiceName | None = None
    """The device parameter that must equal `m` for mismatch to fall."""
    mismatch_sets: dict[Name, str] = {}
    """By name, a pattern of parameter files, relative to the library."""


class Description(Table):
    format_version: int
    """1."""
    name: Name
    """Its short name."""
    title: str = ""
    """Its long name."""
    library: Path | None = None
    """The library file, relative to this one."""
    installed: list[str] = []
    """Its places under `$PDK_ROOT`."""
    prelude: list[str] = []
    """Files to read first, relative to the library."""
    wheel: Wheel | None = None
    """Where to fetch it from."""
    corners: dict[Corner, SpiceName]
    """The library's `.lib` section for each corner."""
    supply: Volts
    """The default supply."""
    geometry: Geometry
    """Layout rules."""
    variation: Variation = Variation()
    """How the library draws its statistics."""
    nmos: dict[Name, SpiceName] = {}
    """A subcircuit or model for each role."""
    pmos: dict[Name, SpiceName] = {}
    """The same for PMOS."""

    @model_validator(mode="after")
    def _has_a_source(self) -> Self:
        if not (self.library or self.installed or self.wheel):
            raise ValueError("say where the models are, with `library`, `installed` or `[wheel]`")
        return self


def built_in_pdks() -> list[str]:
    return sorted(path.stem for path in shipped("models").glob("*.toml"))


def read_description(pdk: str | Path) -> Description:
    """A built-in PDK by name, or any other by the path of its description."""
    if pdk in built_in_pdks():
        path = shipped("models") / f"{pdk}.toml"
    elif Path(pdk).suffix.lower() == ".toml":
        path = Path(pdk)
    else:
        raise InputError(unknown("PDK", str(pdk), built_in_pdks()))
    description = read_toml(Description, path, _FORMAT_VERSION)
    if description.library is None:
        return description
    library = (path.parent / description.library.expanduser()).absolute()
    return description.model_copy(update={"library": library})
