"""What defines a benchmark problem, and the checked face that users see of it."""

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mao._model import limits
from mao._model.arrays import Floats
from mao._model.errors import InvalidArgumentError

_POINTS = 1_000_000
_ROUNDING = 1e-12
"""How far past a bound, as a share of the range, a value may have been rounded."""


@dataclass(frozen=True)
class Size:
    """The resolved arguments of `get`; None where a problem does not take one."""

    objectives: int
    variables: int
    position: int | None = None
    scale: float | None = None


def _unit_cube(size: Size) -> tuple[Floats, Floats]:
    return np.zeros(size.variables), np.ones(size.variables)


@dataclass(frozen=True)
class Definition:
    """A problem at every size. Its functions trust their arguments."""

    description: str
    evaluate: Callable[[Floats, Size], Floats]
    front: Callable[[int, Size], Floats]
    size: Callable[[str, int, int | None, int | None], Size]
    """From the name, objectives, variables and position asked for; fills in and checks them."""
    bounds: Callable[[Size], tuple[Floats, Floats]] = _unit_cube
    constrain: Callable[[Floats, Size], Floats] | None = None
    scales: dict[int, float] | None = None
    """In a scaled problem, the default factor from each number of objectives upwards."""
    front_note: str = ""
    front_note_from: int = 2
    """The fewest objectives at which the note holds."""


class Problem:
    """A benchmark problem of one size, made by `get`. Every objective is minimised."""

    name: str
    description: str
    objectives: int
    variables: int
    constraints: int
    """How many there are, as with `objectives` and `variables`."""
    lower: Floats
    """Each variable's lower bound."""
    upper: Floats
    """Each variable's upper bound."""
    front_note: str
    """Empty if `front` samples the whole true front, and otherwise how it falls short."""

    def __init__(self, name: str, definition: Definition, size: Size) -> None:
        self._definition = definition
        self._size = size
        self.name = name
        self.description = definition.description
        self.objectives = size.objectives
        self.variables = size.variables
        self.lower, self.upper = definition.bounds(size)
        self.lower.flags.writeable = self.upper.flags.writeable = False
        self.constraints = self.evaluate_constraints(self.lower).size
        noted = size.objectives >= definition.front_note_from
        self.front_note = definition.front_note if noted else ""

    @property
    def arguments(self) -> dict[str, Any]:
        """The keywords with which `get(name, **arguments)` gives this problem again."""
        return {name: value for name, value in vars(self._size).items() if value is not None}

    def evaluate(self, x: ArrayLike) -> Floats:
        """The n x m objectives of n points within the bounds; one row for a single point."""
        return self._apply(self._definition.evaluate, x)

    def evaluate_constraints(self, x: ArrayLike) -> Floats:
        """The n x c constraint values of n points, feasible when <= 0. c may be 0."""
        return self._apply(self._definition.constrain or _unconstrained, x)

    def front(self, n: int = 10_000) -> Floats:
        """A sample of the Pareto front, the same at every call.

        It is a lattice or grid sized by n, so it usually has fewer than n points. Only the grid of
        DTLZ7 and MaF7 may have more, up to 2n.
        """
        n = whole_number("n", n, 1, limits.BATCH)
        return self._definition.front(n, self._size)

    def __repr__(self) -> str:
        arguments = "".join(f", {name}={value}" for name, value in self.arguments.items())
        return f"mao.problems.get({self.name!r}{arguments})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Problem) and (self.name, self._size) == (other.name, other._size)

    def __hash__(self) -> int:
        return hash((self.name, self._size))

    def __reduce__(self) -> tuple[Callable[..., "Problem"], tuple[Any, ...]]:
        from mao.problems import get

        return get, (self.name, *vars(self._size).values())

    def _apply(self, function: Callable[[Floats, Size], Floats], x: ArrayLike) -> Floats:
        expected = f"x: expected points of {self.variables} variables for {self.name}"
        try:
            given = np.asarray(x, np.float64)
        except (TypeError, ValueError, OverflowError) as error:
            raise InvalidArgumentError(f"{expected}, as numbers: {error}") from None
        if given.ndim not in (1, 2) or given.shape[-1] != self.variables:
            raise InvalidArgumentError(f"{expected}, one a row, got shape {given.shape}")
        points = np.atleast_2d(given)
        limits.check("points to evaluate at once", len(points), _POINTS)
        if not ((points >= self.lower) & (points <= self.upper)).all():
            points = self._round_into_bounds(points)
        values = function(points, self._size)
        return values[0] if given.ndim == 1 else values

    def _round_into_bounds(self, points: Floats) -> Floats:
        clipped: Floats = np.clip(points, self.lower, self.upper)
        outside = ~(np.abs(points - clipped) <= _ROUNDING * (self.upper - self.lower))
        if outside.any():
            row, column = np.argwhere(outside)[0]
            raise InvalidArgumentError(
                f"x[{row}, {column}]: expected a number from {self.lower[column]:g} "
                f"to {self.upper[column]:g}, got {points[row, column]}"
            )
        return clipped


def whole_number(name: str, value: object, least: int, limit: int) -> int:
    """The value as an int, if it is a whole number in range."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InvalidArgumentError(
            f"{name}: expected a whole number of at least {least}, got {value!r}"
        )
    limits.check(name, int(value), limit)
    return int(value)


def _unconstrained(x: Floats, size: Size) -> Floats:
    return np.empty((len(x), 0))
