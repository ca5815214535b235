"""Keeping values as they are in a spreadsheet: in a CSV file that it opens, and in a workbook."""

import re

# A spreadsheet set to another delimiter starts a cell after a semicolon, tab or line break too.
_CELL_START = r"(?:^|(?<=[;\t\r\n]))"
_RISKY = r"(?=[ \t\"]*[-=+@'\uff0d\uff1d\uff0b\uff20])"
FORMULA_START = re.compile(_CELL_START + _RISKY)
"""The page uses it too, so it must mean the same in JavaScript."""
_GUARDED = re.compile(f"{_CELL_START}'{_RISKY}")

NUMBER_AS_TEXT = re.compile(r"-?(?:[1-9][0-9]{15,}|inf)")
"""What a workbook cannot hold as a number: Excel keeps 15 digits, and has no infinity."""
NUMBER_AS_TEXT_FORMAT = "0"
"""The number format that sets such a cell apart from real text."""

_NOT_FOR_XML = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")
_ESCAPED = re.compile(r"_x([0-9A-Fa-f]{4})_")


def guard(text: str) -> str:
    """The text with an apostrophe before whatever could start a formula."""
    return FORMULA_START.sub("'", text)


def unguard(text: str) -> str:
    """The inverse of `guard`."""
    return _GUARDED.sub("", text)


def escape(text: str) -> str:
    """The text as a workbook stores it, with `_x001B_` for a character that XML cannot hold."""
    return _NOT_FOR_XML.sub(lambda match: f"_x{ord(match[0]):04X}_", text)


def unescape(text: str) -> str:
    """The inverse of `escape`. Two surrogates become one character, and a lone one U+FFFD."""
    text = _ESCAPED.sub(lambda match: chr(int(match[1], 16)), text)
    return text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
