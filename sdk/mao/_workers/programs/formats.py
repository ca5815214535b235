"""A value as the text of a field in an input deck."""

import math
import re
from decimal import Decimal

from mao._model import checks
from mao._model.errors import InvalidArgumentError
from mao._model.variables import Value

_STYLE = re.compile(
    r"(?P<align>.?[<>=^])?(?P<flags>[-+]?z?#?0?)(?P<width>\d{0,3})"
    r"(?P<digits>[,_]?(?:\.\d{1,2})?)(?P<kind>[a-zA-Z%]?)"
)
_FORTRAN, _NASTRAN = "D", "N"
_MOST_DIGITS, _FEWEST_DIGITS = 17, 3


def has_width(style: str) -> bool:
    parts = _STYLE.fullmatch(style)
    return bool(parts and parts["width"])


def field(value: Value | None, style: str, fallback: str = "") -> str:
    """As Python's `format`, but a width is never exceeded, since that would shift later columns.

    With a width alone, a real gets as many digits as fit. The kind `N` does the same with
    Nastran's short forms, and `D` is `E` with Fortran's letter. None is an inactive variable.
    """
    if isinstance(value, float) and not math.isfinite(value):
        raise InvalidArgumentError(f"its formula gives {value}")
    parts = _STYLE.fullmatch(style)
    try:
        if parts is None:
            raise ValueError
        text = _padded(fallback, parts) if value is None else _text(value, parts)
    except (ValueError, OverflowError):
        expected = f"a format that suits {value!r}, such as .3e, 10.4f, 8, 8N or 5d"
        raise checks.refuse("its format", expected, style) from None
    if parts["width"] and len(text) > int(parts["width"]):
        raise InvalidArgumentError(
            f"{text!r} does not fit in {parts['width']} columns: widen the field, ask for fewer "
            "digits, or narrow the variable's range"
        )
    return text


def _text(value: Value, parts: re.Match[str]) -> str:
    style, kind = parts[0], parts["kind"]
    if isinstance(value, bool) and not kind:
        return format(str(value).lower(), style)
    if kind == "d" and isinstance(value, float) and value.is_integer():
        return format(int(value), style)
    if kind == _FORTRAN:
        return format(value, f"{style[:-1]}E").replace("E", _FORTRAN)
    only_width = parts["width"] and not parts["digits"] and not parts["flags"]
    real = not kind and isinstance(value, float)
    if only_width and (real or (kind == _NASTRAN and not isinstance(value, str))):
        return _padded(_fitted(float(value), int(parts["width"]), kind == _NASTRAN), parts)
    return format(value, style)


def _padded(text: str, parts: re.Match[str]) -> str:
    return format(text, f"{(parts['align'] or '>').replace('=', '>')}{parts['width']}")


def _fitted(number: float, width: int, nastran: bool) -> str:
    """Always with a point, without which Fortran would take it for a whole number or scale it."""
    for digits in range(_MOST_DIGITS, _FEWEST_DIGITS - 1, -1):
        rounded = Decimal(f"{Decimal(repr(number)):.{digits - 1}e}").normalize()
        mantissa, power = f"{rounded:e}".split("e")
        fixed, mantissa = (
            each if "." in each else f"{each}." for each in (f"{rounded:f}", mantissa)
        )
        if nastran:
            forms = [re.sub(r"^(-?)0(?=\.\d)", r"\1", fixed), mantissa + power]
        else:
            forms = [fixed + "0" * fixed.endswith("."), fixed, f"{mantissa}E{int(power)}"]
        for form in forms:
            if len(form) <= width:
                return form
    return min(forms, key=len)
