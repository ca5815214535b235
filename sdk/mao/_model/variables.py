"""The kinds of variable that a study searches over."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from mao._model import checks, limits
from mao._model.errors import InvalidArgumentError

Value = str | int | float | bool
_EXACT = 2**53
_INTEGER_SPAN = 2**40


@dataclass(frozen=True)
class Real:
    """A number from `low` to `high`, searched on a logarithmic scale if `log`."""

    low: float
    high: float
    log: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "low", checks.finite("low", self.low))
        object.__setattr__(self, "high", checks.finite("high", self.high))
        _check_order(self.low, self.high)
        checks.finite("high - low", self.high - self.low)
        if not isinstance(self.log, bool):
            raise checks.refuse("log", "true or false", self.log)
        if self.log and self.low <= 0:
            raise checks.refuse("low", "a positive number on a log scale", self.low)


@dataclass(frozen=True)
class Integer:
    """A whole number from `low` to `high`, both included."""

    low: int
    high: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "low", checks.whole("low", self.low, -_EXACT, _EXACT))
        object.__setattr__(self, "high", checks.whole("high", self.high, -_EXACT, _EXACT))
        _check_order(self.low, self.high)
        limits.check("high - low", self.high - self.low, _INTEGER_SPAN)


@dataclass(frozen=True)
class Choice:
    """One of some texts, numbers or booleans, without an order. In arrays it is its index."""

    values: Sequence[Value]

    def __post_init__(self) -> None:
        if isinstance(self.values, str | bytes | set) or not isinstance(self.values, Iterable):
            raise checks.refuse("choices", "a list of values", self.values)
        values = tuple(scalar("choices", value) for value in self.values)
        limits.check("choices", len(values), limits.CHOICES)
        if not values or len(set(values)) < len(values):
            raise checks.refuse("choices", "one or more distinct values", values)
        object.__setattr__(self, "values", values)


Variable = Real | Integer | Choice


def scalar(what: str, value: object) -> Value:
    """A plain value that every store and language can hold."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, str):
        limits.check(f"length of a text in {what}", len(value), limits.REASON_LENGTH)
        if value.encode(errors="replace").decode() == value:
            return value
    if isinstance(value, int) and abs(value) < 2**63:
        return value
    if isinstance(value, float):
        return checks.finite(what, value)
    raise checks.refuse(what, "text, a number or a boolean", value)


def as_variable(name: str, given: object) -> Variable:
    """A variable, or a pair of bounds as a `Real`."""
    if isinstance(given, Variable):
        return given
    try:
        if isinstance(given, tuple | list | np.ndarray) and len(given) == 2:
            low, high = given
            if not isinstance(low, str | bool):
                return Real(low, high)
    except InvalidArgumentError as error:
        raise InvalidArgumentError(f"variable {name!r}: {error}") from None
    expected = "(low, high), mao.Real, mao.Integer or mao.Choice"
    raise checks.refuse(f"variable {name!r}", expected, given)


def typed(variable: Variable, number: float) -> Value:
    """The value that a number in an array stands for."""
    if isinstance(variable, Real):
        return number
    return int(number) if isinstance(variable, Integer) else variable.values[int(number)]


def _check_order(low: float, high: float) -> None:
    if low > high:
        raise InvalidArgumentError(f"expected low <= high, got low {low!r} and high {high!r}")
