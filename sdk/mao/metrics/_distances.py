"""Indicators that measure a set against a sample of the true front, by distances.

With n points, r front points and m objectives they take O(n r m) time at worst (`spread`
O(n^2 m)) and O((n + r) m) memory, and other threads run meanwhile.
"""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from mao._model import limits
from mao._model.arrays import Floats
from mao._model.errors import unknown_name
from mao._model.installation import require
from mao.metrics._inputs import points

_GD_FORMS = ("mean", "rss")


def igd(f: ArrayLike, front: ArrayLike) -> float:
    """Inverted generational distance: the mean distance from a front point to the nearest of f.

    Distances are Euclidean, in the objectives' own units. Lower is better.

    >>> igd([[0, 1]], front=[[0, 1], [3, 5]])
    2.5
    """
    f, front = _pair(f, front)
    return float(_nearest(front, f).mean())


def igd_plus(f: ArrayLike, front: ArrayLike) -> float:
    """IGD that counts only the objectives in which a point is worse (Ishibuchi et al. 2015).

    Unlike IGD, it never prefers a set to one that dominates it. Lower is better.

    >>> igd_plus([[0, 2]], front=[[1, 1]])
    1.0
    """
    require("moocore", "mao.metrics", "moocore scipy")
    import moocore

    f, front = _pair(f, front)
    _check_work(f, front)
    if f.shape[1] == 1:
        return float(np.maximum(f.min() - front, 0).mean())
    unit = _unit(f, front)
    return float(moocore.igd_plus(f / unit, front / unit) * unit)


def gd(f: ArrayLike, front: ArrayLike, form: Literal["mean", "rss"] = "mean") -> float:
    """Generational distance: how far the points of f are from the front. Lower is better.

    `form` is "mean" for the mean distance, or "rss" for the root of the summed squares over n
    (Van Veldhuizen 1999), which shrinks as points are added.

    >>> f, front = [[3, 0], [0, 4]], [[0, 0]]
    >>> gd(f, front), gd(f, front, form="rss")
    (3.5, 2.5)
    """
    if form not in _GD_FORMS:
        raise unknown_name("form", form, _GD_FORMS)
    f, front = _pair(f, front)
    distances = _nearest(f, front)
    return float(distances.sum() if form == "mean" else np.hypot.reduce(distances)) / len(f)


def spread(f: ArrayLike, front: ArrayLike) -> float:
    """Generalised spread (Zhou et al. 2006): 0 for evenly spaced points that reach the extremes.

    On objectives divided by the front's range it is `(E + sum|d - mean d|) / (E + sum d)`, where
    d is each point's distance to its nearest other point, and E sums the distances to f from the
    front's highest point in each objective. Lower is better.

    >>> front = [[0, 2], [1, 1], [2, 0]]
    >>> spread(front, front), spread([[1, 1]], front)
    (0.0, 1.0)
    """
    f, front = _pair(f, front)
    span = np.ptp(front, axis=0)
    span[span == 0] = 1.0
    f, extremes = f / span, front[front.argmax(axis=0)] / span
    reach = _nearest(extremes, f).sum()
    # A repeated point is 0 from its twin, and a k-d tree cannot split a heap of them.
    distinct, copies = np.unique(f, axis=0, return_counts=True)
    gaps = np.zeros(len(f))
    if len(distinct) > 1:
        gaps[: len(distinct)] = np.where(copies > 1, 0, _nearest(distinct, distinct, rank=2))
    total = reach + gaps.sum()
    return float((reach + np.abs(gaps - gaps.mean()).sum()) / total) if total else 0.0


def _pair(f: ArrayLike, front: ArrayLike) -> tuple[Floats, Floats]:
    front = points("front", front)
    return points("f", f, front.shape[1]), front


def _check_work(first: Floats, second: Floats) -> None:
    sizes = f"{len(first):,} x {len(second):,} points x {first.shape[1]} objectives"
    limits.check(f"distance terms ({sizes})", len(first) * second.size, limits.DISTANCE_TERMS)


def _unit(first: Floats, second: Floats) -> float:
    """A power of two in which squared distances neither overflow nor all vanish."""
    largest = max(first.max(), -first.min(), second.max(), -second.min())
    return float(np.ldexp(1.0, max(np.frexp(largest)[1] - 500, -1000)))


def _nearest(origins: Floats, targets: Floats, rank: int = 1) -> Floats:
    """The distance from each origin to its nearest target, or with rank 2 its second nearest."""
    require("scipy", "mao.metrics", "moocore scipy")
    from scipy.spatial import KDTree

    _check_work(origins, targets)
    unit = _unit(origins, targets)
    distances: Floats = KDTree(targets / unit, leafsize=32).query(origins / unit, k=[rank])[0]
    return distances[:, 0] * unit
