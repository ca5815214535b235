"""Units in a table: after a column's name, or in a row of their own under the header."""

import re
import unicodedata
from collections.abc import Iterator

from mao._model import limits

_CLOSERS = {"[": "]", "(": ")", "/": "", ",": "", "\n": ""}
_BRACKETED = re.compile(r"\[(.*)\]|\(([^()]*)\)")
_NO_UNIT = ("-", "\u2013", "\u2014")
_TYPOGRAPHY = re.compile(r"[\s*^()\u00b7\u22c5]")
_MEGA = re.compile(r"\bM(?=[^\W\d])")
_LIKE_A_VALUE = re.compile(r"[#=]|(?!1 ?/ ?[^\W\d])[-+\u2212']?[.,]?\d")
_LONGEST_TITLE = 2 * (limits.NAME_LENGTH + limits.UNIT_LENGTH)


def with_unit(name: str, unit: str | None) -> str:
    return f"{name} [{unit}]" if unit else name


def splits(title: str) -> Iterator[tuple[str, str]]:
    """Each way to read a title as a name and a unit, with the longest name first."""
    if len(title) > _LONGEST_TITLE:
        return
    title = title.strip().replace("\uff08", "(").replace("\uff09", ")")
    for at in range(len(title) - 1, 0, -1):
        if (closer := _CLOSERS.get(title[at])) is not None and title.endswith(closer):
            yield title[:at], bare(title[at + 1 :].removesuffix(closer))


def bare(unit: str) -> str:
    """Without brackets around it, and empty for the dash that stands for no unit."""
    unit = unit.strip()
    if match := _BRACKETED.fullmatch(unit):
        unit = (match[1] or match[2] or "").strip()
    return "" if unit in _NO_UNIT else unit


def is_same(unit: str, other: str) -> bool:
    """`N m` is `Nm`, `mm²` is `mm^2` and `RPM` is `rpm`, but `mPa` is not `MPa`."""
    return _plain(unit) == _plain(other)


def may_be_unit(cell: str) -> bool:
    """Unlike `12 mm`, `1/2` or `#DIV/0!`. `1/min` may be."""
    return len(cell) <= limits.UNIT_LENGTH + 2 and not _LIKE_A_VALUE.match(cell.strip())


def _plain(unit: str) -> str:
    spelt_out = _MEGA.sub("mega", unicodedata.normalize("NFKC", bare(unit)))
    return _TYPOGRAPHY.sub("", spelt_out).casefold()
