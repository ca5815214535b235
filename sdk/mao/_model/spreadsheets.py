"""Keeping text from becoming a formula when a spreadsheet opens a CSV file."""

import re

# A spreadsheet set to another delimiter starts a cell after a semicolon, tab or line break too.
_CELL_START = r"(?:^|(?<=[;\t\r\n]))"
_RISKY = r"(?=[ \t\"]*[-=+@'\uff0d\uff1d\uff0b\uff20])"
FORMULA_START = re.compile(_CELL_START + _RISKY)
"""The page uses it too, so it must mean the same in JavaScript."""
_GUARDED = re.compile(f"{_CELL_START}'{_RISKY}")


def guard(text: str) -> str:
    """The text with an apostrophe before whatever could start a formula."""
    return FORMULA_START.sub("'", text)


def unguard(text: str) -> str:
    """The inverse of `guard`."""
    return _GUARDED.sub("", text)
