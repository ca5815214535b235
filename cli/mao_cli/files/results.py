"""From a filled-in file to a study: check every row, and only then record any."""

import math
import warnings
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mao import MaoWarning, Receipt, Study, Trials
from mao._model import limits
from mao._model.arrays import Floats
from mao._model.variables import typed
from mao_cli.files.numbers import is_missing, is_number, rounding, shown
from mao_cli.files.sheet import Sheet
from mao_cli.files.tables import BadCell, Row, fold

_DEFAULT_REASON = "marked as failed in a file"
_PARSER_ERROR = 1e-12
_COARSEST_ROUNDING = 1e-5
"""Of a result. A spreadsheet's default format keeps at least six digits."""


@dataclass
class Told:
    """The ids in a file, by what became of them."""

    completed: list[int] = field(default_factory=list)
    failed: list[int] = field(default_factory=list)
    pending: list[int] = field(default_factory=list)
    repeated: list[int] = field(default_factory=list)
    conflicting: list[int] = field(default_factory=list)

    def count(self, receipt: Receipt) -> None:
        for outcome in ("completed", "failed", "repeated", "conflicting"):
            getattr(self, outcome).extend(getattr(receipt, outcome).tolist())


@dataclass
class Imported:
    """The ids of the rows added and of those already there, and the rows that had no result."""

    added: list[int] = field(default_factory=list)
    repeated: list[int] = field(default_factory=list)
    skipped_rows: list[int] = field(default_factory=list)


class _Entry(NamedTuple):
    id: int
    state: str
    """What the row says."""
    before: str
    """The trial's state in the study."""
    outputs: list[float]
    reason: str


def tell_sheet(study: Study, sheet: Sheet) -> Told:
    """Record the results of candidates that `ask` handed out."""
    entries = _TellReader(study, sheet).entries()
    if not sheet.table.certain and not all(entry.reason.isascii() for entry in entries):
        message = f"{sheet.table.source} is not in UTF-8: its reasons were read as cp1252"
        warnings.warn(f"{message}; --encoding names another code page", MaoWarning, stacklevel=1)
    told = Told()
    results = [entry for entry in entries if entry.state == "completed"]
    failures = defaultdict(list)
    for entry in entries:
        if (entry.before, entry.state) == ("completed", "failed"):
            told.conflicting.append(entry.id)
        elif entry.state == "failed":
            failures[entry.reason or _DEFAULT_REASON].append(entry.id)
        elif entry.before == entry.state == "pending":
            told.pending.append(entry.id)
    with warnings.catch_warnings(action="ignore", category=MaoWarning):
        for part in _calls(len(results), len(sheet.layout.outputs)):
            outputs = np.array([entry.outputs for entry in results[part]])
            told.count(study.tell([entry.id for entry in results[part]], *_split(study, outputs)))
    for reason, ids in failures.items():
        for part in _calls(len(ids), 1):
            told.count(study.fail(ids[part], reason))
    return told


def import_sheet(study: Study, sheet: Sheet) -> Imported:
    """Add the results obtained elsewhere, leaving out the rows that have none."""
    imported = Imported()

    def read(row: Row) -> list[float]:
        if sheet.state(row) == "completed":
            values = sheet.point(row) + sheet.outputs(row)
            if all(map(math.isfinite, values)):
                return values
        imported.skipped_rows.append(row.number)
        return []

    rows = [values for values in sheet.table.convert(read) if values]
    variables = len(sheet.layout.variables)
    for part in _calls(len(rows), variables + len(sheet.layout.outputs)):
        x, outputs = np.hsplit(np.array(rows[part]), [variables])
        receipt = study.add(x, *_split(study, outputs))
        imported.added += receipt.completed.tolist()
        imported.repeated += receipt.repeated.tolist()
    return imported


