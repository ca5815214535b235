"""A file of a study's trials: what its cells mean, for `tell` and `import` alike."""

import math
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from mao import Choice, Definition, Integer, Ordinal, Real
from mao._model.variables import Value
from mao_cli.files.layout import Layout
from mao_cli.files.numbers import Numbers, is_missing, is_number, rounding, shown
from mao_cli.files.reading import read_table
from mao_cli.files.tables import BadCell, Row, fold
from mao_cli.files.text import ENCODING_HINT
from mao_cli.output import listed

_STATES = ("pending", "completed", "failed")
_FAILED = ("failed", "fail")
_SPREADSHEET_PRECISION = 1e-9
_SINGLE_PRECISION = 1e-6
_COARSEST_ROUNDING = 0.05
"""Of a variable's range. A value further off was changed, however few digits it has."""


class Sheet:
    """The rows of a file, read against a study's definition. Bad cells raise `BadCell`."""

    def __init__(
        self,
        path: Path,
        definition: Definition,
        *,
        by_id: bool,
        encoding: str | None = None,
        decimal: str | None = None,
    ) -> None:
        """It needs an id if `by_id`, else every variable; and the outputs, unless all failed."""
        self.layout = layout = Layout(definition)
        variables = layout.variables
        choices = {name: v.values for name, v in variables.items() if isinstance(v, Choice)}
        words = [each for values in choices.values() for each in values if isinstance(each, str)]
        self.table = read_table(path, layout.names, encoding, words)
        self.columns = self.table.columns(layout.names)
        needed = [layout.id] if by_id else list(variables)
        if not (self.table.rows and all(map(self._is_stated_failed, self.table.rows))):
            needed += layout.outputs
        if self.table.header or self.table.rows:
            self.table.require(needed, self.columns)
        numeric = [name for name in [*variables, *layout.outputs] if name not in choices]
        present = [self.columns[name] for name in numeric if name in self.columns]
        self.numbers = Numbers(self.table, present, decimal)
        self._choices = {name: _Choices(values) for name, values in choices.items()}

    def cell(self, row: Row, name: str) -> str:
        """The text in a column that the file may lack."""
        column = self.columns.get(name)
        return self.table.text(row.cells[column.position].strip()) if column else ""

    def state(self, row: Row) -> str:
        """A row is "failed" if so marked, "pending" without any result, "completed" with all."""
        if self._is_stated_failed(row):
            return "failed"
        stated = self.cell(row, self.layout.state).lower()
        outputs = [self.columns[name] for name in self.layout.outputs]
        cells = [row.cells[column.position].strip().lower() for column in outputs]
        if any(cell in _FAILED for cell in cells):
            return "failed"
        if stated not in _STATES and not is_missing(stated):
            column = self.columns[self.layout.state]
            raise BadCell(
                column, f"expected {listed(_STATES)} or nothing, got {shown(row, column)}"
            )
        empty = [column for column, cell in zip(outputs, cells, strict=True) if is_missing(cell)]
        if not empty:
            return "completed"
        if len(empty) == len(outputs) and stated != "completed":
            return "pending"
        remedy = "fill it in, write `failed` in it, or clear the row's results to leave it out"
        raise BadCell(empty[0], f"no value, so the row is only partly filled in: {remedy}")

    def outputs(self, row: Row) -> list[float]:
        """A completed row's objectives and constraints."""
        return [self.numbers.read(row, self.columns[name]) for name in self.layout.outputs]

    def point(self, row: Row) -> list[float]:
        """The variables, within their bounds; a choice is its index."""
        return [
            self._choice(row, name)
            if isinstance(v, Choice | Ordinal)
            else self._number(row, name, v)
            for name, v in self.layout.variables.items()
        ]

    def differs(self, row: Row, name: str, value: float) -> bool:
        """Whether a variable's cell holds other than this value, rounding aside."""
        if not self.cell(row, name):
            return False
        variable = self.layout.variables[name]
        if isinstance(variable, Choice | Ordinal):
            return int(value) not in self._matches(row, name)
        number = self.numbers.plain(row, self.columns[name])
        span = variable.high - variable.low
        slack = rounding(number) + _SINGLE_PRECISION * abs(value) * isinstance(variable, Real)
        return not abs(float(number) - value) <= min(slack, _COARSEST_ROUNDING * span or slack)

    def _is_stated_failed(self, row: Row) -> bool:
        return self.cell(row, self.layout.state).lower() in _FAILED

    def _number(self, row: Row, name: str, variable: Real | Integer) -> float:
        column = self.columns[name]
        value = self.numbers.finite(row, column)
        nearest = min(max(value, variable.low), variable.high)
        if isinstance(variable, Integer):
            kind, valid = "a whole number", value == nearest and value.is_integer()
        else:
            kind, valid = "a number", math.isclose(value, nearest, rel_tol=_SPREADSHEET_PRECISION)
        if not valid:
            expected = f"{kind} from {variable.low} to {variable.high}"
            raise BadCell(column, f"expected {expected}, got {shown(row, column)}")
        return nearest

    def _choice(self, row: Row, name: str) -> float:
        column, values = self.columns[name], self._choices[name].values
        matches = self._matches(row, name)
        if len(matches) > 1:
            either = listed(repr(values[index]) for index in matches)
            raise BadCell(column, f"{shown(row, column)} could be any of {either}")
        if not matches:
            undecoded = not self.table.certain and not self.cell(row, name).isascii()
            hint = f"; {ENCODING_HINT}" if undecoded else ""
            expected = f"one of {listed(map(repr, values))}"
            raise BadCell(column, f"expected {expected}, got {shown(row, column)}{hint}")
        return matches[0]

    def _matches(self, row: Row, name: str) -> list[int]:
        """The choices that a cell may mean: as written, else in any case, else as a number."""
        choices, column, text = self._choices[name], self.columns[name], self.cell(row, name)
        found = choices.exact.get(text) or choices.loose.get(fold(text))
        if found or not is_number(text):
            return found or []
        number = self.numbers.read(row, column)
        return [
            index
            for index, value in choices.numeric.items()
            if math.isclose(value, number, rel_tol=_SPREADSHEET_PRECISION)
        ]


class _Choices:
    """A choice variable's indices, by the ways in which a cell can spell their values."""

    def __init__(self, values: Sequence[Value]) -> None:
        self.values = values
        self.exact: dict[str, list[int]] = {}
        self.loose: dict[str, list[int]] = {}
        self.numeric: dict[int, float] = {}
        for index, value in enumerate(values):
            text = (str(value).lower() if isinstance(value, bool) else str(value)).strip()
            self.exact.setdefault(text, []).append(index)
            self.loose.setdefault(fold(text), []).append(index)
            with suppress(ValueError):
                self.numeric[index] = float(value)
