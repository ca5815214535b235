"""Hypervolume: exact where that is affordable, and otherwise a labelled estimate."""

import math
from numbers import Real
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from mao._model.arrays import Floats
from mao._model.errors import InvalidArgumentError, LimitError, unknown_name
from mao._model.installation import require
from mao.metrics._estimate import union_volume
from mao.metrics._inputs import finite, points

Method = Literal["auto", "exact", "estimate"]

_METHODS = ("auto", "exact", "estimate")
_EXACT_POINTS = {
    1: (math.inf, math.inf),
    4: (10_000, 100_000),
    5: (2_000, 20_000),
    6: (400, 1_500),
    7: (150, 450),
    8: (70, 180),
    9: (45, 105),
    10: (34, 70),
    11: (22, 38),
    13: (16, 24),
    16: (12, 16),
    21: (12, 12),
}
"""From each number of objectives upwards, the most non-dominated points that are measured
exactly by "auto" (about half a second at worst) and by "exact" (about half a minute)."""
_FILTER_POINTS = 10_000
_MARGIN = 0.1


class Hypervolume(float):
    """A float that also says how it was obtained."""

    exact: bool
    note: str
    """An estimate's method and standard error, or why the value is 0; otherwise empty."""

    def __new__(cls, value: float, exact: bool = True, note: str = "") -> Self:
        volume = super().__new__(cls, value)
        volume.exact, volume.note = exact, note
        return volume


def hypervolume(f: ArrayLike, reference_point: ArrayLike, method: Method = "auto") -> Hypervolume:
    """The volume that the points dominate, up to the reference point. Higher is better.

    The exact value (from moocore) takes time exponential in the number of objectives. "auto"
    computes it when that is quick, and otherwise gives a repeatable Monte Carlo estimate. "exact"
    raises `LimitError` rather than run for minutes. A single number as the reference point stands
    for every objective.

    >>> volume = hypervolume([[-1, -1, -1]], reference_point=0)
    >>> volume, volume.exact
    (1.0, True)
    >>> hypervolume([[1, 5]], reference_point=[2, 2]).note
    'no point is better than the reference point in every objective'
    """
    if method not in _METHODS:
        raise unknown_name("method", method, _METHODS)
    f = points("f", f, may_be_empty=True)
    reference = finite("reference_point", reference_point)
    if not len(f):
        return Hypervolume(0.0, note="there are no points")
    if reference.shape not in ((), f.shape[1:]):
        raise InvalidArgumentError(
            f"reference_point: expected {f.shape[1]} numbers, one an objective, "
            f"got shape {reference.shape}"
        )
    f = f[(f < reference).all(axis=1)]
    if not len(f):
        note = "no point is better than the reference point in every objective"
        return Hypervolume(0.0, note=note)

    # Halving first, and scaling by powers of two, is exact and keeps every product in range.
    corners = reference / 2 - f / 2
    exponents = np.frexp(corners.max(axis=0))[1]
    volume = _union(np.ldexp(corners, -exponents), method)
    try:
        value = math.ldexp(volume, int((exponents + 1).sum()))
    except OverflowError:
        raise InvalidArgumentError(
            "f: the hypervolume is too large for a float; rescale the objectives"
        ) from None
    note = volume.note if value else "too small for a float; rescale the objectives"
    return Hypervolume(value, volume.exact, note)


def normalized_hypervolume(
    f: ArrayLike, front: ArrayLike, ratio: float = 1.1, method: Method = "auto"
) -> Hypervolume:
    """The dominated share of the box from the origin to `ratio` times the front's maximum.

    In an objective where the front is negative, its minimum serves as the origin.

    >>> normalized_hypervolume([[1, 10]], front=[[0, 10], [1, 0]], ratio=2)
    0.25
    """
    front = points("front", front)
    f = points("f", f, front.shape[1], may_be_empty=True)
    if not (isinstance(ratio, Real) and 0 < ratio < math.inf):
        raise InvalidArgumentError(f"ratio: expected a positive number, got {ratio!r}")
    origin = np.minimum(front.min(axis=0), 0)
    span = front.max(axis=0) - origin
    span[span == 0] = 1.0
    return hypervolume((f - origin) / (ratio * span), 1.0, method)


def default_reference_point(f: ArrayLike) -> Floats:
    """A reference point for points whose true front is unknown: a little beyond the worst of them.

    The margin is a tenth of each objective's range; for a constant objective, a tenth of its
    size, or 1 if that is 0.

    >>> default_reference_point([[0, 50, 0], [10, 50, 0]])
    array([11., 55.,  1.])
    """
    f = points("f", f)
    best, worst = f.min(axis=0), f.max(axis=0)
    margin = np.where(best < worst, _MARGIN * worst - _MARGIN * best, _MARGIN * np.abs(worst))
    margin[(best == 0) & (worst == 0)] = 1.0
    with np.errstate(over="ignore"):
        beyond = np.maximum(worst + margin, np.nextafter(worst, np.inf))
    reference: Floats = np.minimum(beyond, np.finfo(np.float64).max)
    return reference


def _union(corners: Floats, method: Method) -> Hypervolume:
    """The volume of the boxes from the origin to each corner."""
    require("moocore", "mao.metrics", "moocore scipy")
    import moocore

    m = corners.shape[1]
    quick, affordable = _EXACT_POINTS[max(key for key in _EXACT_POINTS if key <= m)]
    most = {"auto": quick, "exact": affordable, "estimate": 0}[method]
    if m > 3 or method == "estimate":
        corners = _outermost(corners)
    if len(corners) <= most:
        return Hypervolume(moocore.hypervolume(-corners, ref=np.zeros(m)))
    if method == "exact":
        raise LimitError(
            f"exact hypervolume in {m} objectives: at most {most:,} non-dominated points allowed, "
            f'got {len(corners):,}; use method "auto" or "estimate"'
        )
    extent = corners.max(axis=0)
    estimate = union_volume(corners / extent)
    note = (
        f"estimated from {estimate.samples:,} Monte Carlo samples, "
        f"standard error about {estimate.relative_error:.2%}"
    )
    return Hypervolume(estimate.volume * float(extent.prod()), exact=False, note=note)


def _outermost(corners: Floats) -> Floats:
    """The corners in a fixed order, less those within another's box.

    A large set is checked in parts first, and as a whole only if that leaves few enough.
    """
    import moocore

    def filtered(part: Floats) -> Floats:
        kept: Floats = part[moocore.is_nondominated(-part)]
        return kept

    corners = np.unique(corners, axis=0)
    parts = math.ceil(len(corners) / _FILTER_POINTS)
    corners = np.concatenate([filtered(corners[start::parts]) for start in range(parts)])
    return filtered(corners) if parts > 1 and len(corners) <= 2 * _FILTER_POINTS else corners
