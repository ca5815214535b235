"""The parameters and constraints seen in an Optuna study, as the columns of a mao study."""

import copy
import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.trial import FrozenTrial

from mao._model import limits
from mao._model.arrays import Floats
from mao._model.designs import can_hold
from mao._model.errors import InvalidArgumentError
from mao._model.grids import grid_of
from mao._model.variables import Integer, Ordinal, Real, Variable
from mao.integrations._settings import choice_of, legal_name, ordered, position, unused_name

Numeric = FloatDistribution | IntDistribution
Distribution = Numeric | CategoricalDistribution
Variables = Mapping[str, Variable]

_COUNTED = " (steps)"


class SearchSpace:
    """The union over trials, so conditional parameters are searched like the others."""

    def __init__(self) -> None:
        self.distributions: dict[str, Distribution] = {}
        self.constraints: list[str] = []

    def grow(self, trials: Iterable[FrozenTrial]) -> bool:
        """Take in new parameters, wider ranges and new constraints; whether there were any."""
        before = dict(self.distributions), list(self.constraints)
        for trial in trials:
            for name, seen in trial.distributions.items():
                if isinstance(seen, Distribution) and not seen.single():
                    self.distributions[name] = _hull(self.distributions.get(name, seen), seen)
            self.constraints = sorted({*self.constraints, *trial.constraints})
        self.distributions = dict(sorted(self.distributions.items()))
        return before != (self.distributions, self.constraints)

    def variables(self) -> dict[str, Variable]:
        """In the order of `distributions`. A name that a study allows is never changed."""
        variables: dict[str, Variable] = {}
        for name, each in self.distributions.items():
            if legal_name(name) != name:
                name = unused_name(name, {*self.distributions, *variables})
            variables[name] = _variable(each)
        return variables

    def first_names(self) -> list[str]:
        """The variables' names in the first release, which had no steps or log-scaled integers."""
        return [name + _remark(each) for name, each in self.distributions.items()]

    def params(self, variables: Variables, row: Floats) -> dict[str, Any]:
        """A point of a study with these variables, as Optuna takes it."""
        params = {}
        for (name, each, variable, step), number in zip(
            self._columns(variables), row.tolist(), strict=True
        ):
            if isinstance(each, CategoricalDistribution):
                params[name] = each.choices[position(variable, number)]
                continue
            value = min(each.low + number * step, each.high) if step else number
            if isinstance(each, IntDistribution):
                value = _nearest_integer(each, value)
            elif each.step and not step and grid_of(variable) is None:
                value = min(each.low + round((value - each.low) / each.step) * each.step, each.high)
            params[name] = value
        return params

    def row(self, variables: Variables, trial: FrozenTrial) -> list[float] | None:
        """A trial as a point, if a study can hold it. What it did not use is drawn at random."""
        draws = np.random.default_rng(trial.number).random(len(self.distributions))
        row = []
        for (name, each, variable, step), draw in zip(self._columns(variables), draws, strict=True):
            if name not in trial.params:
                row.append(_drawn(variable, draw))
                continue
            number = each.to_internal_repr(trial.params[name])
            inside = each._contains(number)
            if isinstance(variable, Ordinal):
                number = float(variable.values[int(number)])
            elif step and isinstance(each, Numeric):
                number = (number - each.low) / step
            if not inside and not can_hold(variable, np.array([number])).all():
                return None
            row.append(_nearest(variable, number) if inside else number)
        return row

    def _columns(
        self, variables: Variables
    ) -> Iterator[tuple[str, Distribution, Variable, float | None]]:
        """Each parameter with its variable, and its step if that variable counts steps."""
        pairs = zip(self.distributions.items(), variables.items(), strict=True)
        for (name, each), (column, variable) in pairs:
            step = each.step if column == name + _COUNTED and isinstance(each, Numeric) else None
            yield name, each, variable, step


def _hull(known: Distribution, seen: Distribution) -> Distribution:
    if not isinstance(known, Numeric) or not isinstance(seen, Numeric):
        return known
    wider: Any = copy.copy(known)
    wider.low, wider.high = min(known.low, seen.low), max(known.high, seen.high)
    return wider  # type: ignore[no-any-return]


def _remark(distribution: Distribution) -> str:
    if isinstance(distribution, IntDistribution) and distribution.step == 1:
        return " (unrounded)" if distribution.log else ""
    return _COUNTED if isinstance(distribution, Numeric) and distribution.step else ""


def _variable(distribution: Distribution) -> Variable:
    if isinstance(distribution, CategoricalDistribution):
        choices = distribution.choices
        many = len(choices) > limits.CHOICES
        return Integer(0, len(choices) - 1) if many else ordered(choice_of(choices))
    low, high, log = distribution.low, distribution.high, distribution.log
    if isinstance(distribution, IntDistribution):
        with suppress(InvalidArgumentError):
            return Integer(distribution.low, distribution.high, log=log, step=distribution.step)
    with suppress(InvalidArgumentError):
        return Real(low, high, log, step=distribution.step)
    # It has more steps than a variable can, so `params` rounds to them.
    return Real(float(low), float(high), log)


def _nearest_integer(distribution: IntDistribution, value: float) -> int:
    """Optuna keeps it as a float, which beyond 2^53 must not be rounded out of the range."""
    low, high, step = distribution.low, distribution.high, distribution.step
    nearest = float(min(low + (round(value) - low + step // 2) // step * step, high))
    if not low <= nearest <= high:
        nearest = math.nextafter(nearest, (low + high) / 2)
    return int(nearest)


def _nearest(variable: Variable, number: float) -> float:
    """Optuna allows a stepped value more rounding than a study does."""
    grid = grid_of(variable)
    return float(grid.value(grid.index(np.array([number])))[0]) if grid else number


def _drawn(variable: Variable, draw: float) -> float:
    """The value at this quantile of a variable's range."""
    grid = grid_of(variable)
    if isinstance(variable, Real | Integer) and (variable.log or grid is None):
        low, high = variable.low, variable.high
        value = low * (high / low) ** draw if variable.log else low + draw * (high - low)
        return _nearest(variable, float(min(value, high)))
    assert grid is not None
    return float(grid.value(np.floor([draw * grid.count]))[0])
