"""Quantities as people type and read them: `0.5`, `500m`, `500 mV`."""

import math
import re
from decimal import Decimal
from numbers import Real

from charz._errors import InputError

_EXPONENTS = {
    "a": -18, "f": -15, "p": -12, "n": -9, "u": -6, "µ": -6, "μ": -6, "m": -3,
    "": 0, "k": 3, "K": 3, "M": 6, "meg": 6, "Meg": 6, "MEG": 6, "G": 9, "T": 12,
}  # fmt: skip
_PREFIXES = dict(zip(range(-18, 13, 3), [*"afpnµm", "", *"kMGT"], strict=True))
_SPELLINGS = {
    "°C": ("°C", "C"),
    "S/s": ("S/s", "Hz"),
    "Ω": ("Ω", "\N{OHM SIGN}", "ohm"),
    "1/V": ("/V",),
    "1/Hz": ("/Hz",),
}
_UNPREFIXED = {"", "dB", "bit", "LSB", "cycle", "dB/decade", "°C", "1/Hz", "1/V", "dBc", "dBc/Hz"}
_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?)\s*(.*)")


def parse_quantity(given: object, unit: str) -> float:
    """The value in SI units without a prefix."""
    if isinstance(given, bool) or not isinstance(given, str | Real):
        raise InputError(f"expected a number, got {given!r}")
    value = _parse_text(given, unit) if isinstance(given, str) else float(given)
    if not math.isfinite(value):
        raise InputError(f"{given!r} is not a finite number")
    return value


def _parse_text(text: str, unit: str) -> float:
    match = _QUANTITY.fullmatch(text.strip().replace("\N{MINUS SIGN}", "-"))
    if match:
        digits, suffix = match.groups()
        # SPICE reads a lone M as milli and F as femto; SI reads them as mega and farad.
        if suffix in ("M", "F"):
            raise InputError(
                f"{text!r} means one thing in SPICE and another in SI; use an exponent"
            )
        if unit == "m²" and suffix:
            length = suffix.removesuffix("²").removesuffix("2").removesuffix("^")
            return _parse_text(f"1{length}", "m") ** 2 * float(digits)
        for spelling in (*_SPELLINGS.get(unit, (unit,)), ""):
            prefix = suffix.removesuffix(spelling)
            if suffix.endswith(spelling) and prefix in _EXPONENTS:
                return float(Decimal(digits).scaleb(_EXPONENTS[prefix]))
    example = "0.5" if unit in _UNPREFIXED else f"0.5, 500m or 500 m{unit}"
    raise InputError(f"cannot read {text!r} as a number{unit and f' in {unit}'}; write {example}")


def unit_in(given: object) -> str:
    """The unit that a template's parameter is written in, if any."""
    text = given.strip() if isinstance(given, str) else ""
    units = ("Ω", "F", "A", "V", "s", "Hz")
    return next((u for u in units if text.endswith(_SPELLINGS.get(u, u))), "")


def takes_prefix(unit: str) -> bool:
    return unit not in _UNPREFIXED


def format_quantity(value: float, unit: str, digits: int = 4) -> str:
    """The value with an SI prefix, for people to read."""
    if unit == "m²":
        return f"{value * 1e12:.{digits}g} µm²"
    if unit == "" and float(value).is_integer():
        return f"{value:.0f}"
    rounded = float(f"{value:.{digits}g}")
    exponent = 3 * math.floor(math.log10(abs(rounded)) / 3) if rounded else 0
    if unit in _UNPREFIXED or exponent not in _PREFIXES:
        return f"{rounded:.{digits}g} {unit.removeprefix('1')}".strip()
    return f"{rounded / 10**exponent:.{digits}g} {_PREFIXES[exponent]}{unit}"
