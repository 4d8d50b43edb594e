"""The design file."""

from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, JsonValue, PositiveInt, model_validator

from charz._annotation.cells import Bench
from charz._annotation.converters import Converter
from charz._annotation.specs import CONVERTER, Specs
from charz._annotation.units import METRICS
from charz._benches.options import Analysis
from charz._benches.setup import DEFAULT_SLEW
from charz._errors import InputError, unknown
from charz._files import shipped
from charz._schema import (
    Celsius,
    Farads,
    Metres,
    Name,
    Seconds,
    Table,
    Volts,
    one_or_more,
    read_toml,
)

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


class TransistorRange(Table):
    roles: list[Name] | None = None
    w: tuple[Metres, Metres] | None = None  # of one finger
    l: tuple[Metres, Metres] | None = None  # noqa: E741
    m: tuple[PositiveInt, PositiveInt] | None = None
    nf: tuple[PositiveInt, PositiveInt] | None = None

    @model_validator(mode="after")
    def _is_searchable(self) -> Self:
        if self.m and self.nf:
            raise ValueError("vary m or nf, not both")
        if any(pair and pair[0] > pair[1] for pair in (self.w, self.l, self.m, self.nf)):
            raise ValueError("a range is [lowest, highest]")
        return self


class CellSizing(Table):
    minimise: str | None = None
    control: tuple[Volts, Volts] | None = None
    transistors: dict[str, TransistorRange] | None = None
    integers: dict[str, tuple[PositiveInt, PositiveInt]] = {}
    evaluations: Annotated[int, Field(ge=0, le=100_000)] = 60


class Layout(Table):
    wiring: dict[str, Farads] = {}
    netlist: Path | None = None
    subckt: str | None = None


class CellDesign(Table):
    template: Name | None = None
    netlist: Path | None = None
    subckt: str | None = None
    bench: Bench
    pins: dict[str, str | float]
    parameters: dict[str, JsonValue] = {}
    like: Annotated[list[Name], one_or_more] = []
    load: Farads = 0.0
    slew: Seconds = DEFAULT_SLEW
    rest: Seconds | None = None
    chain: Annotated[int, Field(ge=4, le=64, multiple_of=4)] | None = None
    tables: Tables = Tables()
    layout: Layout | None = None
    size: CellSizing | None = None

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if (self.template is None) == (self.netlist is None):
            raise ValueError("give either a template or a netlist")
        if self.netlist and (self.parameters or self.like or self.size):
            raise ValueError("a netlist has no parameters to set or size")
        if self.bench != "delay" and (self.chain or self.rest or self.tables.slew):
            raise ValueError("only a delay cell has a chain, a rest or a table against slew")
        if self.bench not in ("oscillator", "delay") and (self.size or self.tables.load):
            raise ValueError("only oscillators and delay cells are sized or tabled against load")
        return self

    def metrics(self) -> list[str]:
        return [*METRICS[self.bench], *(METRICS["chain"] if self.chain else ())]


class Sizing(Table):
    vdd: list[Volts] = []


class Design(Table):
    format_version: int
    name: str
    pdk: str = DEFAULT_PDK
    templates: Path | None = None
    size: Sizing = Sizing()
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
        for name, cell in self.cells.items():
            for other in set(cell.like) - self.cells.keys():
                raise ValueError(f"cells.{name}.like: {unknown('cell', other, self.cells)}")
            cost = cell.size and cell.size.minimise
            if cost and cost not in metrics[name]:
                raise ValueError(f"cells.{name}.size: {unknown('metric', cost, metrics[name])}")
        if self.converter:
            metrics[CONVERTER] = list(METRICS[self.converter.kind])
            for name, bench in self.converter.needs().items():
                if name not in self.cells:
                    raise ValueError(f"converter: {unknown('cell', name, self.cells)}")
                if self.cells[name].bench != bench:
                    raise ValueError(f"converter: {name} must be on the {bench} bench")
            if (tapped := self.converter.tapped) and self.cells[tapped].template == "tapped_delay":
                elements = self.cells[tapped].parameters.get("tap4")
                if elements != self.converter.tapped_elements:
                    raise ValueError(f"converter: tapped_elements must equal {tapped}'s tap4")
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
    return read_toml(Design, path, FORMAT_VERSION)
