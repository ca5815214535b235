"""Keeps the non-dominated set of everything found, a batch of results at a time."""

import moocore
import numpy as np
from numpy.typing import NDArray

from mao._model.arrays import Bools, Floats, Ints
from mao_server.kernels.jit import kernel

_BINS = 64
_WORDS = 64
_BLOCK = 256
_MOOCORE_OBJECTIVES = 4
"""With more, the bit sets of `_unmatched` are faster."""
_PAIRWISE_ROWS = 4_000
"""Up to this many new rows, comparing every pair beats starting afresh."""


def merge_front(front: Floats, new: Floats) -> tuple[Bools, Bools]:
    """Which rows of `front` and of `new` are non-dominated in their union.

    `front` is mutually non-dominated, and both are finite and minimised. Equal rows are all kept.
    Each new row costs at most one pass over the front, and the GIL is released meanwhile.
    """
    if not len(front):
        return np.ones(0, np.bool_), _non_dominated(new)
    if len(new) > _PAIRWISE_ROWS:
        keep = _non_dominated(np.concatenate((front, new)))
        return keep[: len(front)], keep[len(front) :]
    keep_new = _non_dominated(new)
    keep_front, keep_new[keep_new] = undominated_by_each_other(front, new[keep_new])
    return keep_front, keep_new


def undominated_by_each_other(many: Floats, few: Floats) -> tuple[Bools, Bools]:
    """For each of two sets, which rows no row of the other one dominates."""
    many, few = (np.require(rows, np.float64, ["C", "W"]) for rows in (many, few))
    keep_many, keep_few = np.ones(len(many), np.bool_), np.ones(len(few), np.bool_)
    block, relation = np.empty((many.shape[1], _BLOCK)), np.zeros(_BLOCK, np.int64)
    _cross(many, few, keep_many, keep_few, block, relation)
    return keep_many, keep_few


def _non_dominated(f: Floats) -> Bools:
    if len(f) < 2:
        return np.ones(len(f), np.bool_)
    if f.shape[1] <= _MOOCORE_OBJECTIVES:
        return np.array(moocore.is_nondominated(f, keep_weakly=True), np.bool_)
    order = np.lexsort(f.T[::-1])
    ordered = f[order]
    fresh = np.concatenate(([True], (ordered[1:] != ordered[:-1]).any(axis=1)))
    # Only earlier rows can dominate a row now, and none of them is worse in the first objective.
    rest = np.ascontiguousarray(ordered[fresh, 1:], np.float64)
    edges = np.sort(rest, axis=0)[np.arange(1, _BINS) * len(rest) // _BINS]
    bins = np.column_stack([*map(np.searchsorted, edges.T, rest.T)]).astype(np.uint8, order="C")
    keep = np.empty(len(f), np.bool_)
    keep[order] = _unmatched(rest, bins)[np.cumsum(fresh) - 1]
    return keep


@kernel
def _unmatched(f: Floats, bins: NDArray[np.uint8]) -> Bools:
    """Which rows have no earlier row that is nowhere larger.

    For a block of earlier rows, a bit set holds those in each bin of a column or below it. Only
    the few rows in the intersection of a row's sets need to be compared with it.
    """
    n, m = f.shape
    keep = np.ones(n, np.bool_)
    sets = np.empty((m, _BINS, _WORDS), np.int64)
    suspects = np.empty(_WORDS, np.int64)
    for start in range(0, n, 64 * _WORDS):
        sets.fill(0)
        for i in range(min(64 * _WORDS, n - start)):
            for k in range(m):
                sets[k, bins[start + i, k], i >> 6] |= 1 << (i & 63)
        for k in range(m):
            for level in range(1, _BINS):
                for word in range(_WORDS):
                    sets[k, level, word] |= sets[k, level - 1, word]
        for row in range(start + 1, n):
            if not keep[row]:
                continue
            words = min(_WORDS, (row - start + 63) >> 6)
            suspects.fill(-1)
            for k in range(m):
                level = bins[row, k]
                for word in range(words):
                    suspects[word] &= sets[k, level, word]
            for word in range(words):
                bits, other = suspects[word], start + 64 * word
                while bits != 0 and other < row and keep[row]:
                    if bits & 1:
                        k = 0
                        while k < m and f[other, k] <= f[row, k]:
                            k += 1
                        keep[row] = k < m
                    bits, other = (bits >> 1) & (2**63 - 1), other + 1
    return keep


@kernel
def _cross(
    many: Floats, few: Floats, keep_many: Bools, keep_few: Bools, block: Floats, relation: Ints
) -> None:
    """Transposes `many` a block at a time, so that the comparisons vectorise and stay in cache.

    Bit 0 of `relation` says better than the other row in some objective, and bit 1 worse in some.
    """
    m = many.shape[1]
    for start in range(0, len(many), _BLOCK):
        width = min(_BLOCK, len(many) - start)
        keep = keep_many[start : start + width]
        for i in range(width):
            for j in range(m):
                block[j, i] = many[start + i, j]
        for row in range(len(few)):
            for j in range(m):
                value = few[row, j]
                for i in range(width):
                    relation[i] |= (block[j, i] < value) + 2 * (block[j, i] > value)
            dominators = 0
            for i in range(width):
                dominators += relation[i] == 1
                keep[i] &= relation[i] != 2
                relation[i] = 0
            keep_few[row] &= dominators == 0
