"""A study's columns as they are drawn, on the page and in the figures."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mao._model.arrays import Floats
from mao._model.constraints import NO_LIMIT, Limit
from mao._model.definition import Definition
from mao._model.grids import Table
from mao._model.variables import (
    Choice,
    Integer,
    Ordinal,
    Real,
    Value,
    Variable,
    known_values,
    labels,
)

_SIGNS = {"<=": "≤", ">=": "≥", "==": "=", "+-": "±"}
_EXACT = 2**53
_MOST_LISTED = 12


def limit_text(limit: Limit) -> str:
    """Such as "≤ 250" or "= 0.5 ± 0.01"."""
    text = "= " * limit.boolean + str(limit)
    for spelling, sign in _SIGNS.items():
        text = text.replace(spelling, sign)
    return text


def stated_limit(definition: Definition, name: str) -> Limit | None:
    """A column's limit, unless it has none or it was lifted."""
    limit = definition.limits.get(name)
    return None if limit == NO_LIMIT else limit


def value_text(value: Value) -> str:
    """A value as files hold it."""
    return json.dumps(value) if isinstance(value, bool) else str(value)


def places(variable: Variable, values: Floats) -> Floats:
    """Where a variable's values go on an axis: a catalogue's sizes go by their rank."""
    if not isinstance(variable, Ordinal) or labels(variable):
        return values
    return np.where(np.isnan(values), np.nan, Table(np.array(ticks(variable), float)).index(values))


def ticks(variable: Choice | Ordinal) -> Sequence[Value]:
    """The values along a catalogue's axis, those that were dropped included."""
    if labels(variable):
        return known_values(variable)
    falling = float(variable.values[0]) > float(variable.values[-1])
    return sorted(known_values(variable), key=float, reverse=falling)


@dataclass(frozen=True, eq=False)
class OutputCells:
    """A kept output, which may be a number in one trial and a text in the next."""

    numbers: Floats
    """NaN for a text, a boolean or no value."""
    whole: bool
    labels: list[Value]
    """The distinct values that a finite float does not tell in full."""
    codes: list[int]
    """Each trial's index in `labels`, or -1. Empty if there are no labels."""

    @classmethod
    def of(cls, column: NDArray[Any]) -> "OutputCells":
        if column.dtype != object and not np.isinf(column).any():
            return cls(column, bool(np.isnan(column).all()), [], [])
        cells = column.tolist()
        numbers = [cell if type(cell) in (int, float) else math.nan for cell in cells]
        whole = not any(type(cell) is float for cell in cells)
        # Neither True and 1 nor True and "true" are the same value.
        known: dict[tuple[type, Value], int] = {}
        codes = [
            known.setdefault((type(cell), cell), len(known)) if _needs_label(cell) else -1
            for cell in cells
        ]
        found = [cell for _, cell in known]
        return cls(np.array(numbers, np.float64), whole, found, codes if found else [])

    def __bool__(self) -> bool:
        return bool(self.labels) or not np.isnan(self.numbers).all()


def describe(definition: Definition) -> list[dict[str, Any]]:
    """The variables, objectives and constraints, for `_assets/columns.js`."""
    columns = {
        name: {"role": "variable", "range": _range_text(variable), **_domain(variable)}
        for name, variable in definition.variables.items()
    }
    for name, direction in definition.objectives.items():
        columns[name] = {"role": "objective", "maximise": direction == "max"}
    for name in definition.constraints:
        columns[name] = {"role": "constraint"}
        if definition.limits[name].boolean:
            columns[name] |= _domain(Choice([False, True]))
    for name, unit in definition.units.items():
        columns[name]["unit"] = unit
    for name, limit in definition.limits.items():
        if limit == NO_LIMIT:
            continue
        ends = {"low": limit.low, "high": limit.high}
        finite = {side: end for side, end in ends.items() if math.isfinite(end)}
        columns[name]["limit"] = {"text": limit_text(limit), "boolean": limit.boolean, **finite}
    return [{"name": name, **column} for name, column in columns.items()]


def describe_output(name: str, cells: OutputCells) -> dict[str, Any]:
    found = [*map(_label, cells.labels)]
    return {"name": name, "whole": cells.whole, "labels": found, "codes": cells.codes}


def _needs_label(cell: Value | None) -> bool:
    if isinstance(cell, float):
        return math.isinf(cell)
    return isinstance(cell, str | bool) or (cell is not None and abs(cell) > _EXACT)


def _label(value: Value) -> dict[str, Any]:
    """A `literal` is a number or a boolean, which a CSV file need not keep from being run."""
    return {"text": value_text(value)} | ({} if isinstance(value, str) else {"literal": True})


def _range_text(variable: Variable) -> str:
    """Such as "1 to 5, in steps of 0.5, when cooling == water"."""
    if isinstance(variable, Choice | Ordinal):
        parts = [*map(value_text, variable.values)]
        if len(parts) > _MOST_LISTED and isinstance(variable, Ordinal):
            parts = [f"{len(parts):,} values from {parts[0]} to {parts[-1]}"]
    else:
        parts = [f"{variable.low:.15g} to {variable.high:.15g}"]
        parts += [f"in steps of {variable.step:.15g}"] if variable.step else []
        parts += ["on a log scale"] * variable.log
    return ", ".join(parts + [f"when {variable.when}"] * bool(variable.when))


def _domain(variable: Variable) -> dict[str, Any]:
    match variable:
        case Choice() | Ordinal():
            ordered = isinstance(variable, Ordinal)
            return {"whole": True, "choices": [*map(_label, ticks(variable))], "ordered": ordered}
        case Integer(low, high):
            return {"whole": True, "low": low, "high": high, "log": variable.log}
        case Real(low, high, log):
            return {"low": low, "high": high, "log": log, "stepped": variable.step is not None}
