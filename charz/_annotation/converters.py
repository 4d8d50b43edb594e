"""How a converter is put together from cells. A design file and its annotation share this."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from charz._schema import Hertz, Name, Seconds, Table, Volts


class TmAdc(Table):
    kind: Literal["tm-adc"]
    oscillator: Name
    coarse: Name
    fine: Name
    tapped: Name | None = None
    tapped_elements: Annotated[int, Field(ge=2)] = 8
    stage: Name | None = None
    fine_line: Name | None = None
    gated: Name | None = None
    input_range: Annotated[Volts, Field(gt=0)]
    bits: Annotated[int, Field(ge=8, le=10)] = 10
    osr: Annotated[int, Field(ge=1, le=1_000_000)] | None = None
    lsb: Seconds | None = None
    settling_cycles: Annotated[int, Field(ge=0)] = 10
    trailing_cycles: Annotated[int, Field(ge=0)] = 4
    calibrate: bool = False
    monotonic: bool = False
    interleave: Annotated[int, Field(ge=1, le=64)] = 1
    power_gate: bool = False
    completion_detection: bool = False
    tone: Hertz = 50.0
    chips: Annotated[int, Field(ge=0, le=100_000)] = 40

    @model_validator(mode="after")
    def _has_its_cells(self) -> Self:
        if self.power_gate and self.gated is None:
            raise ValueError("power_gate needs `gated`, a measured cell with the gate")
        return self

    def needs(self) -> dict[str, str]:
        """The cells that it is built from, and the bench that each must be measured on."""
        benches = {"oscillator": "oscillator", "stage": "stage", "fine_line": "fine_line"}
        benches |= dict.fromkeys(("coarse", "fine", "tapped", "gated"), "delay")
        return {name: bench for role, bench in benches.items() if (name := getattr(self, role))}


Converter = TmAdc
