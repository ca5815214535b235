"""Ranking trade-offs for a preference: a compromise, weights or aspiration levels."""

import moocore
import numpy as np

from mao._model.arrays import Floats, Ints
from mao_server.kernels.normalization import trimmed_ranges

_TIE_DECIMALS = 10


def best_rows(
    f: Floats, front: Floats, weights: Floats, levels: Floats, n: int, ranges: Floats | None = None
) -> Ints:
    """Up to n rows of `f`, best first, that no other row dominates. All values are minimised.

    The front gives each objective its scale, unless `ranges` do: a focused search knows them better
    than its crowded front. A level is NaN where nothing is aspired to. With a single objective the
    runners-up count too, though the best dominates them.
    """
    with np.errstate(over="ignore", invalid="ignore"):
        span = trimmed_ranges(front) if ranges is None else ranges
        order = _ranking(f, front, span, weights / weights.max(), levels)
    return order[:n] if f.shape[1] == 1 else order[_first_undominated(f[order], n)]


def _ranking(f: Floats, front: Floats, span: Floats, weights: Floats, levels: Floats) -> Ints:
    """The rows of `f`, minimised, from best to worst. None comes after one that it dominates.

    This is Wierzbicki's achievement function, which unlike a weighted sum reaches every point of
    a non-convex front: the least worst shortfall wins, then the second worst, and so on.
    """
    ideal = np.where(span > 0, front.min(axis=0), f.min(axis=0))
    span = np.where(span > 0, span, trimmed_ranges(f))
    matters = (span > 0) & (weights > 0)
    aimed = ~np.isnan(levels)
    shortfall = (f - np.where(aimed, levels, ideal)) / np.where(span > 0, span, 1)
    weighted = (shortfall * weights).round(_TIE_DECIMALS)

    keys = []
    if (matters & ~aimed).any():
        # Levels for some objectives only are to be met, and what that leaves goes to the others.
        keys.append(weighted[:, matters & aimed].max(axis=1, initial=0))
        matters &= ~aimed
    keys.extend(np.sort(weighted[:, matters], axis=1).T[::-1])
    keys.append(shortfall.sum(axis=1).round(_TIE_DECIMALS))
    return np.lexsort([*keys, *f.T][::-1]).astype(np.int64)


def _first_undominated(ranked: Floats, n: int) -> Ints:
    """Only an earlier row can dominate a later one, so a short head of the ranking will do."""
    head = n
    while True:
        rows = np.flatnonzero(moocore.is_nondominated(ranked[:head], keep_weakly=True))
        if len(rows) >= n or head >= len(ranked):
            return rows[:n]
        head *= 4
