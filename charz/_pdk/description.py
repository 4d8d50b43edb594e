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
    version: Annotated[str, Field(pattern=r"^[0-9][A-Za-z0-9.]*$")]
    sha256: Annotated[str, Field(pattern=r"^[0-9a-f]{64}$")]
    library: str
    unpack: list[str]


class Geometry(Table):
    grid: Metres
    diffusion: Metres


class Variation(Table):
    mismatch: dict[SpiceName, float] = {}
    process: dict[SpiceName, float] = {}
    process_section: SpiceName | None = None
    multiplier: SpiceName | None = None
    mismatch_sets: dict[Name, str] = {}


class Description(Table):
    format_version: int
    name: Name
    title: str = ""
    library: Path | None = None
    installed: list[str] = []
    prelude: list[str] = []
    wheel: Wheel | None = None
    corners: dict[Corner, SpiceName]
    supply: Volts
    geometry: Geometry
    variation: Variation = Variation()
    nmos: dict[Name, SpiceName] = {}
    pmos: dict[Name, SpiceName] = {}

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
