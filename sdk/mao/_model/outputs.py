"""Kept outputs: whatever a result holds beside its objectives and constraints.

Worker processes import this, so it does without numpy.
"""

import math
from collections.abc import Collection, Container, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any

from mao._model import checks, limits
from mao._model.errors import InvalidArgumentError

Output = str | int | float | bool
OutputColumns = dict[str, list[Output | None]]
"""By name, a value for each trial of a call; None where a trial has none."""

OUTPUT_PREFIX = "outputs."
"""Sets an output apart from a file's other columns, as nesting under `outputs` does in JSON."""
_DEEPEST = 4


@dataclass(frozen=True)
class Unkept:
    """Stands for a value that cannot be kept, and that need not even leave its process."""

    why: str


def flatten(result: Mapping[Any, Any], taken: Container[str] = ()) -> Iterator[tuple[str, Any]]:
    """The entries other than those `taken`. A nested one gets a name such as `forces.drag`."""
    pending = [(str(key), value, 1) for key, value in result.items() if key not in taken][::-1]
    while pending:
        name, value, depth = pending.pop()
        if isinstance(value, Mapping) and depth < _DEEPEST:
            pending += [(f"{name}.{key}", each, depth + 1) for key, each in value.items()][::-1]
        elif name not in taken:
            yield name, value


def as_output(value: Any) -> Output | Unkept | None:
    """None stands for no value, as NaN does."""
    if type(value) is float:
        return value if value == value else None
    if getattr(value, "size", None) == 1 and hasattr(value, "item"):
        value = value.item()
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return None
    if isinstance(value, bool | Unkept):
        return value
    if isinstance(value, int) and abs(value) < 2**63:
        return int(value)
    if hasattr(value, "__fspath__"):
        value = value.__fspath__()
    if isinstance(value, str):
        if len(value) > limits.OUTPUT_TEXT_LENGTH:
            return Unkept(f"a text may have at most {limits.OUTPUT_TEXT_LENGTH} characters")
        return value.encode(errors="replace").decode()
    try:
        number = float(value) if hasattr(value, "__float__") else None
    except Exception:
        number = None
    if number is None:
        return Unkept(f"expected a number, a boolean or a short text, got {type(value).__name__}")
    return None if math.isnan(number) else number


def as_column(value: Any, rows: int) -> list[Output | Unkept | None]:
    """An entry of a result for several trials: a value for each, or one for all."""
    if not isinstance(value, str | bytes | Mapping) and getattr(value, "ndim", None) != 0:
        try:
            if len(value) == rows:
                return [*map(as_output, value.tolist() if _is_flat(value) else value)]
        except TypeError:
            pass
    return [as_output(value)] * rows


def keep(entries: Iterator[tuple[str, Any]], rows: int) -> tuple[OutputColumns, list[str]]:
    """The columns that can be kept, and warnings about the rest: it must not cost the result."""
    columns: OutputColumns = {}
    warnings = []
    for name, entry in entries:
        if len(columns) >= limits.OUTPUTS:
            warnings.append(too_many(name))
            break
        column = as_column(entry, rows)
        why = next((each.why for each in column if isinstance(each, Unkept)), None)
        try:
            checks.name("its name", name)
        except InvalidArgumentError as error:
            column, why = [], str(error)
        if why:
            warnings.append(f"the output {name[: limits.NAME_LENGTH]!r} is not kept: {why}")
        kept = [None if isinstance(each, Unkept) else each for each in column]
        if any(each is not None for each in kept):
            columns[name] = kept
    return columns, warnings


def take(columns: OutputColumns, mask: Collection[object]) -> OutputColumns:
    """The columns at the rows where the mask is true."""
    return {name: list(compress(column, mask)) for name, column in columns.items()}


def join(parts: Sequence[tuple[int, OutputColumns]]) -> OutputColumns:
    """The columns of several sets of trials, each given with its number of rows."""
    names = dict.fromkeys(name for _, columns in parts for name in columns)
    return {
        name: [value for rows, columns in parts for value in columns.get(name) or [None] * rows]
        for name in names
    }


def too_many(name: str) -> str:
    return f"a study keeps at most {limits.OUTPUTS} outputs: {name!r} and later ones are not kept"


def _is_flat(value: Any) -> bool:
    return getattr(value, "ndim", None) == 1 and hasattr(value, "tolist")
