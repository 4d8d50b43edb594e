"""The design file."""

from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, JsonValue, model_validator

from charz._annotation.converters import Converter
from charz._annotation.specs import CONVERTER, Specs
from charz._annotation.units import METRICS
from charz._benches.options import Analysis
from charz._benches.setup import DEFAULT_SLEW, Bench
from charz._errors import InputError, unknown
from charz._files import shipped
from charz._schema import Celsius, Farads, Name, Seconds, Table, Volts, one_or_more, read_toml

FORMAT_VERSION = 1
DEFAULT_PDK = "sky130"


class Conditions(Table):
    corner: Annotated[list[str], one_or_more] = ["tt"]
    vdd: Annotated[list[Volts], one_or_more] | None = None
    temp: Annotated[list[Celsius], one_or_more] = [27.0]


class Tables(Table):
    control: list[Volts] = []
    vdd: list[Volts] = []
    load: list[Farads] = []
    slew: list[Seconds] = []


class CellDesign(Table):
    template: Name
    bench: Bench
    pins: dict[str, str | float]
    parameters: dict[str, JsonValue] = {}
    load: Farads = 0.0
    slew: Seconds = DEFAULT_SLEW
    chain: Annotated[int, Field(ge=4, le=64, multiple_of=4)] | None = None
    tables: Tables = Tables()

    @model_validator(mode="after")
    def _suits_its_bench(self) -> Self:
        if self.bench != "delay" and (self.chain or self.tables.slew):
            raise ValueError("only a delay cell has a chain or a table against slew")
        return self

    def metrics(self) -> list[str]:
        return [*METRICS[self.bench], *(METRICS["chain"] if self.chain else ())]


class Design(Table):
    format_version: int
    name: str
    pdk: str = DEFAULT_PDK
    conditions: Conditions = Conditions()
    analysis: Analysis = Analysis()
    cells: Annotated[dict[Name, CellDesign], Field(min_length=1)]
    converter: Converter | None = None
    specs: dict[str, Specs] = {}

    @model_validator(mode="after")
    def _names_exist(self) -> Self:
        if CONVERTER in self.cells:
            raise ValueError(f"cells: {CONVERTER!r} is the converter's name; choose another")
        metrics = {name: cell.metrics() for name, cell in self.cells.items()}
        if self.converter:
            metrics[CONVERTER] = list(METRICS[self.converter.kind])
            for name, bench in self.converter.needs().items():
                if name not in self.cells:
                    raise ValueError(f"converter: {unknown('cell', name, self.cells)}")
                if self.cells[name].bench != bench:
                    raise ValueError(f"converter: {name} must be on the {bench} bench")
        for subject, specs in self.specs.items():
            if subject not in metrics:
                raise ValueError(f"specs: {unknown('cell', subject, metrics)}")
            for metric in specs.keys() - metrics[subject]:
                raise ValueError(f"specs.{subject}: {unknown('metric', metric, metrics[subject])}")
        return self


def built_in_designs(pdk: str) -> dict[str, Path]:
    folders = {folder.name: folder for folder in (shipped("templates") / "designs").iterdir()}
    # A PDK without sizes of its own is tried with the default's: roles are the same in every PDK.
    folder = folders.get(pdk, folders[DEFAULT_PDK])
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def find_design(given: str | Path, pdk: str | Path | None) -> Path:
    built_in = built_in_designs(str(pdk or DEFAULT_PDK))
    if given in built_in:
        return built_in[str(given)]
    if not Path(given).suffix and not Path(given).exists():
        raise InputError(f"{unknown('design', str(given), built_in)}; or give a TOML file")
    return Path(given)


def read_design(path: Path) -> Design:
    design = read_toml(Design, path, FORMAT_VERSION)
    if design.pdk.lower().endswith(".toml"):
        return design.model_copy(update={"pdk": str(path.parent / design.pdk)})
    return design
