"""WFG1-9 (Huband, Hingston, Barone, While 2006), under the paper's names for the transformations.

Each problem transforms its variables, scaled to [0, 1], into m values t. The first k variables
make the m - 1 positions along the front, and the others the distance from it, which is t's last.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from mao._model.arrays import Floats
from mao._model.errors import InvalidArgumentError
from mao.problems._geometry import lattice, nested, simplex, sphere, sphere_lattice
from mao.problems._problem import Definition, Size

_Map = Callable[[Floats], Floats]
_OPTIMUM = 0.35
_DISTANCE_VARIABLES = 20


def _size(
    name: str, objectives: int, variables: int | None, position: int | None, paired: bool = False
) -> Size:
    position = position or max(4, 2 * (objectives - 1))
    variables = variables or position + _DISTANCE_VARIABLES
    if position % (objectives - 1):
        raise InvalidArgumentError(
            f"position: {name} with {objectives} objectives needs a multiple of {objectives - 1}, "
            f"got {position}"
        )
    if variables <= position or (paired and (variables - position) % 2):
        others = "an even number of" if paired else "one or more"
        raise InvalidArgumentError(
            f"variables: {name} needs {others} distance variables after its {position} position "
            f"variables, got {variables} in all"
        )
    return Size(objectives, variables, position)


def _evens(n: int) -> Floats:
    """2, 4, ..., 2n: both the variables' upper bounds and the objectives' scales."""
    return np.arange(2, 2 * n + 1, 2, dtype=np.float64)


def _b_flat(y: Floats) -> Floats:
    a, b, c = 0.8, 0.75, 0.85
    flat: Floats = a - a * np.maximum(b - y, 0) / b + (1 - a) * np.maximum(y - c, 0) / (1 - c)
    return flat.clip(0, 1)


def _b_param(y: Floats, u: Floats) -> Floats:
    """y to a power that rises with u from 0.02 through 1 to 50."""
    biased: Floats = y ** np.maximum(0.02 + 1.96 * u, 98 * u - 48)
    return biased


def _s_linear(y: Floats) -> Floats:
    return np.maximum((_OPTIMUM - y) / _OPTIMUM, (y - _OPTIMUM) / (1 - _OPTIMUM))


def _s_decept(y: Floats) -> Floats:
    aperture, decoy = 0.001, 0.05
    knots = 0, _OPTIMUM - aperture, _OPTIMUM, _OPTIMUM + aperture, 1
    return np.interp(y, knots, (decoy, 1, 0, 1, decoy))


def _s_multi(y: Floats, hill: float) -> Floats:
    offset = _s_linear(y)
    shifted: Floats = (1 - np.cos(61 * np.pi * offset) + hill * offset**2) / (hill + 2)
    return shifted


def _r_sum(y: Floats) -> Floats:
    """The mean along the last axis."""
    mean: Floats = y @ np.full(y.shape[-1], 1 / y.shape[-1])
    return mean


def _r_nonsep(y: Floats) -> Floats:
    """Along the last axis, with every variable tied to every other.

    The sum over all pairs of their difference is linear in the sorted values.
    """
    n = y.shape[-1]
    half = (n + 1) // 2
    weights = (4 * np.arange(n) - 2 * n + 3) / (half * (1 + 2 * n - 2 * half))
    reduced: Floats = np.sort(y) @ weights
    return reduced


def _reduce(reduction: _Map, position: Floats, distance: Floats, m: int) -> Floats:
    """t: the position variables reduced in m - 1 equal groups, the distance variables in one."""
    groups = position.reshape(len(position), m - 1, position.shape[1] // (m - 1))
    return np.column_stack((reduction(groups), reduction(distance)))


def _mean_of_later(y: Floats) -> Floats:
    """For each variable but the last, the mean of those after it."""
    means: Floats = np.cumsum(y[:, :0:-1], axis=1) / np.arange(1, y.shape[1])
    return means[:, ::-1]


def _wfg1(y: Floats, k: int, m: int) -> Floats:
    y[:, k:] = _b_flat(_s_linear(y[:, k:]))
    weights = _evens(y.shape[1])[None]
    y = y**0.02 * weights
    totals = _reduce(_r_sum, weights[:, :k], weights[:, k:], m)
    return _reduce(_r_sum, y[:, :k], y[:, k:], m) / totals


def _wfg2(y: Floats, k: int, m: int) -> Floats:
    pairs = _s_linear(y[:, k:]).reshape(len(y), (y.shape[1] - k) // 2, 2)
    return _reduce(_r_sum, y[:, :k], _r_nonsep(pairs), m)


def _wfg3(y: Floats, k: int, m: int) -> Floats:
    t = _wfg2(y, k, m)
    t[:, 1:-1] = t[:, -1:] * (t[:, 1:-1] - 0.5) + 0.5
    return t


def _wfg4(y: Floats, k: int, m: int) -> Floats:
    y = _s_multi(y, 10)
    return _reduce(_r_sum, y[:, :k], y[:, k:], m)


def _wfg5(y: Floats, k: int, m: int) -> Floats:
    y = _s_decept(y)
    return _reduce(_r_sum, y[:, :k], y[:, k:], m)


def _wfg6(y: Floats, k: int, m: int) -> Floats:
    return _reduce(_r_nonsep, y[:, :k], _s_linear(y[:, k:]), m)


def _wfg7(y: Floats, k: int, m: int) -> Floats:
    return _reduce(_r_sum, _b_param(y[:, :k], _mean_of_later(y)[:, :k]), _s_linear(y[:, k:]), m)


def _wfg8(y: Floats, k: int, m: int) -> Floats:
    mean_of_earlier = np.cumsum(y, axis=1)[:, k - 1 : -1] / np.arange(k, y.shape[1])
    return _reduce(_r_sum, y[:, :k], _s_linear(_b_param(y[:, k:], mean_of_earlier)), m)


def _wfg9(y: Floats, k: int, m: int) -> Floats:
    y[:, :-1] = _b_param(y[:, :-1], _mean_of_later(y))
    return _reduce(_r_nonsep, _s_decept(y[:, :k]), _s_multi(y[:, k:], 95), m)


def _concave(t: Floats) -> Floats:
    return sphere(1 - t)


def _convex(t: Floats, last: _Map) -> Floats:
    """The convex shape, with the last objective a function of the first position."""
    angles = t * (np.pi / 2)
    shape = nested(1 - np.cos(angles), 1 - np.sin(angles))
    shape[:, -1] = last(t[:, 0])
    return shape


def _mixed(t: Floats) -> Floats:
    return np.maximum(1 - t + np.sin(10 * np.pi * t) / (10 * np.pi), 0)


def _disconnected(t: Floats) -> Floats:
    height: Floats = 1 - t * np.cos(5 * np.pi * t) ** 2
    return height


def _concave_front(n: int, size: Size) -> Floats:
    return _evens(size.objectives) * sphere_lattice(n, size.objectives)


def _convex_front(n: int, size: Size, last: _Map) -> Floats:
    """The points of `_convex` that lie in the lattice's directions, with any gaps closed up."""
    m = size.objectives
    directions = np.maximum(lattice(n, m), 1e-12)
    t = np.empty((len(directions), m - 1))
    reach = directions[:, 0]
    for j in range(1, m - 1):
        # Solves (1 - cos) / (1 - sin) = reach / direction for one angle, innermost first.
        total = reach + directions[:, j] + np.sqrt(2 * reach * directions[:, j])
        t[:, -j] = np.arccos(1 - reach / total) / (np.pi / 2)
        reach = total
    first = np.linspace(0, 1, 100_001)
    heights = last(first)
    optimal = heights <= np.minimum.accumulate(heights)
    bearings = np.arctan2(1 - np.cos(first * (np.pi / 2)), heights)
    swept = np.cumsum(np.abs(np.diff(bearings, prepend=0))[optimal])
    wanted = np.arctan2(reach, directions[:, -1]) / (np.pi / 2) * swept[-1]
    t[:, 0] = first[optimal][np.searchsorted(swept, wanted)]
    return _evens(m) * _convex(t, last)


