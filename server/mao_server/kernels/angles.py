"""Selection by the angles between objective vectors.

A larger cosine is a smaller angle. The kernels hold the points one a column and work on one row
of cosines at a time: the loops then vectorise, memory stays linear and, unlike with BLAS, the
result is the same on every processor. A range that starts anywhere must be unsigned to vectorise.
"""

import heapq

import numpy as np

from mao._model.arrays import Bools, Floats, Ints
from mao_server.kernels.jit import kernel


@kernel
def lengths(f: Floats) -> Floats:
    """The Euclidean length of each row."""
    length = np.empty(len(f))
    for row in range(len(f)):
        total = 0.0
        for k in range(f.shape[1]):
            total += f[row, k] * f[row, k]
        length[row] = np.sqrt(total)
    return length


@kernel
def unit_rows(f: Floats) -> Floats:
    """The direction of each row. A row of zeros, the ideal point itself, gets the diagonal."""
    length = lengths(f)
    unit = np.empty(f.shape)
    for row in range(len(f)):
        for k in range(f.shape[1]):
            unit[row, k] = f[row, k] / length[row] if length[row] else 1 / np.sqrt(f.shape[1])
    return unit


@kernel
def nearest_vectors(unit: Floats, vectors: Floats) -> tuple[Ints, Floats]:
    """For each direction, the first of the unit vectors at the smallest angle, and the cosine.

    Where no angle is acute, that is vector 0 and a cosine of 0.
    """
    columns, cosines = _columns(unit), np.empty(len(unit))
    nearest, largest = np.zeros(len(unit), np.int64), np.zeros(len(unit))
    for v in range(len(vectors)):
        _cosines(columns, vectors, v, cosines, 0, len(unit))
        _keep_nearer(nearest, largest, cosines, v, 0)
    return nearest, largest


@kernel
def best_in_groups(group: Ints, cost: Floats, groups: int) -> Ints:
    """The first row of least cost in each group that has members, in the order of the groups."""
    best = np.full(groups, -1)
    for row in range(len(group)):
        if best[group[row]] < 0 or cost[row] < cost[best[group[row]]]:
            best[group[row]] = row
    count = 0
    for row in best:
        if row >= 0:
            best[count] = row
            count += 1
    return best[:count]


def other_rows(rows: Ints, n: int) -> Ints:
    """Those of n rows that are not among `rows`."""
    other = np.ones(n, np.bool_)
    other[rows] = False
    return other.nonzero()[0]


def fill_by_angle(unit: Floats, taken: Ints, size: int) -> Ints:
    """`taken` made up to `size` rows, each time by the one at the largest smallest angle."""
    wanted = min(size, len(unit)) - len(taken)
    if wanted <= 0:
        return taken
    rows = other_rows(taken, len(unit))
    return np.concatenate((taken, rows[_farthest(unit[rows], unit[taken], wanted)]))


@kernel
def _farthest(unit: Floats, taken: Floats, wanted: int) -> Ints:
    columns, cosines = _columns(unit), np.empty(len(unit))
    largest = nearest_vectors(unit, taken)[1]
    # Floats from 0 upwards are ordered as their bits are, and a minimum of integers vectorises.
    bits = largest.view(np.int64)
    chosen = np.empty(wanted, np.int64)
    for step in range(wanted):
        least, pick = bits[0], 0
        for i in range(len(unit)):
            least = min(least, bits[i])
        while bits[pick] != least:
            pick += 1
        chosen[step], largest[pick] = pick, np.inf
        _cosines(columns, unit, pick, cosines, 0, len(unit))
        for i in range(len(unit)):
            largest[i] = max(largest[i], cosines[i])
    return chosen


@kernel
def prune_by_angle(unit: Floats, length: Floats, total: Floats, size: int) -> Bools:
    """Which `size` rows are left by removing, again and again, the longer of the closest pair.

    Of pairs at one angle, that with the least `total` goes first; the rows must be in its order.
    Each row keeps its nearest earlier row, and looks again only when that one is gone and their
    pair would be next, which makes the whole O(m n^2).
    """
    n = len(unit)
    columns, cosines = _columns(unit), np.empty(n)
    nearest, largest = np.zeros(n, np.int64), np.full(n, -np.inf)
    for row in range(n - 1):
        _cosines(columns, unit, row, cosines, row + 1, n)
        _keep_nearer(nearest, largest, cosines, row, row + 1)
    pairs = [(-largest[row], total[row] + total[nearest[row]], row) for row in range(1, n)]
    heapq.heapify(pairs)
    kept, left = np.ones(n, np.bool_), n
    while left > size:
        row = heapq.heappop(pairs)[2]
        if kept[row] and kept[nearest[row]]:
            kept[nearest[row] if length[nearest[row]] > length[row] else row] = False
            left -= 1
        if kept[row]:
            _cosines(columns, unit, row, cosines, 0, row)
            closest = -np.inf
            for i in range(row):
                if cosines[i] > closest and kept[i]:
                    nearest[row], closest = i, cosines[i]
            if kept[nearest[row]]:
                heapq.heappush(pairs, (-closest, total[row] + total[nearest[row]], row))
    return kept


@kernel
def _columns(rows: Floats) -> Floats:
    columns = np.empty((rows.shape[1], len(rows)))
    for k in range(rows.shape[1]):
        for i in range(len(rows)):
            columns[k, i] = rows[i, k]
    return columns


@kernel
def _cosines(columns: Floats, rows: Floats, row: int, out: Floats, start: int, stop: int) -> None:
    """Write one row's dot products with a range of columns. Lattice vectors are mostly zeros."""
    span = range(np.uint64(start), np.uint64(stop))
    for i in span:
        out[i] = 0.0
    for k in range(len(columns)):
        weight = rows[row, k]
        if weight:
            for i in span:
                out[i] += weight * columns[k, i]


@kernel
def _keep_nearer(nearest: Ints, largest: Floats, cosines: Floats, label: int, start: int) -> None:
    """Record the label wherever its cosine is the largest yet. Labels must come in rising order."""
    for i in range(np.uint64(start), np.uint64(len(cosines))):
        nearest[i] = max(nearest[i], label * (cosines[i] > largest[i]))
        largest[i] = max(largest[i], cosines[i])
