"""How a converter is put together from cells. A design file and its annotation share this."""

from typing import Annotated, Literal

from pydantic import Field

from charz._schema import Hertz, Name, Seconds, Table, Volts


class TmAdc(Table):
    kind: Literal["tm-adc"]
    oscillator: Name
    coarse: Name
    fine: Name
    input_range: Annotated[Volts, Field(gt=0)]
    bits: Annotated[int, Field(ge=8, le=10)] = 10
    osr: Annotated[int, Field(ge=1, le=1_000_000)] | None = None
    lsb: Seconds | None = None
    settling_cycles: Annotated[int, Field(ge=0)] = 10
    trailing_cycles: Annotated[int, Field(ge=0)] = 4
    tone: Hertz = 50.0
    chips: Annotated[int, Field(ge=0, le=100_000)] = 40

    def needs(self) -> dict[str, str]:
        """The cells that it is built from, and the bench that each must be measured on."""
        return {self.oscillator: "oscillator", self.coarse: "delay", self.fine: "delay"}


Converter = TmAdc
