"""The parameters and constraints seen in an Optuna study, as the columns of a mao study."""

import copy
from collections.abc import Iterable
from typing import Any

import numpy as np
from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.trial import FrozenTrial

from mao._model.arrays import Floats
from mao._model.variables import Integer, Real, Variable
from mao.integrations._settings import choice_of

Numeric = FloatDistribution | IntDistribution
Distribution = Numeric | CategoricalDistribution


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
        return {name + _remark(each): _variable(each) for name, each in self.distributions.items()}

    def params(self, row: Floats) -> dict[str, Any]:
        pairs = zip(self.distributions.items(), row.tolist(), strict=True)
        return {name: _value(each, number) for (name, each), number in pairs}

    def row(self, trial: FrozenTrial) -> list[float] | None:
        """A trial as a point, unless it lies outside. What it did not use is drawn at random."""
        draws = np.random.default_rng(trial.number).random(len(self.distributions))
        row = []
        for (name, each), draw in zip(self.distributions.items(), draws, strict=True):
            if name not in trial.params:
                row.append(_drawn(_variable(each), draw))
                continue
            number = each.to_internal_repr(trial.params[name])
            if not each._contains(number):
                return None
            if isinstance(each, Numeric) and (step := _step(each)):
                number = round((number - each.low) / step)
            row.append(number)
        return row

    def violations(self, trial: FrozenTrial) -> list[float]:
        """A constraint that a trial did not set is met, as in Optuna."""
        constraints = trial.constraints
        return [constraints.get(key, 0.0) for key in self.constraints]


def _hull(known: Distribution, seen: Distribution) -> Distribution:
    if not isinstance(known, Numeric) or not isinstance(seen, Numeric):
        return known
    wider: Any = copy.copy(known)
    wider.low, wider.high = min(known.low, seen.low), max(known.high, seen.high)
    return wider  # type: ignore[no-any-return]


def _step(distribution: Numeric) -> float | None:
    """The step of a parameter that is searched as its number of steps."""
    whole = isinstance(distribution, IntDistribution) and distribution.step == 1
    return None if whole else distribution.step


def _remark(distribution: Distribution) -> str:
    """What a variable's name has to say, where its number is not the parameter's value."""
    if isinstance(distribution, Numeric) and _step(distribution):
        return " (steps)"
    return " (unrounded)" if isinstance(distribution, IntDistribution) and distribution.log else ""


def _variable(distribution: Distribution) -> Variable:
    if isinstance(distribution, CategoricalDistribution):
        return choice_of(distribution.choices)
    if step := _step(distribution):
        return Integer(0, round((distribution.high - distribution.low) / step))
    if isinstance(distribution, IntDistribution) and not distribution.log:
        return Integer(distribution.low, distribution.high)
    return Real(distribution.low, distribution.high, distribution.log)


def _value(distribution: Distribution, number: float) -> Any:
    if isinstance(distribution, CategoricalDistribution):
        return distribution.choices[int(number)]
    if step := _step(distribution):
        number = min(distribution.low + number * step, distribution.high)
    return round(number) if isinstance(distribution, IntDistribution) else number


def _drawn(variable: Variable, draw: float) -> float:
    """The value at this quantile of a variable's range."""
    if isinstance(variable, Real):
        low, high = variable.low, variable.high
        value = low * (high / low) ** draw if variable.log else low + draw * (high - low)
        return float(min(value, high))
    if isinstance(variable, Integer):
        return variable.low + int(draw * (variable.high - variable.low + 1))
    return int(draw * len(variable.values))
