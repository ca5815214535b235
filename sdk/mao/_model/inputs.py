"""Ids, points and results, from the forms that users hand in to checked arrays."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from mao._model import checks, limits
from mao._model.arrays import Floats, Ints
from mao._model.definition import Definition
from mao._model.errors import InvalidArgumentError, unknown_name
from mao._model.trials import Batch, Trial, Trials
from mao._model.variables import Choice
from mao._model.wire import pack
from mao.v1 import types_pb2

Ids = Batch | Trials | Trial | int | Iterable[Trial] | Iterable[int]
Origin = TypeVar("Origin", bound=Batch | Trials | Trial)


def as_ids(given: Ids, uid: str = "") -> Ints:
    """Refuses a batch or trial that came from another study than the one with this uid."""
    if isinstance(given, Batch | Trials):
        _check_origin(given, uid)
        return given.ids
    items = given.tolist() if isinstance(given, np.ndarray) else given
    numbers = [
        _check_origin(item, uid).id if isinstance(item, Trial) else item
        for item in (items if isinstance(items, Iterable) else [items])
    ]
    limits.check("trials in one call", len(numbers), limits.BATCH)
    for number in numbers:
        if isinstance(number, bool) or not isinstance(number, int | np.integer):
            raise checks.refuse("ids", "a batch, trials or whole-number ids", number)
        if abs(int(number)) >= 2**63:
            raise checks.refuse("ids", "a trial's id", number)
    return np.array(numbers, np.int64)


def id_index(given: Any) -> Ints | None:
    """The index of a pandas table or column if it is the one that `to_pandas` gives."""
    return as_ids(given.index) if hasattr(given, "iloc") and given.index.name == "id" else None


def aligned(given: Any, ids: Ints) -> Any:
    """Values indexed by id in the order of these ids: sorting or merging may have moved them."""
    if isinstance(given, Mapping):
        return {name: aligned(column, ids) for name, column in given.items()}
    index = id_index(given)
    if index is None or np.array_equal(index, ids):
        return given
    if not given.index.is_unique or set(index) != set(ids):
        raise checks.refuse(
            "the table's index", f"the {len(ids)} ids told, once each", index.tolist()
        )
    return given.loc[ids]


def as_numbers(what: str, given: object) -> Floats:
    """An array of floats, with NaN for None and for a masked value."""
    try:
        array = np.asarray(given)
        if type(given) is not np.ndarray and _is_masked(given):
            array = np.ma.array(given, np.float64).filled(np.nan)
        if array.dtype.kind in "fiubO":
            return array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError):
        pass
    raise checks.refuse(what, "numbers, in rows of equal length", given)


def as_rows(what: str, given: object) -> Floats:
    """A table of floats; one flat row will do."""
    array = as_numbers(what, given)
    if array.ndim not in (1, 2):
        raise InvalidArgumentError(f"{what}: expected rows of numbers, got shape {array.shape}")
    return np.atleast_2d(array)


def as_vector(what: str, given: object, names: Collection[str]) -> list[float]:
    """A number for each name, from a sequence, a dict or one number for all."""
    if isinstance(given, int | float):
        return [float(given)] * len(names)
    vector: list[float] = _table(what, _by_name(given) or given, names, 1)[0].tolist()
    return vector


def as_named_numbers(what: str, given: object, names: Collection[str]) -> dict[str, float]:
    """A finite number for each objective in order, or for any of them by name."""
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        given = dict(zip(names, as_vector(what, given, names), strict=True))
    for name in given:
        if name not in names:
            raise unknown_name(f"objective in {what}", name, names)
    return {name: checks.finite(f"{what}[{name!r}]", value) for name, value in given.items()}


def as_conditions(what: str, given: object) -> list[str]:
    """One condition, several or none, as texts that a message can hold."""
    texts = [given] if isinstance(given, str) else () if given is None else given
    expected = "a bound such as 'cost < 100', '1 <= gears <= 6' or 'fuel == e85'"
    if not isinstance(texts, Iterable) or isinstance(texts, dict | bytes):
        raise checks.refuse(what, f"{expected}, or a list of them", given)
    listed = list(texts)
    for text in listed:
        if not isinstance(text, str) or text.encode(errors="replace").decode() != text:
            raise checks.refuse(what, expected, text)
    return listed


def as_results(
    definition: Definition, n: int, objectives: object, constraints: object
) -> tuple[Floats, Floats]:
    """n rows of objectives and of constraints. Named objectives may hold the constraints too."""
    named = _by_name(objectives, definition.variables)
    if named is not None and constraints is None and definition.constraints:
        names = [*definition.objectives, *definition.constraints]
        both, m = _table("results", named, names, n), len(definition.objectives)
        return both[:, :m], both[:, m:]
    f = _table("objectives", objectives if named is None else named, definition.objectives, n)
    if constraints is None:
        if definition.constraints and n:
            expected = "values for " + ", ".join(definition.constraints)
            raise checks.refuse("constraints", expected, None)
        return f, np.empty((n, len(definition.constraints)))
    return f, _table("constraints", _by_name(constraints) or constraints, definition.constraints, n)


def as_points(definition: Definition, given: object) -> Floats:
    """Rows of variables: an array with choices as indices, or by name with choices as values."""
    named = _by_name(given, {*definition.objectives, *definition.constraints})
    if named is None:
        x = as_rows("x", given)
        return _table("x", x, definition.variables, len(x) if x.size else 0)
    columns = {}
    for name, column in named.items():
        values = [column] if isinstance(column, str) or not np.iterable(column) else list(column)
        variable = definition.variables.get(name)
        columns[name] = _indices(name, variable, values) if isinstance(variable, Choice) else values
    return _table("x", columns, definition.variables, max(map(len, columns.values()), default=0))


def check_shape(what: str, array: Floats, n: int, names: Collection[str]) -> None:
    if array.shape != (n, len(names)):
        listed = ", ".join(list(names)[:8]) + (", ..." if len(names) > 8 else "")
        raise InvalidArgumentError(
            f"{what}: expected shape ({n}, {len(names)}), a row for each trial and a column for "
            f"each of [{listed}], got shape {array.shape}"
        )


def _indices(name: str, choice: Choice, values: list[Any]) -> list[int]:
    for value in values:
        if value not in choice.values:
            raise checks.refuse(f"variable {name!r}", f"one of {list(choice.values)}", value)
    return [choice.values.index(value) for value in values]


def _check_origin(given: Origin, uid: str) -> Origin:
    if uid and given._study not in ("", uid):
        raise InvalidArgumentError(
            "these trials came from another study; for a copy of it, pass ids"
        )
    return given


def _is_masked(given: object) -> bool:
    rows = given if isinstance(given, list | tuple) else [given]
    return any(hasattr(row, "mask") and isinstance(row, np.ndarray) for row in rows)


def _by_name(given: Any, ignored: Collection[str] = ()) -> dict[str, Any] | None:
    columns = _columns(given)
    if columns is None:
        return None
    return {name: column for name, column in columns.items() if name not in ignored}


def _columns(given: Any) -> dict[str, Any] | None:
    """The columns of a dict, a list of dicts, or a pandas table or row with named columns."""
    if isinstance(given, np.ndarray):
        return None
    if isinstance(given, Mapping):
        return dict(given)
    if hasattr(given, "iloc") and all(isinstance(key, str) for key in given.keys()):  # noqa: SIM118
        return dict(given.items())
    if isinstance(given, Sequence) and given and isinstance(given[0], Mapping):
        for row, values in enumerate(given):
            if not isinstance(values, Mapping) or values.keys() != given[0].keys():
                raise checks.refuse(f"row {row}", f"a dict of {list(given[0])}", values)
        return {name: [values[name] for values in given] for name in given[0]}
    return None


def _table(what: str, given: object, names: Collection[str], n: int) -> Floats:
    if isinstance(given, dict):
        return _stack(what, given, names, n)
    array = as_numbers(what, given)
    flat = array.ndim < 2 and array.size == n * len(names) and (n <= 1 or len(names) <= 1)
    if flat:
        return array.reshape(n, len(names))
    check_shape(what, array, n, names)
    return array


def _stack(what: str, columns: dict[str, Any], names: Collection[str], n: int) -> Floats:
    for name in columns:
        if name not in names:
            raise unknown_name(f"name in {what}", name, names)
    table = np.empty((n, len(names)))
    for index, name in enumerate(names):
        if name not in columns:
            raise InvalidArgumentError(f"{what}: expected a value for {name!r}, got none")
        column = as_numbers(f"{what}[{name!r}]", columns[name])
        if column.size != n or np.squeeze(column).ndim > 1:
            raise InvalidArgumentError(
                f"{what}[{name!r}]: expected {n} value(s), one a trial, got shape {column.shape}"
            )
        table[:, index] = column.ravel()
    return table


def as_metrics_query(
    names: Collection[str],
    indicators: str | Iterable[str] | None,
    reference_point: object,
    reference_front: object,
) -> types_pb2.Yardstick:
    """What to measure on the objectives of these names."""
    chosen: Iterable[object] = () if indicators is None else [indicators]
    if isinstance(indicators, Iterable) and not isinstance(indicators, str):
        chosen = indicators
    yardstick = types_pb2.Yardstick(indicators=[checks.name("indicator", each) for each in chosen])
    if reference_point is not None:
        yardstick.reference_point.extend(as_vector("reference_point", reference_point, names))
    if reference_front is not None:
        yardstick.reference_front.CopyFrom(pack(as_rows("reference_front", reference_front)))
    return yardstick
