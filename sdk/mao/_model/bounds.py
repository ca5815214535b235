"""Which variables the best designs press against a bound."""

from typing import Literal

import numpy as np

from mao._model.trials import Trials
from mao._model.variables import Integer, Ordinal, Real, Variable, labels

Side = Literal["low", "high"]

_NEAR = 0.01
_LEAST_SHARE = 0.5


def at_bounds(trials: Trials) -> dict[str, tuple[Side, float]]:
    """The variables that more than half of the trials have at one bound, and that share.

    A real variable is at a bound within 1% of its range, and any other at its last value. Only
    trials in which it is active count. A choice has no bounds, nor has a variable with two values.
    """
    found: dict[str, tuple[Side, float]] = {}
    for (name, variable), column in zip(
        trials.definition.variables.items(), trials.x.T, strict=True
    ):
        values, edges = column[~np.isnan(column)], _edges(variable)
        if edges and len(values):
            low, high = float(np.mean(values <= edges[0])), float(np.mean(values >= edges[1]))
            if max(low, high) > _LEAST_SHARE:
                found[name] = ("low", low) if low > high else ("high", high)
    return found


def _edges(variable: Variable) -> tuple[float, float] | None:
    """In arrays, the greatest value that is at the low bound and the least that is at the high."""
    if isinstance(variable, Ordinal) and len(variable.values) > 2:
        numbers = range(len(variable.values)) if labels(variable) else map(float, variable.values)
        ordered = sorted(numbers)
        return ordered[0], ordered[-1]
    if not isinstance(variable, Real | Integer) or variable.low == variable.high:
        return None
    low, high = variable.low, variable.high
    if step := _step(variable):
        steps = int((high - low) / step + 1e-9)
        return (low + step / 2, low + (steps - 0.5) * step) if steps > 1 else None
    if variable.log:
        factor = high**_NEAR / low**_NEAR
        return low * factor, high / factor
    return low + _NEAR * (high - low), high - _NEAR * (high - low)


def widened(variable: Real | Integer, side: str) -> tuple[float, float]:
    """Its bounds with that side moved out by half the range, but about halfway to 0 at most."""
    low, high = variable.low, variable.high
    end, sign = (low, -1) if side == "low" else (high, 1)
    reach = end * ((high / low) ** 0.5 - 1) if variable.log else (high - low) / 2
    if sign * end < 0:
        reach = min(reach, abs(end) / 2)
    step = _step(variable)
    moved = end + sign * (max(round(reach / step), 1) * step if step else float(f"{reach:.2g}"))
    if variable.log and moved <= 0:
        moved = end
    return (moved, high) if side == "low" else (low, moved)


def _step(variable: Real | Integer) -> float:
    return variable.step or float(isinstance(variable, Integer))
