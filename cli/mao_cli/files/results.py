"""From a filled-in file to a study: check every row, and only then record any."""

import math
import warnings
from collections import defaultdict
from collections.abc import Container, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from mao import MaoWarning, Receipt, Study, Trials
from mao._model import limits
from mao._model.outputs import Unkept, as_output
from mao._model.variables import typed
from mao._model.words import listed
from mao_cli.files.numbers import is_missing, is_number, rounding, shown
from mao_cli.files.outputs import Outputs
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


@dataclass
class Recorded:
    """What the rows that were new to the study brought, beside results."""

    skipped: set[int] = field(default_factory=set)
    """The ids of designs that break a constraint and have no objectives."""
    outputs: dict[str, None] = field(default_factory=dict)

    def count(self, entries: Sequence["_Entry"], receipt: Receipt) -> None:
        new = {*receipt.completed.tolist(), *receipt.failed.tolist()}
        for entry, trial in zip(entries, receipt.ids.tolist(), strict=True):
            if trial in new:
                new.remove(trial)
                if entry.state == "skipped":
                    self.skipped.add(trial)
                self.outputs |= {k: None for k, v in entry.outputs.items() if _is_kept(v)}


class _Entry(NamedTuple):
    id: int
    """The trial's, or in an import the row's number."""
    state: str
    """What the row says."""
    results: list[float]
    outputs: Outputs
    reason: str = ""
    before: str = ""
    """The trial's state in the study."""


def tell_sheet(study: Study, sheet: Sheet) -> tuple[Told, Recorded]:
    """Record the results of candidates that `ask` handed out."""
    entries = _TellReader(study, sheet).entries()
    if not sheet.table.certain and not all(entry.reason.isascii() for entry in entries):
        message = f"{sheet.table.source} is not in UTF-8: its reasons were read as cp1252"
        warnings.warn(f"{message}; --encoding names another code page", MaoWarning, stacklevel=1)
    sheet.outputs.warn()
    told, recorded = Told(), Recorded()
    results = [entry for entry in entries if entry.results]
    failures = defaultdict(list)
    for entry in entries:
        if entry.results:
            continue
        if (entry.before, entry.state) == ("completed", "failed") or (
            entry.state == "retracted" != entry.before
        ):
            told.conflicting.append(entry.id)
        elif entry.state == "failed":
            failures[entry.reason or _DEFAULT_REASON].append(entry.id)
        elif entry.before == entry.state == "pending":
            told.pending.append(entry.id)
    with _outcomes_unannounced():
        for part in _calls(len(results), _width(results)):
            chosen = results[part]
            receipt = study.tell([entry.id for entry in chosen], _by_name(sheet, chosen))
            told.count(receipt)
            recorded.count(chosen, receipt)
    for reason, ids in failures.items():
        for part in _calls(len(ids), 1):
            told.count(study.fail(ids[part], reason))
    return told, recorded


def import_sheet(
    study: Study, sheet: Sheet, keep_outside: bool = False
) -> tuple[Imported, Recorded]:
    """Add the results obtained elsewhere, leaving out the rows that have none."""
    imported, recorded = Imported(), Recorded()
    points: dict[int, list[float]] = {}

    def read(row: Row) -> _Entry | None:
        state = sheet.state(row)
        if state in ("completed", "skipped"):
            point, results = sheet.variables.point(row), sheet.results(row)
            if state == "skipped" or all(map(math.isfinite, results)):
                points[row.number] = point
                return _Entry(row.number, state, results, sheet.outputs.read(row))
        imported.skipped_rows.append(row.number)
        return None

    entries = [entry for entry in sheet.table.convert(read) if entry]
    sheet.variables.check_input_constraints(points)
    sheet.outputs.warn()
    for part in _calls(len(entries), len(sheet.layout.variables) + _width(entries)):
        chosen = entries[part]
        x = np.array([points[entry.id] for entry in chosen])
        receipt = study.add(x, _by_name(sheet, chosen), keep_outside=keep_outside)
        imported.added += sorted([*receipt.completed.tolist(), *receipt.failed.tolist()])
        imported.repeated += receipt.repeated.tolist()
        recorded.count(chosen, receipt)
    return imported, recorded