def _line_front(n: int, size: Size) -> Floats:
    t = np.full((n, size.objectives - 1), 0.5)
    t[:, 0] = np.linspace(0, 1, n)
    return _evens(size.objectives) * simplex(t)


def _problem(
    description: str,
    transform: Callable[[Floats, int, int], Floats],
    shape: _Map = _concave,
    front: Callable[[int, Size], Floats] = _concave_front,
) -> Definition:
    def evaluate(x: Floats, size: Size) -> Floats:
        y = x / _evens(size.variables)
        t = transform(y, size.position or 0, size.objectives).clip(0, 1)
        f: Floats = t[:, -1:] + _evens(size.objectives) * shape(t[:, :-1])
        return f

    def bounds(size: Size) -> tuple[Floats, Floats]:
        return np.zeros(size.variables), _evens(size.variables)

    return Definition(description, evaluate, front, _size, bounds)


def _convex_problem(
    description: str, transform: Callable[[Floats, int, int], Floats], last: _Map
) -> Definition:
    shape, front = partial(_convex, last=last), partial(_convex_front, last=last)
    return _problem(description, transform, shape, front)


DEFINITIONS = {
    "wfg1": _convex_problem("Mixed convex front, flat and biased", _wfg1, _mixed),
    "wfg2": replace(
        _convex_problem("Disconnected convex front, non-separable", _wfg2, _disconnected),
        size=partial(_size, paired=True),
    ),
    "wfg3": replace(
        _problem("Linear degenerate front, non-separable", _wfg3, simplex, _line_front),
        size=partial(_size, paired=True),
        front_note="partial: the degenerate line only; with 3 or more objectives "
        "some optimal points lie off it",
        front_note_from=3,
    ),
    "wfg4": _problem("Concave front, multimodal", _wfg4),
    "wfg5": _problem("Concave front, deceptive", _wfg5),
    "wfg6": _problem("Concave front, non-separable", _wfg6),
    "wfg7": _problem("Concave front, position biased by distance", _wfg7),
    "wfg8": _problem("Concave front, distance biased by position", _wfg8),
    "wfg9": _problem("Concave front, biased, deceptive, multimodal, non-separable", _wfg9),
}
