"""The values that a discrete variable takes, numbered from 0, as they stand in arrays."""

import math
from decimal import Decimal
from typing import Protocol

import numpy as np

from mao._model.arrays import Floats
from mao._model.variables import Choice, Ordinal, Real, Variable, labels

_EXACT = 2**53
_EXACT_POWER = 22
"""The largest power of ten that a float holds exactly."""


class Grid(Protocol):
    count: int

    def value(self, index: Floats) -> Floats:
        """The values at whole indices."""
        ...

    def between(self, index: Floats) -> Floats:
        """Interpolated values at any indices within the range."""
        ...

    def index(self, value: Floats) -> Floats:
        """The index of the nearest value."""
        ...

    def position(self, value: Floats) -> Floats:
        """Where any values lie among the indices: between two, or beyond the ends."""
        ...


def grid_of(variable: Variable) -> Grid | None:
    """None for a continuous variable."""
    if isinstance(variable, Choice | Ordinal):
        if labels(variable):
            return Steps(0, len(variable.values) - 1, 1)
        return Table(np.array(variable.values, np.float64))
    if isinstance(variable, Real) and variable.step is None:
        return None
    return Steps(variable.low, variable.high, variable.step or 1)


class Steps:
    """From `low` in equal steps, up to `high`. Each is the float nearest to the exact decimal."""

    def __init__(self, low: float, high: float, step: float) -> None:
        self._low, self._high, self._step = float(low), float(high), float(step)
        first, last, size = (Decimal(repr(each)).normalize() for each in (low, high, step))
        self.count = int((last - first) / size + Decimal("1e-9")) + 1
        self._power = min(int(first.as_tuple().exponent), int(size.as_tuple().exponent), 0)
        self._first, self._size = (int(each.scaleb(-self._power)) for each in (first, size))
        # A step such as 1/3 has too many digits to be meant as a decimal.
        length = self._size * (self.count - 1)
        self._decimal = max(abs(self._first), abs(self._first + length), length) <= _EXACT

    def value(self, index: Floats) -> Floats:
        if not self._decimal:
            values = self.between(index)
            return np.where(self._high - values < 1e-9 * self._step, self._high, values)
        digits = float(self._first) + float(self._size) * index
        if -self._power <= _EXACT_POWER:
            values = digits / 10.0**-self._power
        else:
            texts = [f"{each:.0f}e{self._power}" if each == each else "nan" for each in digits.flat]
            values = np.array(texts, np.float64).reshape(digits.shape)
        return np.minimum(values, self._high)

    def between(self, index: Floats) -> Floats:
        return self._low + self._step * index

    def index(self, value: Floats) -> Floats:
        return np.clip(np.rint(self.position(value)), 0, self.count - 1)

    def position(self, value: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return (value - self._low) / self._step


class Table:
    """Numbers that rise or fall."""

    def __init__(self, numbers: Floats) -> None:
        self.count = len(numbers)
        self._numbers, self._indices = numbers, np.arange(len(numbers), dtype=np.float64)

    def value(self, index: Floats) -> Floats:
        return self.between(index)

    def between(self, index: Floats) -> Floats:
        return np.interp(index, self._indices, self._numbers)

    def index(self, value: Floats) -> Floats:
        return np.rint(self._within(value))

    def position(self, value: Floats) -> Floats:
        within, numbers = self._within(value), self._numbers
        gaps = np.diff(numbers) if self.count > 1 else np.full(1, np.nan)
        positions: Floats = within + (value - self.between(within)) / gaps[-1 * (within > 0)]
        return positions

    def _within(self, value: Floats) -> Floats:
        sign = math.copysign(1, self._numbers[-1] - self._numbers[0])
        return np.interp(sign * value, sign * self._numbers, self._indices)
