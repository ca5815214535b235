"""Finding the table in a file: its format, its delimiter and its header."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterable
from itertools import islice, pairwise
from pathlib import Path
from typing import NamedTuple

from mao import InvalidArgumentError
from mao._model.spreadsheets import unguard
from mao_cli.files.json_tables import read_json_table
from mao_cli.files.numbers import is_number
from mao_cli.files.tables import Row, Table, fold
from mao_cli.files.text import Text, read_text

# Commas and spaces come late because they also occur within the cells that the others separate.
_DELIMITERS = ";\t,| "
_SAMPLE_LINES = 200
_SPLIT_NUMBER = re.compile(r"[-+]?[0-9]+,[0-9]+(?:[eE][-+]?[0-9]+)?")
_JSON_START = re.compile(r"\s*(\[\s*[\[{\]]|\{\s*[\"}])")


class _Shape(NamedTuple):
    delimiter: str
    header: list[str]
    first_row: int


def read_table(
    path: Path, names: Collection[str], encoding: str | None = None, words: Iterable[str] = ()
) -> Table:
    """Read CSV or JSON. The header is the row with the most `names`, else the one above numbers.

    `words` are other texts that the cells may hold.
    """
    text = read_text(path, encoding, [*names, *words])
    if not text.content.strip():
        raise InvalidArgumentError(f"{text.source} is empty")
    if path.suffix.lower() in (".json", ".jsonl") or _JSON_START.match(text.content):
        return read_json_table(text)
    samples = {delimiter: _sample(text.content, delimiter) for delimiter in _DELIMITERS}
    shape = _by_names(samples, names) or _by_numbers(samples)
    if shape is None:
        raise InvalidArgumentError(f"{text.source}: found neither a header nor rows of numbers")
    rows = [
        row
        for row in _rows(text, shape.delimiter)
        if row.number >= shape.first_row and _is_data(row, shape)
    ]
    _even_out(text, rows, len(shape.header or rows[0].cells), shape.delimiter)
    return Table(text.source, shape.header, rows, shape.delimiter, text.certain)


def _lines(content: str, delimiter: str) -> Iterable[str]:
    lines = io.StringIO(content)
    return (line.strip() + "\n" for line in lines) if delimiter == " " else lines


def _sample(content: str, delimiter: str) -> list[Row]:
    """The first rows that are not blank, as far as they can be split at this delimiter."""
    lines = islice(_lines(content, delimiter), _SAMPLE_LINES)
    rows = []
    try:
        for number, cells in enumerate(
            csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1
        ):
            if any(cell.strip() for cell in cells):
                rows.append(Row(number, cells))
    except csv.Error:
        pass
    return rows


def _header(row: Row) -> list[str]:
    """Without the lone `#` that numpy puts before names separated by spaces."""
    return row.cells[1:] if row.cells[0] == "#" else row.cells


def _by_names(samples: dict[str, list[Row]], names: Collection[str]) -> _Shape | None:
    wanted = {fold(name) for name in names}
    best, most = None, 1
    for delimiter, rows in samples.items():
        for row in rows:
            count = len(wanted & {fold(unguard(cell)) for cell in row.cells})
            if count > most:
                header = _header(row) if delimiter == " " else row.cells
                best, most = _Shape(delimiter, header, row.number + 1), count
    return best


def _by_numbers(samples: dict[str, list[Row]]) -> _Shape | None:
    for delimiter, rows in samples.items():
        numeric = [row for row in rows if not _has_hash(row) and any(map(is_number, row.cells))]
        widths = Counter(len(row.cells) for row in numeric if len(row.cells) > 1)
        if not widths:
            continue
        width = widths.most_common(1)[0][0]
        above = rows[: rows.index(numeric[0])]
        header = (_header(above[-1]) if delimiter == " " else above[-1].cells) if above else []
        return _Shape(delimiter, header if len(header) == width else [], numeric[0].number)
    return None


def _rows(text: Text, delimiter: str) -> list[Row]:
    """Quotes are read strictly, since a stray one would silently swallow the rows below it."""
    padding = re.compile(f'(?<=") +(?=[{delimiter}\n]|$)')
    for attempt in (str, lambda content: padding.sub("", content)):
        rows: list[Row] = []
        lines = _lines(attempt(text.content), delimiter)
        try:
            for cells in csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True):
                rows.append(Row(len(rows) + 1, cells))
        except csv.Error:
            continue
        return rows
    raise InvalidArgumentError(
        f'{text.source}, row {len(rows) + 1}: a cell that opens with " does not end with one'
    )


def _has_hash(row: Row) -> bool:
    return row.cells[0].startswith("#")


def _is_data(row: Row, shape: _Shape) -> bool:
    """Not blank, not a comment, and not the header again, as where files were joined."""
    if not any(cell.strip() for cell in row.cells) or row.cells == shape.header:
        return False
    if not _has_hash(row):
        return True
    return len(row.cells) == len(shape.header) and any(map(is_number, row.cells))


def _even_out(text: Text, rows: list[Row], width: int, delimiter: str) -> None:
    """Give every row `width` cells, where that cannot hide a shifted or cut row."""
    lengths = [len(row.cells) for row in rows[-2:]]
    if len(rows) > 1 and lengths[1] < width == lengths[0] and not text.content.endswith("\n"):
        raise InvalidArgumentError(
            f"{text.source}, row {rows[-1].number}: the file ends after {lengths[1]} of {width} "
            "cells, and may have been cut short"
        )
    for row in rows:
        if _may_be_shifted(row.cells, width, delimiter):
            hint = "; a decimal comma or text with a comma needs quotes" * (delimiter == ",")
            raise InvalidArgumentError(
                f"{text.source}, row {row.number}: expected {width} cells, "
                f"got {len(row.cells)}{hint}"
            )
        row.cells[width:] = [""] * (width - len(row.cells))


def _may_be_shifted(cells: list[str], width: int, delimiter: str) -> bool:
    if len(cells) <= width:
        return len(cells) < width and delimiter == " "
    if any(cell.strip() for cell in cells[width:]):
        return True
    return delimiter == "," and any(_SPLIT_NUMBER.fullmatch(f"{a},{b}") for a, b in pairwise(cells))
