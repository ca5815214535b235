"""Finds a column in a solver's table: CSV, or fields between spaces, alone or within a log."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

from mao._workers.programs.logs import Found, Log, fold
from mao._workers.programs.numbers import Unreadable, looks_numeric

_SPACES = " "
# Commas and spaces come late because they also occur within the cells that the others separate.
_DELIMITERS = (";", "\t", "|", ",", _SPACES)
_COMMENT = re.compile(r"\s*(?:#|%|//|!)+")
_FILLER = re.compile(r"""[\s,;|"]*|[\s|+:]*[-=_~]{3}[-=_~\s|+:]*""")
_SPACED_CELL = re.compile(r'"([^"]*)"|(\S+(?: [(\[][^\s\d()\[\]][^()\[\]]*[)\]])?)')
_UNIT = re.compile(r"(.+?)(?:\s*\[(.*)\]|\s+\((.*)\))")
_SUMMARY = re.compile(r"(?:grand |sub)?(?:totals?|sum|mean|average)\b", re.IGNORECASE)
_HINT = "`after` and `before` can mark where the table starts and ends"

Lines = list[tuple[int, str]]


@dataclass(frozen=True)
class _Layout:
    delimiter: str
    width: int
    position: int
    start: int
    """The index of the first row among the lines."""
    header: list[str]
    unit: str = ""


def column(log: Log, wanted: str | int, decimal_comma: bool) -> list[Found]:
    """The cells under a title, or in the column of this number. A doubtful row is refused."""
    lines = [(number, line) for number, line in log.lines() if not _FILLER.fullmatch(line)]
    delimiters = [each for each in _DELIMITERS if not (decimal_comma and each == ",")]
    if isinstance(wanted, int):
        layout = _by_number(lines, wanted, delimiters)
        if layout is None:
            raise log.missing("rows of numbers", "")
        if wanted > layout.width:
            line = lines[layout.start][0]
            raise Unreadable(f"{log.name}, line {line}: no column {wanted}, only {layout.width}")
    elif (layout := _by_title(log.name, lines, wanted)) is None:
        raise log.missing(f"column {wanted!r} with rows as wide as its header", wanted)
    return list(_cells(log.name, lines, layout))


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == _SPACES:
        return [quoted or bare for quoted, bare in _SPACED_CELL.findall(line)]
    if delimiter == "|":
        line = line.strip().removeprefix("|")
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        cells = [line]
    return [cell.strip() for cell in cells]


def _row(line: str, delimiter: str, width: int = 0) -> list[str]:
    """Without the empty cells past `width`, or the parentheses around a vector's components."""
    cells = _split(line, delimiter)
    while len(cells) > width and not cells[-1]:
        cells.pop()
    if delimiter == _SPACES and "(" in line:
        return [bare for cell in cells if (bare := cell.strip("()"))]
    return cells


def _titles(line: str, delimiter: str) -> list[str]:
    comment = _COMMENT.match(line)
    titles = _split(line[comment.end() :] if comment else line, delimiter)
    while titles and not titles[-1]:
        titles.pop()
    return titles


def _by_number(lines: Lines, number: int, delimiters: list[str]) -> _Layout | None:
    for index, (_, line) in enumerate(lines):
        for delimiter in delimiters:
            cells = _row(line, delimiter)
            split = len(cells) > 1 and not any(re.search(r"\d\s+[-+]?\d", cell) for cell in cells)
            if (split or delimiter == _SPACES) and cells and looks_numeric(cells[0]):
                above = _titles(lines[index - 1][1], delimiter) if index else []
                return _Layout(delimiter, len(cells), number - 1, index, above)
    return None


def _by_title(name: str, lines: Lines, title: str) -> _Layout | None:
    for index, (number, line) in enumerate(lines):
        for delimiter in _DELIMITERS if fold(title) in fold(line) else ():
            header = _titles(line, delimiter)
            places = _places(header, title)
            if not places or any(looks_numeric(each) and each[-1].isdigit() for each in header):
                continue
            layout = _Layout(delimiter, len(header), places[0][0], index, header, places[0][1])
            if (start := _first_row(lines, layout, title)) is None:
                continue
            if len(places) > 1:
                both = " and ".join(str(position + 1) for position, _ in places)
                raise Unreadable(
                    f"{name}, line {number}: columns {both} are all {title!r}: give the number of "
                    "one"
                )
            return replace(layout, start=start)
    return None


def _places(header: list[str], title: str) -> list[tuple[int, str]]:
    """The positions of a title, with their units: as it is, or else in any case and with a unit."""
    if title in header:
        return [(position, "") for position, each in enumerate(header) if each == title]
    places = []
    for position, each in enumerate(header):
        if fold(each) == fold(title):
            places.append((position, ""))
        elif (parts := _UNIT.fullmatch(each)) and fold(parts[1]) == fold(title):
            places.append((position, parts[2] or parts[3] or ""))
    return places


def _first_row(lines: Lines, layout: _Layout, title: str) -> int | None:
    """That below a header and its line of units; None if the header was a mere mention."""
    below = (i for i in range(layout.start + 1, len(lines)) if not _is_comment(lines[i][1], layout))
    for index in islice(below, 2):
        cells = _row(lines[index][1], layout.delimiter, layout.width)
        if any(map(looks_numeric, cells)):
            return index if len(cells) == layout.width else None
        if any(_places(_titles(lines[index][1], each), title) for each in _DELIMITERS):
            break
    return None


def _is_comment(line: str, layout: _Layout) -> bool:
    """`#3,1.5` is a row with a label, or one that was commented out."""
    if not _COMMENT.match(line):
        return False
    cells = _row(line, layout.delimiter, layout.width)
    as_row = len(cells) == layout.width > 1 and looks_numeric(cells[layout.position])
    return not as_row or layout.delimiter == _SPACES


def _cells(name: str, lines: Lines, layout: _Layout) -> Iterator[Found]:
    delimiter, width = layout.delimiter, layout.width
    labelled = not looks_numeric(_row(lines[layout.start][1], delimiter, width)[0])
    heading = {line for _, line in lines[max(0, layout.start - 2) : layout.start]}
    interruption = None
    for number, line in lines[layout.start :]:
        cells = _row(line, delimiter, width)
        numeric = bool(cells) and looks_numeric(cells[0])
        if not numeric and (line in heading or _titles(line, delimiter) == layout.header):
            interruption = None
            continue
        if not numeric and _is_comment(line, layout):
            continue
        fits, has_numbers = len(cells) == width, numeric or any(map(looks_numeric, cells))
        as_row = (fits or labelled) if has_numbers else fits and delimiter != _SPACES
        if not (numeric or as_row):
            interruption = interruption or number
            continue
        place = f"{name}, line {number}"
        if interruption:
            raise Unreadable(f"{place}: more rows follow the text in line {interruption}; {_HINT}")
        if not fits:
            raise Unreadable(f"{place}: expected {width} cells, got {len(cells)}; {_HINT}")
        if not (numeric or labelled) or _SUMMARY.match(cells[0]):
            raise Unreadable(f"{place}: {line.strip()[:60]!r} is unlike the other rows; {_HINT}")
        yield Found(cells[layout.position], number, layout.unit)
