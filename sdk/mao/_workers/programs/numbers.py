"""Numbers as solvers print them. One that could mean two things is refused."""

import math
import re
from dataclasses import dataclass
from decimal import Decimal

from mao._model.variables import Value

NOTATIONS = ("plain", "spice", "comma")
# Fortran leaves out the letter before an exponent of three digits.
_NUMBER = re.compile(
    r"(?P<mantissa>[-+]?(?:\d+\.?\d*|\.\d+))"
    r"(?:[eEdDqQ](?P<power>[-+]?\d{1,4})|(?<=\d)(?P<bare>[-+]\d{3})(?!\d))?"
    r"\s*(?P<unit>(?:[^\W\d_]|[%°])\S*)?"
)
_NAN = re.compile(r"[-+]?(?:[qs]?nan[qs]?(?:\(\w*\))?|1\.#(?:ind|[qs]nan)\d*)|\*+", re.IGNORECASE)
_INFINITY = re.compile(r"([-+]?)(?:inf|infinity|∞|1\.#inf\d*)", re.IGNORECASE)
_SPICE = re.compile(r"meg|mil|[afpnuµμmkxgt]", re.IGNORECASE)
_SCALES = {"a": "1e-18", "f": "1e-15", "p": "1e-12", "n": "1e-9", "m": "1e-3", "k": "1e3"}
_SCALES |= {"u": "1e-6", "µ": "1e-6", "μ": "1e-6", "mil": "25.4e-6", "meg": "1e6", "x": "1e6"}
_SCALES |= {"g": "1e9", "t": "1e12"}
_PREFIXES = "fpnuµμmckMGT"
_BOOLEANS = dict.fromkeys(("true", "t", "yes", "y", "on", "1"), True)
_BOOLEANS |= dict.fromkeys(("false", "f", "no", "n", "off", "0"), False)


class Unreadable(Exception):
    """Why a result has no value."""


@dataclass(frozen=True)
class Expected:
    """What is known of a result before it is read."""

    notation: str = "plain"
    unit: str = ""
    boolean: bool = False
    output: bool = False
    """It is only kept, so a text will do."""

    def value(self, text: str) -> Value:
        """NaN for a field that overflowed into stars."""
        if self.boolean:
            if (flag := _BOOLEANS.get(text.strip(" .").lower())) is not None:
                return flag
            if self._number(text) not in (0, 1):
                raise Unreadable(f"expected true or false, got {text!r}")
        try:
            return self._number(text)
        except Unreadable:
            if not self.output or not text:
                raise
            return {"true": True, "false": False}.get(text.lower(), text)

    def check_unit(self, unit: str) -> None:
        """Refuse a multiple of the study's unit. Any other word may not be a unit at all."""
        if self.unit and unit != self.unit and _stems(unit) & _stems(self.unit):
            raise Unreadable(f"it is in {unit}, but the study's unit is {self.unit}")

    def _number(self, text: str) -> int | float:
        plain = text.strip().replace("\u2212", "-")
        if _NAN.fullmatch(plain):
            return math.nan
        if match := _INFINITY.fullmatch(plain):
            return float(f"{match[1]}inf")
        if self.notation == "comma":
            plain = plain.translate(str.maketrans(",.", ".,"))
        match = _NUMBER.fullmatch(plain)
        if not match or (match["bare"] and "." not in match["mantissa"]):
            comma = self.notation != "comma" and re.fullmatch(r"[-+]?\d*,\d+([eE].*)?", plain)
            hint = '; if that is a decimal comma, add notation = "comma"' if comma else ""
            raise Unreadable(f"expected a number, got {text[:60]!r}{hint}")
        if re.fullmatch(r"[-+]?\d{1,18}", plain):
            return int(plain)
        number = Decimal(f"{match['mantissa']}e{match['power'] or match['bare'] or 0}")
        return float(number * self._scale(text, match))

    def _scale(self, text: str, match: re.Match[str]) -> Decimal:
        unit = match["unit"] or ""
        attached = unit and not match.string[match.start("unit") - 1].isspace()
        suffix = _SPICE.match(unit) if attached else None
        if suffix and self.notation == "spice" and not re.search(r"\d", unit):
            return Decimal(_SCALES[suffix[0].lower()])
        self.check_unit(unit)
        # A cut exponent, a code such as 4k7, or SPICE's 4.7k.
        if attached and unit != self.unit and (suffix or re.search(r"\d|^[eEdD][-+]?$", unit)):
            raise Unreadable(
                f"expected a number, got {text[:60]!r}; if {unit} is its unit, state that in "
                '`units`, and if it is a SPICE scale factor, add notation = "spice"'
            )
        return Decimal(1)


def looks_numeric(text: str) -> bool:
    """Whether a field is meant as a number, in any notation, be it readable or not."""
    return bool(
        re.fullmatch(r"[-+\u2212]?[.,]?\d[\d.,]*(?:[eEdD]?[-+]?\d+)?[^\W\d]{0,3}", text)
        or _NAN.fullmatch(text)
        or _INFINITY.fullmatch(text)
    )


def _stems(unit: str) -> set[str]:
    return {unit, unit[1:]} if len(unit) > 1 and unit[0] in _PREFIXES else {unit}
