"""NSGA-III's normalization (Deb and Jain, 2014), made steady for many objectives.

MOEA/PIE's paper prescribes it. Unlike `Normalization`, it remembers the ideal point of the run.
"""

import numpy as np

from mao._model.arrays import Floats, Ints
from mao_server.algorithms.base import State
from mao_server.kernels.jit import kernel
from mao_server.kernels.normalization import extent, rescale

_AXIS_WEIGHT = 1e-3
_OVERSHOOT = 1.05
_INLIER_RATIO = 1.5
_STEP = 0.2
_MOST_REACH = 10.0
_TINY, _HUGE = 1e-40, 1e40


class Intercepts:
    """Maps the ideal point so far to 0, and a hyperplane's intercept on each axis to 1.

    The hyperplane passes through the m extreme points. From about 15 objectives these are seldom
    m different points near the axes, and NSGA-III then divides by the worst values, which a single
    wild offspring sets. Here a hyperplane fitted to the bulk of the points is tried first, and the
    scale moves only part of the way to each new estimate.
    """

    def __init__(self, objectives: int) -> None:
        self._ideal = np.full(objectives, np.inf)
        self._worst = np.full(objectives, -np.inf)
        self._reach = np.ones(objectives)
        """Each intercept, as a multiple of the way from the ideal to the worst value."""

    def update(self, f: Floats) -> None:
        """Learn from one or more rows."""
        best, worst = extent(f)
        ideal = np.minimum(self._ideal, best)
        # Extreme points and outliers are judged on the last scale, where there is one.
        last = rescale(self._worst[None], ideal, worst)[0].clip(0.0, _HUGE) * self._reach
        last = np.where(last < _TINY, 1.0, np.minimum(last, _MOST_REACH))
        scaled = rescale(f, ideal, worst) / last
        found = _solve_for_intercepts(scaled[extreme_points(scaled)], np.ones(len(ideal)))
        if found is None or (found * last).max() > _OVERSHOOT:
            found = _fit_to_bulk(scaled)
        target = 1.0 if found is None else (found * last).clip(_TINY, _MOST_REACH)
        self._ideal, self._worst = ideal, worst
        self._reach = last * (target / last) ** _STEP

    def normalize(self, f: Floats) -> Floats:
        """Rows on the current scale, and near enough that their squares are finite."""
        scaled: Floats = rescale(f, self._ideal, self._worst).clip(-_HUGE, _HUGE)
        return scaled / self._reach

    def save(self) -> State:
        return {"ideal": self._ideal, "worst": self._worst, "reach": self._reach}

    def load(self, state: State) -> None:
        self._ideal, self._worst, self._reach = state["ideal"], state["worst"], state["reach"]


@kernel
def extreme_points(scaled: Floats) -> Ints:
    """For each axis, the first row with the least achievement scalarising value along it."""
    m = scaled.shape[1]
    extreme, least = np.zeros(m, np.int64), np.full(m, np.inf)
    for row in range(len(scaled)):
        largest = second = 0.0
        for k in range(m):
            second = max(second, min(largest, scaled[row, k]))
            largest = max(largest, scaled[row, k])
        for k in range(m):
            value = max(second, _AXIS_WEIGHT * largest) if scaled[row, k] == largest else largest
            if value < least[k]:
                extreme[k], least[k] = row, value
    return extreme


def _fit_to_bulk(scaled: Floats) -> Floats | None:
    """The intercepts of a least-squares hyperplane through the rows whose sum is not far out.

    A ridge pulls them towards the proportions of those rows' worst values, which settles them on
    a front that is not flat or has fewer dimensions.
    """
    total = scaled.sum(axis=1)
    bulk = scaled[total <= _INLIER_RATIO * _median(total)]
    worst = extent(bulk)[1]
    worst[worst < _TINY] = 1.0
    units = worst * _median((bulk / worst).sum(axis=1))
    if units.min() < _TINY:
        return None
    bulk /= units
    found = _solve_for_intercepts(bulk.T @ bulk + np.eye(len(units)), bulk.sum(axis=0) + 1)
    return None if found is None else found * units


def _median(values: Floats) -> float:
    """The upper median, several times faster than `np.median`."""
    return float(np.partition(values, len(values) // 2)[len(values) // 2])


def _solve_for_intercepts(matrix: Floats, right: Floats) -> Floats | None:
    """One over the normal that solves the equations, if every intercept is positive."""
    try:
        normal = np.asarray(np.linalg.solve(matrix, right), np.float64)
    except np.linalg.LinAlgError:
        return None
    return 1 / normal if _TINY < normal.min() <= normal.max() < _HUGE else None
