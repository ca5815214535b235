"""A file's further columns, as kept outputs: numbers, booleans or texts, cell by cell."""

import math
import re
import warnings
from collections import Counter
from collections.abc import Collection, Iterable

from mao import MaoWarning
from mao._model.outputs import OUTPUT_PREFIX, Output, Unkept
from mao._model.spreadsheets import guard, unguard
from mao._model.words import listed
from mao_cli.files.numbers import Numbers, is_missing, is_number, shown
from mao_cli.files.tables import (
    BadCell,
    Column,
    ErrorValue,
    Nested,
    Row,
    Stored,
    Table,
    Uncomputed,
    Verbatim,
    fold,
)

Outputs = dict[str, Output | Unkept]

_BOOLEANS = {"true": True, "false": False}
_WHOLE = re.compile(r"[-+]?[0-9]+")
_CODE = re.compile(r"0[0-9]+|[-+]?[0-9]{20,}")
"""Digits that a number would not keep."""


def title_of(name: str, taken: Collection[str]) -> str:
    """An output's title beside the columns whose folded names are `taken`."""
    return OUTPUT_PREFIX + name if fold(name) in taken or name.startswith(OUTPUT_PREFIX) else name


def as_text_cell(text: str) -> str:
    """A CSV cell that reads back as this text, and not as a number, a formula or nothing."""
    cell = guard(text)
    return f"'{cell}" if _needs_mark(text) and not cell.startswith("'") else cell


class OutputCells:
    """No cell here is bad: what is in doubt is kept as the text that it is, with a warning."""

    def __init__(
        self, table: Table, used: Iterable[Column], own: Collection[str], numbers: Numbers
    ) -> None:
        """`own` are the names of the study's variables and results, which no output can have."""
        self._table = table
        positions = {column.position for column in used}
        columns = [
            Column(_name(table.text(title.strip()), own), position, table.unit(position))
            for position, title in enumerate(table.header)
            if position not in positions and title.strip()
        ]
        counts = Counter(column.name for column in columns)
        self._repeated = [name for name, count in counts.items() if count > 1]
        self._columns = {c: numbers.beside(c) for c in columns if counts[c.name] == 1}
        self._in_doubt: list[str] = []
        self._undecoded: dict[str, None] = {}

    def read(self, row: Row) -> Outputs:
        values = {column.name: self._value(row, column) for column in self._columns}
        outputs = {name: value for name, value in values.items() if value is not None}
        if not self._table.certain:
            self._undecoded |= {k: None for k, v in outputs.items() if not f"{k}{v}".isascii()}
        return outputs

    def warn(self) -> None:
        """Of what was doubtful in the rows read so far."""
        notes = []
        if self._repeated:
            notes.append(f"not kept, as several columns have that name: {listed(self._repeated)}")
        if self._in_doubt:
            first, *others = self._in_doubt
            notes.append(first + f" ({len(others):,} more like it)" * bool(others))
        if self._undecoded:
            notes.append(
                f"it is not in UTF-8, and {listed(self._undecoded)} was read as cp1252; "
                "--encoding names another code page"
            )
        for note in notes:
            warnings.warn(f"{self._table.source}: {note}", MaoWarning, stacklevel=1)

    def _value(self, row: Row, column: Column) -> Output | Unkept | None:
        cell = row.cells[column.position]
        if isinstance(cell, Verbatim):
            return str(cell)
        if isinstance(cell, Nested):
            return Unkept("expected a number, a boolean or a short text, got a list or an object")
        if isinstance(cell, ErrorValue | Uncomputed) and not is_missing(cell):
            return Unkept(f"got {shown(row, column)}")
        if isinstance(cell, Stored):
            return self._number(row, column)
        if cell.startswith("'"):
            text = unguard(cell)
            return text[1:] if as_text_cell(text[1:]) == cell else text
        cell = cell.strip()
        if is_missing(cell):
            return None
        if cell.lower() in _BOOLEANS:
            return _BOOLEANS[cell.lower()]
        if _CODE.fullmatch(cell) or not is_number(cell):
            return self._table.text(cell)
        return self._number(row, column)

    def _number(self, row: Row, column: Column) -> Output | None:
        cell = row.cells[column.position].strip()
        try:
            plain = self._columns[column].plain(row, column)
        except BadCell:
            self._in_doubt.append(
                f"row {row.number}, column {column.name!r}: {cell!r} is kept as text, since only "
                "--decimal point or --decimal comma would say which number it is"
            )
            return cell
        if _WHOLE.fullmatch(plain):
            return int(plain) if len(plain) <= 20 and abs(int(plain)) < 2**63 else cell
        number = float(plain)
        if math.isinf(number) and "inf" not in plain:
            return cell
        return None if math.isnan(number) else number


def _name(title: str, own: Collection[str]) -> str:
    name = title.removeprefix(OUTPUT_PREFIX)
    return title if name in own else name


def _needs_mark(text: str) -> bool:
    return text != text.strip() or is_missing(text) or text.lower() in _BOOLEANS or is_number(text)
