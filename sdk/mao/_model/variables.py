"""The kinds of variable that a study searches over."""

import copy
import math
from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import KW_ONLY, dataclass, fields, replace
from itertools import pairwise
from typing import Any

import numpy as np

from mao._model import checks, limits
from mao._model.errors import InvalidArgumentError
from mao._model.words import listed

Value = str | int | float | bool
_EXACT = 2**53
_MOST_STEPS = 2**40


@dataclass(frozen=True, repr=False)
class _Described:
    def __repr__(self) -> str:
        """Without the options that are not used."""
        given = {each.name: getattr(self, each.name) for each in fields(self)}
        used = {k: v for k, v in given.items() if k not in ("log", "step", "when") or v}
        return f"{type(self).__name__}({', '.join(f'{k}={v!r}' for k, v in used.items())})"


@dataclass(frozen=True, repr=False)
class Real(_Described):
    """A number from `low` to `high`, both included."""

    low: float
    high: float
    log: bool = False
    """Search it on a logarithmic scale."""
    _: KW_ONLY
    step: float | None = None
    """Allow only `low`, `low + step` and so on, as exact decimals."""
    when: str | None = None
    """A condition on other variables. Where it does not hold, this one is inactive."""

    def __post_init__(self) -> None:
        number = checks.finite if self.step is None else _decimal
        object.__setattr__(self, "low", number("low", self.low))
        object.__setattr__(self, "high", number("high", self.high))
        if self.step is not None:
            object.__setattr__(self, "step", _decimal("step", self.step))
            if self.step < 16 * math.ulp(max(abs(self.low), abs(self.high))):
                expected = "a positive number, large enough to change a value in the range"
                raise checks.refuse("step", expected, self.step)
        _check_range(self)
        checks.finite("high - low", self.high - self.low)


@dataclass(frozen=True, repr=False)
class Integer(_Described):
    """A whole number from `low` to `high`, both included."""

    low: int
    high: int
    _: KW_ONLY
    log: bool = False
    """Search it on a logarithmic scale."""
    step: int | None = None
    """Allow only `low`, `low + step` and so on."""
    when: str | None = None
    """A condition on other variables. Where it does not hold, this one is inactive."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "low", checks.whole("low", self.low, -_EXACT, _EXACT))
        object.__setattr__(self, "high", checks.whole("high", self.high, -_EXACT, _EXACT))
        if self.step is not None:
            step = checks.whole("step", self.step, 1, _EXACT)
            object.__setattr__(self, "step", step if step > 1 else None)
        _check_range(self)
        limits.check("high - low", self.high - self.low, _MOST_STEPS)


@dataclass(frozen=True, repr=False)
class Ordinal(_Described):
    """One of some numbers or texts that have an order, such as the sizes in a catalogue.

    In arrays a number is itself, and a text is its index.
    """

    values: Sequence[Value]
    _: KW_ONLY
    when: str | None = None
    """A condition on other variables. Where it does not hold, this one is inactive."""

    def __post_init__(self) -> None:
        _check_catalogue("values", self)
        if all(isinstance(value, str) for value in self.values):
            return
        if any(isinstance(value, str | bool) or abs(value) > _EXACT for value in self.values):
            raise checks.refuse("values", "only numbers or only texts", self.values)
        if not is_sorted(self.values):
            expected = "numbers that rise or fall: sort them, or use a Choice if they have no order"
            raise checks.refuse("values", expected, self.values)


@dataclass(frozen=True, repr=False)
class Choice(_Described):
    """One of some texts, numbers or booleans, without an order. In arrays it is its index."""

    values: Sequence[Value]
    _: KW_ONLY
    when: str | None = None
    """A condition on other variables. Where it does not hold, this one is inactive."""

    def __post_init__(self) -> None:
        _check_catalogue("choices", self)


Variable = Real | Integer | Ordinal | Choice


def scalar(what: str, value: object) -> Value:
    """A plain value that every store and language can hold."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, str):
        limits.check(f"length of a text in {what}", len(value), limits.REASON_LENGTH)
        if checks.is_text(value):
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
    with checks.within(f"variable {name!r}"):
        if isinstance(given, tuple | list | np.ndarray) and len(given) == 2:
            low, high = given
            if not isinstance(low, str | bool):
                return Real(low, high)
    expected = "(low, high), mao.Real, mao.Integer, mao.Ordinal or mao.Choice"
    raise checks.refuse(f"variable {name!r}", expected, given)


def labels(variable: Variable) -> Sequence[Value]:
    """The values of a variable that is an index in arrays; none for one that is itself there."""
    if isinstance(variable, Choice):
        return variable.values
    if isinstance(variable, Ordinal) and isinstance(variable.values[0], str):
        return variable.values
    return ()