class _TellReader:
    """Checks each row against the trial whose id it has."""

    def __init__(self, study: Study, sheet: Sheet) -> None:
        self._study = study
        self._sheet = sheet
        self._seen: dict[int, tuple[int, _Entry]] = {}
        self._unkept: dict[str, dict[str, None]] = defaultdict(dict)
        self._load("pending")

    def entries(self) -> list[_Entry]:
        """One for each trial in the file."""
        self._sheet.table.convert(self._read)
        for why, names in self._unkept.items():
            warnings.warn(f"not kept for {why}: {listed(names)}", MaoWarning, stacklevel=1)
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
        results = self._results(row, trial) if state in ("completed", "skipped") else []
        outputs = sheet.outputs.read(row) if state not in ("pending", "retracted") else {}
        reason = sheet.cell(row, sheet.layout.reason) if state == "failed" else ""
        before = self._trials.states[self._positions[trial]]
        if outputs and (before == "completed" or before == state == "failed"):
            stored = self._trials[self._positions[trial]].outputs
            self._lose("trials that were told before", outputs, but=stored)
        elif outputs and state == "failed":
            # A failure is reported with either a reason or, as results that are NaN, with outputs.
            if is_missing(reason):
                results = [math.nan] * len(sheet.layout.results)
            else:
                self._lose("failed trials with a reason, which is stored in their place", outputs)
        self._keep(row, _Entry(trial, state, results, outputs, reason, before))

    def _lose(self, why: str, outputs: Outputs, but: Container[str] = ()) -> None:
        for name, value in outputs.items():
            if name not in but and _is_kept(value):
                self._unkept[why][name] = None

    def _keep(self, row: Row, entry: _Entry) -> None:
        number, earlier = self._seen.setdefault(entry.id, (row.number, entry))
        same = earlier.state == entry.state == "failed" or np.array_equal(
            earlier.results, entry.results, equal_nan=True
        )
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
            if sheet.variables.differs(row, name, value):
                column = sheet.columns[name]
                raise BadCell(
                    column,
                    f"trial {trial} has {typed(variable, value)!r}, not {shown(row, column)}: "
                    "the cell was changed or sorted apart from its id, or is another study's",
                )

    def _results(self, row: Row, trial: int) -> list[float]:
        """The row's, unless they are what was told before and has been rounded since."""
        sheet, at = self._sheet, self._positions[trial]
        if self._trials.states[at] == "completed":
            stored: list[float] = [*self._trials.f[at].tolist(), *self._trials.g[at].tolist()]
            given = [sheet.plain(row, name) for name in sheet.layout.results]
            if all(map(_is_rounded, given, stored)):
                return stored
        return sheet.results(row)


def _is_kept(value: object) -> bool:
    return not isinstance(as_output(value), Unkept)


def _is_rounded(number: str, value: float) -> bool:
    slack = min(rounding(number), _COARSEST_ROUNDING * abs(value)) + _PARSER_ERROR * abs(value)
    return abs(float(number) - value) <= slack


@contextmanager
def _outcomes_unannounced() -> Iterator[None]:
    """The command lists failed and conflicting trials itself. Other warnings pass."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "trials ", MaoWarning)
        yield


def _by_name(sheet: Sheet, entries: Sequence[_Entry]) -> dict[str, Any]:
    results = np.array([entry.results for entry in entries]).T
    names = dict.fromkeys(name for entry in entries for name in entry.outputs)
    outputs = {name: [entry.outputs.get(name) for entry in entries] for name in names}
    return dict(zip(sheet.layout.results, results, strict=True)) | outputs


def _width(entries: Sequence[_Entry]) -> int:
    """How many numbers take the room in a call that a row may need."""
    sizes: dict[str, int] = {}
    for entry in entries:
        for name, value in entry.outputs.items():
            size = 1 + (len(value.encode(errors="replace")) // 8 if isinstance(value, str) else 0)
            sizes[name] = max(size, sizes.get(name, 0))
    return sum(sizes.values()) + (len(entries[0].results) if entries else 1)


def _calls(rows: int, width: int) -> Iterator[slice]:
    """The rows in as few calls as the limits allow."""
    step = min(limits.BATCH, max(limits.BATCH_VALUES // width, 1))
    return (slice(start, start + step) for start in range(0, rows, step))
