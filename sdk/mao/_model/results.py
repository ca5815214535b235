"""Results, from the forms in which users hand them in to checked arrays and kept outputs."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Any

import numpy as np

from mao._model import checks, outputs, wire
from mao._model.arrays import Bools, Floats
from mao._model.constraints import AT_MOST_ZERO
from mao._model.definition import TIMES_EVALUATED, Definition, estimate_names, results_of, sides_of
from mao._model.errors import InvalidArgumentError
from mao._model.inputs import ABSENT, as_column, as_table, by_name
from mao._model.outputs import OutputColumns

_STATES = {"pending", "completed", "failed"}


@dataclass(frozen=True, eq=False)
class Results:
    """One row a trial, with NaN for a value that was not computed."""

    f: Floats
    g: Floats
    outputs: OutputColumns = field(default_factory=dict)
    variables: dict[str, Any] = field(default_factory=dict)
    """The columns of variables that came along, as they were given."""
    warnings: list[str] = field(default_factory=list)

    @property
    def finite(self) -> Bools:
        """Which rows have every objective and constraint."""
        return np.asarray(np.isfinite(self.f).all(axis=1) & np.isfinite(self.g).all(axis=1))

    def take(self, rows: Bools) -> "Results":
        return Results(self.f[rows], self.g[rows], outputs.take(self.outputs, rows))

    def packed(self) -> dict[str, Any]:
        """As the fields of a `TellRequest` or an `AddRequest`."""
        kept = wire.pack_outputs(self.outputs) if self.outputs else None
        return {"objectives": wire.pack(self.f), "constraints": wire.pack(self.g), "outputs": kept}


def as_results(definition: Definition, n: int, objectives: object, constraints: object) -> Results:
    """n results. Those given by name may hold constraints, variables and other outputs too."""
    first, second = by_name(objectives), by_name(constraints)
    if objectives is None and constraints is not None:
        first = {}
    if first is None and second is None:
        f = as_table("objectives", objectives, definition.objectives, n)
        g = _constraint_table(definition, n, constraints)
        if not g.size:
            return Results(f, g)
        flags = definition.constraints if np.asarray(constraints).dtype == np.bool_ else ()
        return Results(f, g, warnings=_flag_warnings(definition, flags))

    named = dict(first or {})
    parts = [] if second is None else [second]
    if first is None:
        table = as_table("objectives", objectives, definition.objectives, n)
        parts.append(dict(zip(definition.objectives, table.T, strict=True)))
    if second is None and constraints is not None:
        table = _constraint_table(definition, n, constraints)
        parts.append(dict(zip(definition.constraints, table.T, strict=True)))
    for part in parts if constraints is not objectives else ():
        for name in results_of(definition):
            if name in part and name in named and not _agree(name, part[name], named[name], n):
                raise InvalidArgumentError(f"results: {name!r} is given twice, with two values")
        named |= part
    return _from_columns(definition, n, named)


def _constraint_table(definition: Definition, n: int, given: object) -> Floats:
    if given is not None:
        return as_table("constraints", given, definition.constraints, n)
    if definition.constraints and n:
        raise checks.refuse("constraints", "values for " + ", ".join(definition.constraints), None)
    return np.empty((n, len(definition.constraints)))


def _from_columns(definition: Definition, n: int, named: dict[str, Any]) -> Results:
    names, m = results_of(definition), len(definition.objectives)
    if n == 1 and len(named) == len(names) and all(type(named.get(k)) is float for k in names):
        # By far the most common call, and one that a cheap function makes thousands of times.
        row = np.array([[named[name] for name in names]])
        return Results(row[:, :m], row[:, m:])
    table, absent = np.full((n, len(names)), np.nan), np.zeros((n, len(names)), np.bool_)
    flags = []
    for index, name in enumerate(names):
        column = named.get(name, [ABSENT] * n)
        if isinstance(column, list) and len(column) == n and any(v is ABSENT for v in column):
            absent[:, index] = [value is ABSENT for value in column]
            column = [None if value is ABSENT else value for value in column]
        table[:, index] = as_column(f"results[{name!r}]", column, n)
        if index >= m and n and np.asarray(column).dtype == np.bool_:
            flags.append(name)
    f, g = table[:, :m], table[:, m:]
    if absent.any():
        _check_skipped(definition, f, g, absent, [key for key in named if key not in names])
    warnings = _flag_warnings(definition, flags)
    if named.keys() <= set(names):
        return Results(f, g, warnings=warnings)

    variables = {name: named[name] for name in definition.variables if name in named}
    taken = {*names, *definition.variables, *_bookkeeping(named), *estimate_names(definition)}
    if TIMES_EVALUATED not in named:
        # With that column, the results are a table of a study's own.
        warnings += [
            f"the output {name!r} is not kept: a noisy study computes a column of that name"
            for name in estimate_names(definition)
            if name in named
        ]
    entries = outputs.flatten({key: _present(column) for key, column in named.items()}, taken)
    kept, more = outputs.keep(entries, n)
    return Results(f, g, kept, variables, warnings + more)


def _check_skipped(
    definition: Definition, f: Floats, g: Floats, absent: Bools, spare: Collection[object]
) -> None:
    """Only a design that breaks a constraint, and has no objective at all, may lack values."""
    names = results_of(definition)
    excused = sides_of(definition).skipped(f, g) & np.isnan(f).all(axis=1)
    others = {str(key).casefold(): key for key in spare if key not in definition.variables}
    for row, column in np.argwhere(absent & (~excused[:, None] | _first_true(absent))):
        nearest = get_close_matches(names[column].casefold(), others, n=1)
        misspelt = nearest and absent[:, column].all()
        if misspelt or not excused[row]:
            hint = f"; did you mean {names[column]!r} by {others[nearest[0]]!r}?" if nearest else ""
            place = (
                f"results, row {row}" if len(f) > 1 and not absent[:, column].all() else "results"
            )
            raise InvalidArgumentError(
                f"{place}: expected a value for {names[column]!r}, got none{hint}"
            )


def _first_true(mask: Bools) -> Bools:
    return np.asarray(mask & (mask.cumsum(axis=0) == 1))


def _flag_warnings(definition: Definition, flags: Collection[str]) -> list[str]:
    return [
        f"the constraint {name!r} was told true or false, and true counts as a violation of <= 0; "
        f'if true is what you need, define it as constraints={{"{name}": True}}'
        for name in flags
        if definition.limits[name] == AT_MOST_ZERO
    ]


def _agree(name: str, first: object, second: object, n: int) -> bool:
    one, other = (as_column(f"results[{name!r}]", _present(each), n) for each in (first, second))
    return np.array_equal(one, other, equal_nan=True)


def _present(column: Any) -> Any:
    if isinstance(column, list):
        return [None if value is ABSENT else value for value in column]
    return column


def _bookkeeping(named: Mapping[str, Any]) -> tuple[str, ...]:
    """The columns that `to_pandas` adds to trials without a result are not the simulator's."""
    state = named.get("state")
    return ("state", "reason") if hasattr(state, "iloc") and set(map(str, state)) <= _STATES else ()  # type: ignore[arg-type]
