"""`charz model`: the behavioural converter on an annotation."""

from pathlib import Path

from charz._annotation.file import read_annotation
from charz._errors import InputError
from charz._flow.arguments import output_folder
from charz._flow.finish import outcome_of, write_outcome
from charz._flow.result import Result
from charz._schema import validate


def model(
    annotation: str | Path,
    *,
    bits: int | None = None,
    osr: int | None = None,
    tone: str | float | None = None,
    chips: int | None = None,
    seed: int | None = None,
    out: str | Path | None = None,
) -> Result:
    """Run an annotation's converter. With `out`, write `results.csv` and `report.html` there."""
    read = read_annotation(annotation)
    if read.converter is None:
        raise InputError(f"{annotation}: it describes cells but no converter")
    if seed is None:
        recorded = read.origin.options.get("seed")
        seed = recorded if isinstance(recorded, int) else 0
    if seed < 0:
        raise InputError("the seed cannot be negative")
    given = {"bits": bits, "osr": osr, "tone": tone, "chips": chips}
    changes = {name: value for name, value in given.items() if value is not None}
    converter = validate(type(read.converter), read.converter.model_dump() | changes, "options")
    # The specs were set for the converter as designed, not for another resolution or OSR.
    specs = {} if changes.keys() - {"chips", "tone"} else read.specs
    folder = None if out is None else output_folder(out)
    changed = read.model_copy(update={"converter": converter, "specs": specs})
    outcome = outcome_of(changed, seed, with_cells=False)
    if folder:
        write_outcome(outcome, folder)
    return Result(outcome)
