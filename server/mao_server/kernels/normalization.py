"""Objectives made free of their units.

All of it is `(f - origin) / unit`; only the choice of those two differs. `min_max` is what the
papers prescribe. `Normalization.robust` withstands a simulator's penalty values. `trimmed_ranges`
is the rule that the manual promises for `pick`, which must not change between releases.
"""

from dataclasses import dataclass

import numpy as np

from mao._model.arrays import Floats
from mao_server.kernels.jit import kernel

_WIDEST_GAP = 3.0
"""The most that one gap between an objective's values counts for, in sums of all its other gaps."""
_LARGEST_LAG = 1e4
_LARGEST_LOSS = 10.0
_FARTHEST = 1e12
_STRAY_FACTOR = 3


@kernel
def extent(f: Floats) -> tuple[Floats, Floats]:
    """The smallest and the largest value of each column."""
    low, high = f[0].copy(), f[0].copy()
    for row in range(1, len(f)):
        for k in range(f.shape[1]):
            low[k], high[k] = min(low[k], f[row, k]), max(high[k], f[row, k])
    return low, high


@kernel
def rescale(f: Floats, low: Floats, high: Floats) -> Floats:
    """`(f - low) / (high - low)`, or 0 where they are equal. Halving first avoids overflow."""
    scaled = np.empty(f.shape)
    for k in range(f.shape[1]):
        span = high[k] / 2 - low[k] / 2
        for row in range(len(f)):
            scaled[row, k] = (f[row, k] / 2 - low[k] / 2) / span if span > 0 else 0.0
    return scaled


def min_max(f: Floats) -> Floats:
    """One or more rows with each column mapped onto [0, 1]; a constant one becomes 0."""
    return rescale(f, *extent(f))


def trimmed_ranges(front: Floats) -> Floats:
    """Each objective's range, less the stray values that a front keeps for tiny gains elsewhere."""
    above = front - front.min(axis=0)
    usual = np.quantile(above, 0.9, axis=0, method="higher")
    stray = (usual > 0) & (above > _STRAY_FACTOR * usual)
    spans: Floats = np.where(stray, 0, above).max(axis=0)
    return spans


@dataclass(frozen=True, eq=False)
class Normalization:
    """An origin and a unit for each objective, both halved so that no difference overflows."""

    origin: Floats
    unit: Floats
    """0 for an objective that has not varied."""

    @classmethod
    def between(cls, low: Floats, high: Floats) -> "Normalization":
        """The one that maps `low` to 0 and `high` to 1."""
        return cls(low / 2, high / 2 - low / 2)

    @classmethod
    def robust(cls, f: Floats) -> "Normalization":
        """The median and the range of one or more rows.

        The range leaves out most of one huge gap, such as that below a penalty value of 1e30.
        """
        ordered = np.sort(f, axis=0) / 2
        gaps = _narrow_widest(ordered[1:] - ordered[:-1])
        return cls(ordered[len(f) // 2], gaps.sum(axis=0))

    def towards(self, target: "Normalization", rate: float) -> "Normalization":
        """At the target's origin, with units moved part of the way to its own on a log scale."""
        with np.errstate(all="ignore"):
            lag = np.clip(self.unit / target.unit, 1 / _LARGEST_LAG, _LARGEST_LAG)
            unit = np.minimum(target.unit * lag ** (1 - rate), np.finfo(np.float64).max)
        known = np.minimum(self.unit, target.unit) > 0
        return Normalization(
            target.origin, np.where(known, unit, np.maximum(self.unit, target.unit))
        )

    def normalize(self, f: Floats, trade_off: float = 0.0, limit: float = _FARTHEST) -> Floats:
        """The rows in these units up to `limit`, each raised by `trade_off` times its mean.

        Dominance on the result drops a point that pays a large loss for a tiny gain. Losses count
        only up to a limit, so a real gain always survives. Otherwise a unit that has once become
        too small would make every point that could correct it look like such a loss.
        """
        unit = np.maximum(self.unit, np.finfo(np.float64).smallest_subnormal)
        with np.errstate(over="ignore"):
            z: Floats = np.clip((f / 2 - self.origin) / unit, -limit, limit)
        if trade_off:
            loss = np.clip(z.sum(axis=1, keepdims=True), -_LARGEST_LOSS, _LARGEST_LOSS)
            z += trade_off / z.shape[1] * loss
        return z

    def unnormalize(self, z: Floats) -> Floats:
        """Back in the objectives' own units."""
        with np.errstate(over="ignore"):
            f: Floats = 2 * (self.origin + z * self.unit)
        return f


def close_gaps(f: Floats) -> Floats:
    """Each column mapped onto [0, 1], linearly but for one huge gap, which is narrowed."""
    order = f.argsort(axis=0)
    ordered = np.take_along_axis(f, order, axis=0) / 2
    heights = _narrow_widest(np.diff(ordered, axis=0, prepend=ordered[:1])).cumsum(axis=0)
    closed = np.empty(f.shape)
    np.put_along_axis(closed, order, heights / np.where(heights[-1], heights[-1], 1), axis=0)
    return closed


def _narrow_widest(gaps: Floats) -> Floats:
    """Limits the widest gap of each column, in place, unless it is the only one."""
    if len(gaps):
        place = gaps.argmax(axis=0), np.arange(gaps.shape[1])
        widest = gaps[place]
        gaps[place] = 0
        rest = gaps.sum(axis=0)
        huge = (rest > 0) & (widest / _WIDEST_GAP > rest)
        gaps[place] = np.multiply(rest, _WIDEST_GAP, out=widest, where=huge)
    return gaps
