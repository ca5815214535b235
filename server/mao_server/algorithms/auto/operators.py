"""The four ways in which `auto`'s evolution makes a child."""

import numpy as np

from mao._model.arrays import Bools, Floats, Ints
from mao_server.kernels.jit import kernel
from mao_server.kernels.space import Space
from mao_server.kernels.variation import Variation, vary

CROSSOVER, DIFFERENCE, INTERPOLATION, REDRAW = range(4)

_NEIGHBOUR_SHARE = 0.5
"""Of the mates for crossover; the others are random."""
_NEAR, _CLOSE = 10, 30
"""A parent's neighbours are the nearest two of so many random members; close ones interpolate."""


def make_children(
    x: Floats,
    z: Floats,
    parents: Ints,
    operators: Ints,
    space: Space,
    options: Variation,
    rng: np.random.Generator,
) -> Floats:
    """A child of each parent, by its operator. `x` and `z` are the members' points and scores."""
    draws = rng.random((len(parents), 4))
    children, mates = np.empty((len(parents), x.shape[1])), np.empty(len(parents), np.int64)
    odds = _redraw_odds(x, np.full(x.shape[1], 1e-30))
    _step(x, z, parents, operators, space.categorical, draws, odds, children, mates)
    rows = np.flatnonzero(operators == CROSSOVER)
    # Both children of a pair are used.
    pool = np.column_stack((parents[rows[::2]], mates[rows[::2]])).ravel()
    children[rows] = vary(x, pool, space, options, rng)[: len(rows)]
    return children


@kernel
def _step(
    x: Floats,
    z: Floats,
    parents: Ints,
    operators: Ints,
    categorical: Bools,
    draws: Floats,
    odds: Floats,
    children: Floats,
    mates: Ints,
) -> None:
    """Fills in the children that need no crossover, and a mate for each that does."""
    for row in range(len(parents)):
        parent, operator = parents[row], operators[row]
        u, v = draws[row, 2], draws[row, 3]
        count = _CLOSE if operator == INTERPOLATION else _NEAR
        if operator == REDRAW or (operator == CROSSOVER and u >= _NEIGHBOUR_SHARE):
            count = 1
        first, second = _neighbours(z, parent, count, draws[row, 0], draws[row, 1])
        mates[row] = first

        a = b = 0.0
        if operator == DIFFERENCE:
            # Where local optima are evenly spaced, these fractions often lead to another.
            a = 0.5 if u < 0.7 else 1.0
            b = -a
        elif operator == INTERPOLATION:
            a, b = 1.3 * u - 0.5, 0.7 * v - 0.2
        for axis in range(x.shape[1]):
            own = x[parent, axis]
            moved = own + a * (x[first, axis] - own) + b * (x[second, axis] - own)
            if categorical[axis]:
                moved = x[first, axis] if a > 0.5 and x[second, axis] == own else own
            children[row, axis] = min(max(moved, 0.0), 1.0)
        if operator == REDRAW:
            axis = 0
            while odds[axis] < u * odds[-1]:
                axis += 1
            children[row, axis] = v


@kernel
def _neighbours(z: Floats, member: int, count: int, u: float, v: float) -> tuple[int, int]:
    """The nearest two among so many other members, which the draws u and v choose."""
    others = len(z) - 1
    place, stride = int(u * others), 1 + int(v * max(others // count, 1))
    first = second = member
    least = next_least = np.inf
    for _ in range(min(count, others)):
        other = place + (place >= member)
        place += stride - others * (place + stride >= others)
        distance = 0.0
        for k in range(z.shape[1]):
            distance += (z[other, k] - z[member, k]) ** 2
        if distance < least:
            first, second, least, next_least = other, first, distance, least
        elif distance < next_least:
            second, next_least = other, distance
    return first, second


@kernel
def _redraw_odds(x: Floats, odds: Floats) -> Floats:
    """Cumulative over the axes: mostly even, but a quarter of the odds follow the variance.

    Among hundreds of variables, that finds the few which move a point along the front.
    """
    for row in range(1, len(x)):
        for axis in range(x.shape[1]):
            odds[axis] += (x[row, axis] - x[row - 1, axis]) ** 2
    even = 0.0
    for axis in range(len(odds)):
        even += 3 * odds[axis] / len(odds)
    for axis in range(len(odds)):
        odds[axis] += even + (odds[axis - 1] if axis else 0.0)
    return odds
