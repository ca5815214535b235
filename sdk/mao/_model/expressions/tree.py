"""Parsed expressions, and their values for many designs at once.

Everything in a tree is a number: the parser has turned texts into look-ups, and pushed each `not`
down into the comparisons. A column holds NaN where a variable is inactive or an output is missing,
and a quantity that needs it is then *absent*. That is kept apart from an undefined one, such as the
root of -1, with which no comparison holds.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mao._model.arrays import Bools, Floats

Columns = Mapping[str, NDArray[Any]]
"""By name. A variable is as in arrays, and a kept output may hold objects."""

EQUALITY_TOLERANCE = 1e-9
ROUNDING = 4 * float(np.finfo(np.float64).eps)
"""Computed numbers this close, relative to their terms, are the same: 0.1 + 0.2 <= 0.3 holds."""


class Quantity(NamedTuple):
    value: Floats
    absent: Bools
    size: Floats
    """That of the terms behind the value, which sets its rounding; 0 if nothing was computed."""


@dataclass(frozen=True)
class Constant:
    number: float

    def compute(self, columns: Columns) -> Quantity:
        return Quantity(np.array([self.number]), _NEVER, _ZERO)


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    table: Floats | None = None
    """The number that each index stands for."""
    text: str | None = None
    """If given, the value is 1 where the column holds this text, and else 0."""

    def compute(self, columns: Columns) -> Quantity:
        given = columns[self.name]
        if given.dtype == object:
            absent = np.array([each is None for each in given], np.bool_)
            value = np.array([self._read(each) for each in given], np.float64)
            return Quantity(value, absent, _ZERO)
        absent = np.isnan(given)
        if self.table is not None:
            given = self.table[np.rint(np.where(absent, 0, given)).astype(np.intp)]
        return Quantity(given if self.text is None else np.zeros(len(given)), absent, _ZERO)

    def _read(self, value: object) -> float:
        if self.text is not None:
            return value == self.text
        return value if isinstance(value, int | float) else np.nan


@dataclass(frozen=True)
class Sum:
    """An absent term is left out if another variable is added or subtracted along with it.

    So the fractions of a mixture still sum to 1 when one of them is inactive.
    """

    terms: tuple["Number", ...]
    signs: tuple[int, ...]

    def compute(self, columns: Columns) -> Quantity:
        total, size = _ZERO, _ZERO
        missing, present = {1: _NEVER, -1: _NEVER}, {1: _NEVER, -1: _NEVER}
        for term, sign in zip(self.terms, self.signs, strict=True):
            value, absent, inner = term.compute(columns)
            if absent.any():
                value, inner = np.where(absent, 0, value), np.where(absent, 0, inner)
                missing[sign] = missing[sign] | absent
            if not isinstance(term, Constant):
                present[sign] = present[sign] | ~absent
            total, size = total + sign * value, size + np.maximum(np.abs(value), inner)
        return Quantity(total, (missing[1] & ~present[1]) | (missing[-1] & ~present[-1]), size)


@dataclass(frozen=True)
class Call:
    """A function or an operator other than plus and minus."""

    function: Callable[..., Floats]
    arguments: tuple["Number", ...]

    def compute(self, columns: Columns) -> Quantity:
        parts = [argument.compute(columns) for argument in self.arguments]
        value, absent = self.function(*(part.value for part in parts)), _NEVER
        for part in parts:
            absent = absent | part.absent
        return Quantity(value, absent, np.abs(value))


@dataclass(frozen=True)
class Count:
    """A condition as a number: 1 where it holds, and else 0."""

    condition: "Condition"

    def compute(self, columns: Columns) -> Quantity:
        return Quantity(self.condition.holds(columns, False).astype(np.float64), _NEVER, _ZERO)


@dataclass(frozen=True)
class Comparison:
    left: "Number"
    sign: str
    right: "Number"
    source: str = field(default="", compare=False)
    subject: str = field(default="", compare=False)
    """The left side as it was written, if its value means something to the user."""

    def difference(self, columns: Columns) -> Quantity:
        """Left less right."""
        left, right = self.left.compute(columns), self.right.compute(columns)
        value = np.where(left.value == right.value, 0, left.value - right.value)
        size = left.size + right.size
        return Quantity(value, left.absent | right.absent, np.where(np.isfinite(size), size, 0))

    def holds(self, columns: Columns, if_absent: bool) -> Bools:
        value, absent, size = self.difference(columns)
        slack = ROUNDING * size
        if self.sign in ("==", "!="):
            slack = np.maximum(slack, EQUALITY_TOLERANCE * np.minimum(size, 1))
            holds = np.abs(value) <= slack if self.sign == "==" else np.abs(value) > slack
        else:
            excess = value if self.sign[0] == "<" else -value
            holds = excess <= slack if self.sign[-1] == "=" else excess < -slack
        return np.where(absent, if_absent, holds)

    def negated(self) -> "Comparison":
        return Comparison(
            self.left, _OPPOSITES[self.sign], self.right, f"not ({self.source})", self.subject
        )


@dataclass(frozen=True)
class Junction:
    """Conditions joined by `and` if `every`, else by `or`."""

    every: bool
    parts: tuple["Condition", ...]
    source: str = field(default="", compare=False)

    def holds(self, columns: Columns, if_absent: bool) -> Bools:
        holds = np.array([self.every])
        for part in self.parts:
            more = part.holds(columns, if_absent)
            holds = holds & more if self.every else holds | more
        return holds

    def negated(self) -> "Junction":
        parts = tuple(part.negated() for part in self.parts)
        return Junction(not self.every, parts, f"not ({self.source})")


Number = Constant | Column | Sum | Call | Count
Condition = Comparison | Junction

_NEVER, _ZERO = np.zeros(1, np.bool_), np.zeros(1)
_OPPOSITES = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}


def holds(condition: Condition, columns: Columns, rows: int, *, if_absent: bool) -> Bools:
    """Where a condition holds. `if_absent` is the outcome of a comparison of something absent."""
    with np.errstate(all="ignore"):
        return np.broadcast_to(condition.holds(columns, if_absent), rows)


def conjuncts(condition: Condition) -> list[Condition]:
    """The parts that must all hold."""
    if isinstance(condition, Junction) and condition.every:
        return [each for part in condition.parts for each in conjuncts(part)]
    return [condition]


def children(node: Number | Condition) -> tuple[Number | Condition, ...]:
    match node:
        case Sum(parts) | Call(_, parts) | Junction(_, parts):
            return parts
        case Comparison(left, _, right):
            return left, right
        case Count(condition):
            return (condition,)
    return ()


def names_in(node: Number | Condition) -> Iterator[str]:
    """The columns that it reads, some of them several times."""
    if isinstance(node, Column):
        yield node.name
    for child in children(node):
        yield from names_in(child)
