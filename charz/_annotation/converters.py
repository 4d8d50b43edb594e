"""How a converter is put together from cells. A design file and its annotation share this."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from charz._annotation.vco_adcs import VcoAdc1, VcoAdc2, VcoAdc3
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


class StsclSar(Table):
    kind: Literal["stscl-sar"]
    """The converter."""
    comparator: Name
    """Its cell. With a table against stages, the report fits how it scales."""
    input_range: Annotated[Volts, Field(gt=0)]
    """Peak to peak, differential. The test tone fills it."""
    sample_rate: Hertz
    """Conversions a second."""
    bits: Annotated[int, Field(ge=2, le=14)] = 8
    """The resolution."""
    sampling_clocks: Annotated[int, Field(ge=0)] = 2
    """Clock periods of a conversion that are not spent on a bit."""
    tone: Hertz = 1000.0
    """The test tone."""
    chips: Annotated[int, Field(ge=0, le=100_000)] = 41
    """Chips to draw with an offset. The figures are the median chip's."""

    def needs(self) -> dict[str, str]:
        return {self.comparator: "comparator"}


Converter = Annotated[TmAdc | VcoAdc1 | VcoAdc2 | VcoAdc3 | StsclSar, Field(discriminator="kind")]