class _TellReader:
    """Checks each row against the trial whose id it has."""

    def __init__(self, study: Study, sheet: Sheet) -> None:
        self._study = study
        self._sheet = sheet
        self._seen: dict[int, tuple[int, _Entry]] = {}
        self._load("pending")

    def entries(self) -> list[_Entry]:
        """One for each trial in the file."""
        self._sheet.table.convert(self._read)
        return [entry for _, entry in self._seen.values()]

    def _load(self, state: str) -> None:
        self._trials: Trials = self._study.trials(state)
        self._positions = {trial: at for at, trial in enumerate(self._trials.ids.tolist())}
        self._has_all = state == "all"

    def _read(self, row: Row) -> None:
        sheet = self._sheet
        self._check_study(row)
        trial = self._id(row)
        self._check_point(row, trial)
        state = sheet.state(row)
        outputs = self._outputs(row, trial) if state == "completed" else []
        reason = sheet.cell(row, sheet.layout.reason) if state == "failed" else ""
        before = self._trials.states[self._positions[trial]]
        self._keep(row, _Entry(trial, state, before, outputs, reason))

    def _keep(self, row: Row, entry: _Entry) -> None:
        number, earlier = self._seen.setdefault(entry.id, (row.number, entry))
        same = np.array_equal(earlier.outputs, entry.outputs, equal_nan=True)
        if earlier.state == "pending":
            self._seen[entry.id] = row.number, entry
        elif entry.state != "pending" and not same:
            column = self._sheet.columns[self._sheet.layout.id]
            raise BadCell(column, f"trial {entry.id} has another result in row {number}")

    def _check_study(self, row: Row) -> None:
        sheet, name = self._sheet, self._study.name
        given = sheet.cell(row, sheet.layout.study)
        # A spreadsheet rewrites a name such as 007 as a number.
        reformatted = name.isdigit() and is_number(given) and given == name.lstrip("0")
        if not (is_missing(given) or fold(given) == fold(name) or reformatted):
            raise BadCell(
                sheet.columns[sheet.layout.study],
                f"the row belongs to the study {given!r}, not {name!r}; "
                "if they are one and the same, remove this column",
            )

    def _id(self, row: Row) -> int:
        column = self._sheet.columns[self._sheet.layout.id]
        number = self._sheet.numbers.read(row, column)
        if not number.is_integer():
            raise BadCell(column, f"expected a trial's id, got {shown(row, column)}")
        trial = int(number)
        if trial not in self._positions and not self._has_all:
            self._load("all")
        if trial not in self._positions:
            raise BadCell(
                column,
                f"the study {self._study.name!r} has no trial {shown(row, column)}; "
                "for results that it did not ask for, use `mao-cli import`",
            )
        return trial

    def _check_point(self, row: Row, trial: int) -> None:
        sheet = self._sheet
        point = self._trials.x[self._positions[trial]].tolist()
        for (name, variable), value in zip(sheet.layout.variables.items(), point, strict=True):
            if sheet.differs(row, name, value):
                column = sheet.columns[name]
                raise BadCell(
                    column,
                    f"trial {trial} has {typed(variable, value)!r}, not {shown(row, column)}: "
                    "the cell was changed or sorted apart from its id, or is another study's",
                )

    def _outputs(self, row: Row, trial: int) -> list[float]:
        """The row's, unless they are what was told before and has been rounded since."""
        sheet, at = self._sheet, self._positions[trial]
        if self._trials.states[at] == "completed":
            stored: list[float] = [*self._trials.f[at].tolist(), *self._trials.g[at].tolist()]
            given = [sheet.numbers.plain(row, sheet.columns[name]) for name in sheet.layout.outputs]
            if all(map(_is_rounded, given, stored)):
                return stored
        return sheet.outputs(row)


def _is_rounded(number: str, value: float) -> bool:
    slack = min(rounding(number), _COARSEST_ROUNDING * abs(value)) + _PARSER_ERROR * abs(value)
    return abs(float(number) - value) <= slack


def _split(study: Study, outputs: Floats) -> list[Floats]:
    """Objectives and constraints."""
    return np.hsplit(outputs, [len(study.definition.objectives)])


def _calls(rows: int, width: int) -> Iterator[slice]:
    """The rows in as few calls as the limits allow."""
    step = min(limits.BATCH, limits.BATCH_VALUES // width)
    return (slice(start, start + step) for start in range(0, rows, step))
