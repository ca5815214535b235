"""The parameters and constraints seen in an Optuna study, as the columns of a mao study."""

import copy
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.trial import FrozenTrial

from mao._model.arrays import Floats
from mao._model.grids import grid_of
from mao._model.variables import Integer, Ordinal, Real, Variable
from mao.integrations._settings import choice_of, ordered, position

Numeric = FloatDistribution | IntDistribution
Distribution = Numeric | CategoricalDistribution
Variables = Mapping[str, Variable]

_COUNTED = " (steps)"
_WIDEST_INTEGER = 2**40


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
        return {name: _variable(each) for name, each in self.distributions.items()}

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
            params[name] = round(value) if isinstance(each, IntDistribution) else value
        return params

    def row(self, variables: Variables, trial: FrozenTrial) -> list[float] | None:
        """A trial as a point, unless it lies outside. What it did not use is drawn at random."""
        draws = np.random.default_rng(trial.number).random(len(self.distributions))
        row = []
        for (name, each, variable, step), draw in zip(self._columns(variables), draws, strict=True):
            if name not in trial.params:
                row.append(_drawn(variable, draw))
                continue
            number = each.to_internal_repr(trial.params[name])
            if not each._contains(number):
                return None
            if isinstance(variable, Ordinal):
                number = float(variable.values[int(number)])
            elif step and isinstance(each, Numeric):
                number = (number - each.low) / step
            row.append(_nearest(variable, number))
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
        return ordered(choice_of(distribution.choices))
    if isinstance(distribution, FloatDistribution):
        return Real(distribution.low, distribution.high, distribution.log, step=distribution.step)
    low, high, step = distribution.low, distribution.high, distribution.step
    if high - low > _WIDEST_INTEGER:
        return Real(low, high, distribution.log, step=None if distribution.log else step)
    return Integer(low, high, log=distribution.log, step=step)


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
