"""Pareto dominance: non-dominated ranks, and the bounded trade-off."""

import numpy as np

from mao._model.arrays import Floats, Hashes, Ints
from mao_server.kernels.jit import kernel
from mao_server.kernels.normalization import min_max


def ranks(f: Floats, violation: Floats | None = None, trade_off: float = 0.0) -> Ints:
    """The front of each row, counted from 0. Equal rows share a front.

    Feasible rows come first; the others follow in one front for each amount of violation.
    For n rows of m objectives it takes m n^2 / 64 word operations and n^2 / 8 bytes.
    """
    if violation is not None and violation.any():
        feasible = violation == 0
        rank = np.empty(len(f), np.int64)
        rank[feasible] = fronts = ranks(f[feasible], None, trade_off)
        amounts = np.unique(violation[~feasible], return_inverse=True)[1]
        rank[~feasible] = fronts.max(initial=-1) + 1 + amounts
        return rank
    if not len(f):
        return np.empty(0, np.int64)
    columns = np.ascontiguousarray(bound_trade_off(f, trade_off).T)
    words = (len(f) + 63) // 64
    no_worse, depth = np.empty((len(f), words), np.uint64), np.zeros(len(f), np.int64)
    passed = np.zeros((len(columns), words), np.uint64)
    _no_worse_sets(columns, columns.argsort(axis=1), no_worse, depth, passed)
    return _assign_fronts(no_worse, depth, depth.argsort())


def bound_trade_off(f: Floats, trade_off: float) -> Floats:
    """Objectives under which a tiny gain in one no longer excuses a large loss in the others.

    That is `M + a * mean(M)` per row, M being min-max normalised; f itself for a = 0.
    """
    if not trade_off:
        return f
    scaled = min_max(f)
    bounded: Floats = scaled + trade_off * scaled.mean(axis=1, keepdims=True)
    return bounded


@kernel
def _no_worse_sets(columns: Floats, order: Ints, sets: Hashes, depth: Ints, bits: Hashes) -> None:
    """Fills in for each point a bit set of those no worse in any objective, and its depth.

    The depth counts the points no worse in one objective, summed over the objectives. It is
    larger for a dominated point than for its dominator, and the same for equal points.
    """
    m, n = columns.shape
    for k in range(m):
        passed, count = bits[k], 0
        for place in range(n):
            point = order[k, place]
            while count < n and columns[k, order[k, count]] <= columns[k, point]:
                passed[order[k, count] >> 6] |= np.uint64(1) << np.uint64(order[k, count] & 63)
                count += 1
            depth[point] += count
            for word in range(len(passed)):
                sets[point, word] = sets[point, word] & passed[word] if k else passed[word]


@kernel
def _assign_fronts(no_worse: Hashes, depth: Ints, order: Ints) -> Ints:
    """In order of depth, bisect for the first front that holds none of a point's dominators."""
    n, words = no_worse.shape
    rank = np.empty(n, np.int64)
    members = np.empty((n, words), np.uint64)
    fronts = filed = 0
    for place in range(n):
        point = order[place]
        # Points of the same depth are filed later, as they may equal this one.
        while depth[order[filed]] < depth[point]:
            other = order[filed]
            if rank[other] == fronts:
                for word in range(words):
                    members[fronts, word] = 0
                fronts += 1
            members[rank[other], other >> 6] |= np.uint64(1) << np.uint64(other & 63)
            filed += 1
        low, high = 0, fronts
        while low < high:
            middle = (low + high) // 2
            shared = np.uint64(0)
            for word in range(words):
                shared |= members[middle, word] & no_worse[point, word]
            low, high = (middle + 1, high) if shared else (low, middle)
        rank[point] = low
    return rank
