"""Finds the points of a front that are non-dominated only on a technicality."""

import numpy as np

from mao._model.arrays import Bools, Floats
from mao_server.analysis.front import undominated_by_each_other
from mao_server.kernels.medoids import evenly
from mao_server.kernels.normalization import Normalization

_TRADE_OFF_PER_OBJECTIVE = 0.005
_SLACK = 0.001
"""Spares the ends of a smooth front, where the trade-off is steep but the loss is small."""
_FAR = 10.0
"""Ranges past the median at which a row is an outlier, unless it is as far ahead elsewhere."""
_SAMPLE = 1_000
_CELLS_PER_RANGE = 50
_SCALE_ROUNDS = 5


def not_dominance_resistant(f: Floats) -> Bools:
    """Which rows are not dominance-resistant: barely better somewhere and far worse elsewhere.

    That depends on the objectives' ranges, which such rows inflate. So the ranges start too small,
    as those of a sample's better half, and are taken again and again from the rows that pass.
    """
    trade_off = _TRADE_OFF_PER_OBJECTIVE * f.shape[1]
    sample = f[evenly(len(f), _SAMPLE)]
    normalization = Normalization.robust(np.sort(sample, axis=0)[: len(sample) // 2 + 1])
    for _ in range(_SCALE_ROUNDS):
        z = normalization.normalize(sample, trade_off)
        inliers = sample[undominated_by_each_other(z, z + _SLACK)[0]]
        normalization = normalization.towards(
            Normalization.robust(_bulk(inliers, normalization)), 1.0
        )
    bar = normalization.normalize(inliers, trade_off) + _SLACK
    passed = undominated_by_each_other(normalization.normalize(f, trade_off), bar)[0]
    z = normalization.normalize(f) * (normalization.unit > 0)
    near: Bools = z.max(axis=1) <= _FAR * np.maximum(-z.min(axis=1), 1)
    return passed & near if (passed & near).any() else passed


def _bulk(f: Floats, normalization: Normalization) -> Floats:
    """Each column without its outermost 2%, rows that differ only far out counting once."""
    cells = np.round(np.clip(normalization.normalize(f), -_FAR, _FAR) * _CELLS_PER_RANGE)
    ordered = np.sort(f[np.unique(cells, axis=0, return_index=True)[1]], axis=0)
    outer = 1 + len(ordered) // 50 if len(ordered) > 3 else 0
    return ordered[outer : len(ordered) - outer]
