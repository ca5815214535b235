"""How points compare with all the others, in quadratic time and linear memory."""

import numpy as np

from mao._model.arrays import Bools, Floats, Ints
from mao_server.kernels.float32 import ROW, Float32s, Int32s, float32_columns
from mao_server.kernels.jit import kernel


def truncate(f: Floats, n: int) -> Bools:
    """Which n >= 1 rows remain when the most crowded is removed, again and again.

    A row's distance to another counts only the objectives in which it is the better one, so of
    two neighbours the one that offers less goes first (shift-based density: Li, Yang and Liu,
    IEEE Trans. Evol. Comput. 18(3), 2014). Values must lie within 1e15 of zero.
    """
    alive, squares = np.ones(len(f), np.bool_), np.empty(len(f), np.float32)
    _truncate(float32_columns(f), n, alive, squares, squares.view(np.int32))
    return alive


def truncate_by_area(f: Floats, n: int) -> Bools:
    """Which n >= 1 rows of a front in two objectives remain, when the one that alone dominates the
    least area is removed, again and again (Beume, Naujoks and Emmerich, EJOR 181(3), 2007).
    """
    order = np.lexsort(f.T[::-1])
    keep = np.empty(len(f), np.bool_)
    keep[order] = _truncate_by_area(f[order], n)
    return keep


def strengths(f: Floats, rows: Ints) -> Ints:
    """For each of the given rows, how many rows are nowhere better than it, itself included."""
    counts = np.zeros(len(rows), np.int64)
    _strengths(float32_columns(f), rows, counts, np.ones(len(f), np.int32))
    return counts


@kernel
def _truncate(columns: Float32s, n: int, alive: Bools, squares: Float32s, bits: Int32s) -> None:
    """`squares` is room to work in, and `bits` the same memory."""
    count = columns.shape[1]
    barred = np.empty(count, np.float32)
    room, neighbour = np.empty(count, np.int64), np.empty(count, np.int64)
    for row in range(count):
        barred[row], room[row], neighbour[row] = 0.0, row, row
    left = count
    while left > n:
        least = room[0]
        for row in range(count):
            least = min(least, room[row])
        row = least & ROW
        if neighbour[row] != row and alive[neighbour[row]]:
            alive[row], barred[row], room[row] = False, np.inf, 2**63 - 1
            left -= 1
            continue
        # Its room was only a lower bound: never measured, or to a neighbour since removed.
        for other in range(count):
            squares[other] = barred[other]
        squares[row] = np.inf
        for k in range(len(columns)):
            own = columns[k, row]
            for other in range(count):
                lead = max(columns[k, other] - own, np.float32(0))
                squares[other] += lead * lead
        nearest = 2**63 - 1
        for other in range(count):
            nearest = min(nearest, int(np.int64(bits[other])) << 32 | other)
        neighbour[row] = nearest & ROW
        room[row] = nearest - neighbour[row] + row


@kernel
def _strengths(columns: Float32s, rows: Ints, counts: Ints, beaten: Int32s) -> None:
    for i in range(len(rows)):
        for k in range(len(columns)):
            own = columns[k, rows[i]]
            for other in range(len(beaten)):
                beaten[other] &= columns[k, other] >= own
        for other in range(len(beaten)):
            counts[i] += beaten[other]
            beaten[other] = 1


@kernel
def _truncate_by_area(f: Floats, n: int) -> Bools:
    count = len(f)
    alive = np.ones(count, np.bool_)
    before, after = np.arange(count) - 1, np.arange(count) + 1
    area = np.full(count, 1e300)
    for row in range(1, count - 1):
        area[row] = (f[row + 1, 0] - f[row, 0]) * (f[row - 1, 1] - f[row, 1])
    for _ in range(count - n):
        row = 0
        for other in range(count):
            if area[other] < area[row]:
                row = other
        alive[row], area[row] = False, np.inf
        left, right = before[row], after[row]
        if left >= 0 and right < count:
            after[left], before[right] = right, left
            for each in (left, right):
                if 0 < each < count - 1:
                    area[each] = (f[after[each], 0] - f[each, 0]) * (
                        f[before[each], 1] - f[each, 1]
                    )
    return alive
