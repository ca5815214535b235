"""Values with which to try a solver before there is a study."""

import math
from collections.abc import Sequence

import numpy as np

from mao._model.arrays import Floats
from mao._model.definition import Definition, design_space
from mao._model.grids import grid_of
from mao._model.variables import Choice, Integer, Ordinal, Real, Value, Variable, typed

_CANDIDATE_VALUES = 200_000


def centre(definition: Definition) -> Floats:
    """The middle of each range, or near that a design that meets the input constraints."""
    space, variables = design_space(definition), definition.variables.values()
    count = _CANDIDATE_VALUES // len(variables) if space.constraints else 1
    offsets = np.random.default_rng(0).uniform(-0.5, 0.5, (count, len(variables)))
    shares = 0.5 + offsets * np.linspace(0, 1, count)[:, None]
    x = np.column_stack([*map(_along, variables, shares.T)])
    first: Floats = x[space.allowed(space.deactivate(x.copy())).argmax()]
    return first


def hard_values(variable: Variable) -> Sequence[Value]:
    """Distinct values in order: all of a catalogue, or the ends and some close to them."""
    if isinstance(variable, Choice | Ordinal):
        return variable.values
    if grid := grid_of(variable):
        last = grid.count - 1
        numbers = grid.value(np.clip([0.0, 1, last - 1, last], 0, last))
    else:
        numbers = _along(variable, np.array([0, math.pi / 100, 1 - math.pi / 100, 1]))
    return [typed(variable, number) for number in np.unique(numbers).tolist()]


def _along(variable: Variable, shares: Floats) -> Floats:
    """The values at these shares of the range, as they stand in arrays."""
    grid = grid_of(variable)
    if not isinstance(variable, Real | Integer):
        assert grid
        return grid.value(np.minimum(np.floor(shares * grid.count), grid.count - 1))
    low, high = float(variable.low), float(variable.high)
    values = low ** (1 - shares) * high**shares if variable.log else low + shares * (high - low)
    return grid.value(grid.index(values)) if grid else np.clip(values, low, high)
