"""How a converter is put together from cells. A design file and its annotation share this."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from charz._schema import Hertz, Name, Seconds, Table, Volts


class TmAdc(Table):
    kind: Literal["tm-adc"]
    """The converter."""
    oscillator: Name
    """The VCRO's cell. It needs a table against control that covers the input range."""
    coarse: Name
    """The coarse chains' element. It needs `chain`."""
    fine: Name
    """The fine line's cell. It needs `chain`."""
    tapped: Name | None = None
    """The tapped delay with its multiplexer. Default: ideal."""
    tapped_elements: Annotated[int, Field(ge=2)] = 8
    """The elements in that cell."""
    stage: Name | None = None
    """The subtracting stage. Default: ideal."""
    fine_line: Name | None = None
    """The looped line with its flip-flops. Default: ideal."""
    gates: Name | None = None
    """Four of the logic's inverters, which the other cells are `like`. Default: not sized."""
    gated: Name | None = None
    """The coarse element on a power gate."""
    input_range: Annotated[Volts, Field(gt=0)]
    """Peak to peak at each oscillator. The two are driven in antiphase."""
    bits: Annotated[int, Field(ge=8, le=10)] = 10
    """The resolution."""
    osr: Annotated[int, Field(ge=1, le=1_000_000)] | None = None
    """Periods counted at 10 bits. Default: the most that fit the codes."""
    lsb: Seconds | None = None
    """Default: the one that the measured delays miss least."""
    settling_cycles: Annotated[int, Field(ge=0)] = 10
    """Periods skipped before counting."""
    trailing_cycles: Annotated[int, Field(ge=0)] = 4
    """Periods run after it."""
    calibrate: bool = False
    """Calibrate the mismatch-free chip too."""
    monotonic: bool = False
    """Keep codes in order across the coarse thresholds."""
    interleave: Annotated[int, Field(ge=1, le=64)] = 1
    """ATCs that share the TDC."""
    power_gate: bool = False
    """Cut the idle chains off."""
    completion_detection: bool = False
    """Read out when the TDC is done, not after its longest time."""
    tone: Hertz = 50.0
    """The test tone."""
    chips: Annotated[int, Field(ge=0, le=100_000)] = 40
    """Chips to draw with mismatch."""

    @model_validator(mode="after")
    def _has_its_cells(self) -> Self:
        if self.power_gate and self.gated is None:
            raise ValueError("power_gate needs `gated`, a measured cell with the gate")
        return self

    def needs(self) -> dict[str, str]:
        """The cells that it is built from, and the bench that each must be measured on."""
        benches = {"oscillator": "oscillator", "stage": "stage", "fine_line": "fine_line"}
        benches |= dict.fromkeys(("coarse", "fine", "tapped", "gates", "gated"), "delay")
        return {name: bench for role, bench in benches.items() if (name := getattr(self, role))}


Converter = TmAdc