def values_ever(variable: Variable) -> tuple[Value, ...]:
    """All the values that a study's catalogue has had, in the order that they first came."""
    return tuple(getattr(variable, "_ever", None) or getattr(variable, "values", ()))


def known_values(variable: Variable) -> Sequence[Value]:
    """A catalogue's values, and after them those that were dropped from it."""
    return getattr(variable, "_known", None) or getattr(variable, "values", ())


def succeeding(variable: Variable, earlier: Iterable[Value]) -> Variable:
    """The variable as one that had these values before. That is no part of what it equals."""
    if not isinstance(variable, Choice | Ordinal):
        return variable
    ever, successor = tuple(dict.fromkeys((*earlier, *variable.values))), copy.copy(variable)
    limits.check("values that a variable has ever had", len(ever), 2 * limits.CHOICES)
    vars(successor).update(_ever=ever, _known=tuple(dict.fromkeys((*variable.values, *ever))))
    return successor


def typed(variable: Variable, number: float) -> Value:
    """The value that a number in an array stands for. It must not be NaN, which is "inactive"."""
    if isinstance(variable, Real):
        return number
    if isinstance(variable, Integer):
        return int(number)
    values = known_values(variable)
    return values[int(number) if labels(variable) else values.index(number)]


def fixed(variable: Variable, value: Value) -> Variable:
    """The variable with this as its only value."""
    if isinstance(variable, Choice | Ordinal):
        return succeeding(replace(variable, values=[value]), values_ever(variable))
    only: Any = value
    return replace(variable, low=only, high=only, step=None)


def in_words(variable: Variable) -> str:
    """Such as "1 to 5, integer" or "one of air, water"."""
    if isinstance(variable, Real | Integer):
        parts = [f"{variable.low:.15g} to {variable.high:.15g}"]
        parts += ["integer"] * isinstance(variable, Integer) + ["log scale"] * variable.log
        parts += [f"in steps of {variable.step:.15g}"] if variable.step else []
    else:
        texts = [str(v).lower() if isinstance(v, bool) else str(v) for v in variable.values]
        order = " (ordered)" * isinstance(variable, Ordinal)
        parts = [f"one of {listed(texts)}{order}"]
    return ", ".join(parts + [f"when {variable.when}"] * bool(variable.when))


def is_sorted(values: Sequence[Value]) -> bool:
    """Whether they are all numbers, and rise or fall."""
    numbers = [value for value in values if not isinstance(value, str | bool)]
    return len(numbers) == len(values) and len({a < b for a, b in pairwise(numbers)}) < 2


def _decimal(what: str, given: object) -> float:
    """The short decimal that a number such as `0.1 * 3` or `float32(0.1)` is meant to be."""
    number = checks.finite(what, given)
    short = float(str(given) if isinstance(given, np.float32) else f"{number:.12g}")
    meant = isinstance(given, np.float32) or abs(short - number) <= 2 * math.ulp(number)
    return short if meant else number


def _check_range(variable: Real | Integer) -> None:
    low, high, step = variable.low, variable.high, variable.step
    if low > high:
        raise InvalidArgumentError(f"expected low <= high, got low {low!r} and high {high!r}")
    if not isinstance(variable.log, bool):
        raise checks.refuse("log", "true or false", variable.log)
    if variable.log and low <= 0:
        raise checks.refuse("low", "a positive number on a log scale", low)
    if step is not None:
        if variable.log:
            raise InvalidArgumentError("expected log or step, not both; an Ordinal can list values")
        if low < high and step > (high - low) * (1 + 1e-9):
            raise checks.refuse("step", f"at most high - low, which is {high - low:.15g}", step)
        limits.check("steps from low to high", (high - low) / step, _MOST_STEPS)
    _check_when(variable)


def _check_catalogue(what: str, variable: Ordinal | Choice) -> None:
    given = variable.values
    unordered = isinstance(given, Set | Mapping if isinstance(variable, Ordinal) else set)
    if isinstance(given, str | bytes) or unordered or not isinstance(given, Iterable):
        raise checks.refuse(what, "a list of values", given)
    values = tuple(scalar(what, value) for value in given)
    limits.check(what, len(values), limits.CHOICES)
    if not values or len(set(values)) < len(values):
        raise checks.refuse(what, "one or more distinct values", values)
    object.__setattr__(variable, "values", values)
    _check_when(variable)


def _check_when(variable: Variable) -> None:
    if variable.when is not None and not (checks.is_text(variable.when) and variable.when.strip()):
        raise checks.refuse("when", "a condition such as 'cooling == water'", variable.when)
