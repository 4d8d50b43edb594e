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
_AXIS = Field(max_length=1000)


class Conditions(Table):
    corner: Annotated[list[str], one_or_more(str)] = ["tt"]
    """`tt`, `ff`, `ss`, `fs` or `sf`; one or a list."""
    vdd: Annotated[list[Volts], one_or_more(Volts)] | None = None
    """One supply or a list. Default: the PDK's."""
    temp: Annotated[list[Celsius], one_or_more(Celsius)] = [27.0]
    """One temperature or a list."""


class Tables(Table):
    control: Annotated[list[Volts], _AXIS] = []
    """Control voltages. An oscillator's tuning curve."""
    vdd: Annotated[list[Volts], _AXIS] = []
    """Supplies."""
    load: Annotated[list[Farads], _AXIS] = []
    """Loads. With `slew` they make one two-way table."""
    slew: Annotated[list[Seconds], _AXIS] = []
    """Input ramps."""


class TransistorRange(Table):
    roles: list[Name] | None = None
    """Device roles to choose from. Default: the present one."""
    w: tuple[Metres, Metres] | None = None
    """Lowest and highest width of one finger. Default: a quarter to four times the present."""
    l: tuple[Metres, Metres] | None = None  # noqa: E741
    """The same for the length."""
    m: tuple[PositiveInt, PositiveInt] | None = None
    """The same for the number of parallel copies. Default: 1 to four times the present."""
    nf: tuple[PositiveInt, PositiveInt] | None = None
    """Vary the number of fingers instead of `m`."""

    @model_validator(mode="after")
    def _is_searchable(self) -> Self:
        if self.m and self.nf:
            raise ValueError("vary m or nf, not both")
        if any(pair and pair[0] > pair[1] for pair in (self.w, self.l, self.m, self.nf)):
            raise ValueError("a range is [lowest, highest]")
        return self


class CellSizing(Table):
    minimise: str | None = None
    """The metric to minimise. Default: power."""
    only_to_pass: bool = False
    """Minimise nothing: keep the sizes if they meet the specs, else take the first that do."""
    control: tuple[Volts, Volts] | None = None
    """Lowest and highest control voltage. Default: fixed."""
    transistors: dict[str, TransistorRange] | None = None
    """The transistors to vary, by parameter. Default: all."""
    integers: dict[str, tuple[PositiveInt, PositiveInt]] = {}
    """Lowest and highest value of whole-number parameters, varied in steps of two."""
    evaluations: Annotated[int, Field(ge=0, le=100_000)] = 60
    """The most simulations in the search, after the first twelve."""


class Layout(Table):
    wiring: dict[str, Farads] = {}
    """Capacitance to ground by node of the subcircuit. A name may hold `*`."""
    netlist: Path | None = None
    """An extracted netlist with the same pins, measured in place of the cell."""
    subckt: str | None = None
    """Its subcircuit."""


class CellDesign(Table):
    template: Name | None = None
    """A built-in template, or one in the design's `templates` folder."""
    netlist: Path | None = None
    """A SPICE file, in place of a template."""
    subckt: str | None = None
    """Default: the one subcircuit that no other uses."""
    bench: Bench
    """How it is measured."""
    pins: dict[str, str | float]
    """Each pin's role. `q*` stands for every other pin that starts with q."""
    parameters: dict[str, JsonValue] = {}
    """What the template asks for. A transistor is `{ role, w, l }`, with optional `nf` and `m`."""
    like: Annotated[list[Name], one_or_more(str)] = []
    """Cells whose parameters it shares."""
    load: Farads = 0.0
    """On the output."""
    slew: Seconds = DEFAULT_SLEW
    """The input's whole ramp, 0 to 100 %."""
    rest: Seconds | None = None
    """Time since the opposite edge. Default: for ever."""
    chain: Annotated[int, Field(ge=4, le=64, multiple_of=4)] | None = None
    """Also measure it in chains up to this long. A multiple of 8 if it inverts, else of 4."""
    tables: Tables = Tables()
    """Settings at which to measure it again."""
    layout: Layout | None = None
    """Layout effects. The report compares before and after."""
    size: CellSizing | None = None
    """What `charz size` may vary."""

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
    """Higher supplies that `charz size` may fall back on."""


class Design(Table):
    format_version: int
    """1."""
    name: str
    """The report's title."""
    pdk: str = DEFAULT_PDK
    """A built-in PDK, or a description file."""
    templates: Path | None = None
    """A folder of your own `NAME.spice.j2` files."""
    size: Sizing = Sizing()
    """Options for `charz size`."""
    conditions: Conditions = Conditions()
    """Every combination is measured."""
    analysis: Analysis = Analysis()
    """Noise and variation. Each key is also a flag or an argument."""
    cells: Annotated[dict[Name, CellDesign], Field(min_length=1)]
    """By name."""
    converter: Converter | None = None
    """The system model to run on the cells."""
    specs: dict[str, Specs] = {}
    """Limits by cell, or `adc` for the converter, and then by metric."""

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
