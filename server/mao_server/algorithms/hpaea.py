"""hpaEA, the hyperplane assisted evolutionary algorithm.

Chen, Tian, Pedrycz, Wu, Wang and Wang, IEEE Transactions on Cybernetics,
doi:10.1109/TCYB.2019.2899225. Algorithm, line and equation numbers are the paper's.
"""

from dataclasses import dataclass

import numpy as np

from mao._model.arrays import Bools, Floats, Ints
from mao_server.algorithms.base import Algorithm, Candidates, Context, Population, Setting, State
from mao_server.algorithms.constraints import feasible_first
from mao_server.algorithms.options import Options, Rule, option
from mao_server.kernels.angles import best_in_groups, fill_by_angle, nearest_vectors, unit_rows
from mao_server.kernels.dominance import ranks
from mao_server.kernels.jit import kernel
from mao_server.kernels.medoids import spread
from mao_server.kernels.normalization import extent, min_max
from mao_server.kernels.reference_vectors import reference_vectors
from mao_server.kernels.variation import vary

_SINGULAR_PIVOT = 1e-12
_AUTHORS_DETERMINANT = 1e-10
_AUTHORS_LAST_STAGE = 0.8


@dataclass(frozen=True)
class HpaOptions(Options):
    variant: str = option("paper", Rule(str, choices=("paper", "authors")))
    """The printed pseudocode, or the behaviour of the program that made the published tables."""


class HpaEA(Algorithm):
    """Algorithm 1. The population's first K members are its prominent solutions."""

    options_type = HpaOptions

    def __init__(self, setting: Setting, options: HpaOptions) -> None:
        super().__init__(setting, options)
        self.note_width = 1
        self._options = options
        self._vectors = reference_vectors(setting.objectives, setting.population)  # line 1
        self._z = np.full(setting.objectives, np.inf)
        self._prominent = 0  # line 4

    def breed(self, population: Population, context: Context) -> Candidates:
        """Lines 6-8. The note only tells bred points from sampled and added ones."""
        n, rng = self.setting.population, context.rng
        others = rng.integers(len(population), size=n - self._prominent)
        pool = rng.permutation(np.concatenate((np.arange(self._prominent), others)))
        x = vary(population.x, pool, self.setting.space, self._options, rng)
        return Candidates(x, np.zeros((n, 1)))

    def select(
        self, population: Population, offspring: Population, notes: Floats, context: Context
    ) -> Population:
        """Lines 9-12."""
        n, options = self.setting.population, self._options
        merged = feasible_first(population.join(offspring), n)
        unbred = bool(np.isnan(notes).any())
        if merged.violation.any() or (unbred and len(merged) <= n):
            self._start(merged)
            return merged
        if unbred:
            self._start(merged)
        else:
            merged = self._confine(merged)

        rank = ranks(merged.f, trade_off=options.trade_off)
        if options.variant == "paper":
            rows, self._prominent = select_as_printed(merged.f, rank, self._vectors, n)
        else:
            late = context.progress > _AUTHORS_LAST_STAGE
            rows, self._prominent = select_as_released(merged.f, rank, self._vectors, n, late)
        return merged.take(rows)

    def report(self, population: Population) -> Population:
        """Either variant can keep more than N: the best fronts, the last one thinned evenly."""
        n = self.setting.population
        if len(population) <= n:
            return population
        rank = ranks(population.f, trade_off=self._options.trade_off)
        split = np.partition(rank, n - 1)[n - 1]
        shown, last = rank < split, (rank == split).nonzero()[0]
        shown[last[spread(min_max(population.f[last]), n - int(shown.sum()))[0]]] = True
        return population.take(shown)

    def save(self) -> State:
        return {"z": self._z, "prominent": np.array([self._prominent])}

    def load(self, state: State) -> None:
        self._z, self._prominent = state["z"], int(state["prominent"][0])

    def _start(self, members: Population) -> None:
        """Lines 2 and 4.

        z can only shrink, so it is set afresh whenever points come from outside, and for as long
        as any member is infeasible. Otherwise it could shut out the region they lead to.
        """
        as_printed = self._options.variant == "paper" and len(members) >= self.setting.population
        self._z = extent(members.filled)[1] if as_printed else np.full_like(self._z, np.inf)
        self._prominent = 0

    def _confine(self, merged: Population) -> Population:
        """Lines 10-11, unless they would leave no pair to mate."""
        inside = np.flatnonzero((merged.f <= self._z).all(axis=1))
        if 2 <= len(inside) < len(merged):
            merged = merged.take(inside)
        self._z = np.minimum(self._z, extent(merged.f)[1])
        return merged


def select_as_printed(f: Floats, rank: Ints, vectors: Floats, n: int) -> tuple[Ints, int]:
    """Algorithm 2: the rows that survive, prominent ones first, and the count of those."""
    first = (rank == 0).nonzero()[0]
    if len(first) <= n:  # lines 20-22
        rest = rank.nonzero()[0]
        if not len(rest):
            return first, 0
        return np.concatenate((first, rest[maintain_diversity(f[rest], vectors)])), 0

    scaled = min_max(f[first])  # line 5, Eq. 2
    prominent = below_hyperplane(scaled, neighbours_of(scaled))[0]  # lines 6-17
    # Algorithm 4. Line 1 gives no interval for N < m: there each objective has one while N lasts.
    covering = np.zeros(len(first), np.bool_)
    cover_intervals(scaled, prominent, covering, max(1, n // f.shape[1]))  # lines 2-18
    leading = (covering & prominent).nonzero()[0][:n]  # lines 19-20
    taken = np.concatenate((leading, (covering & ~prominent).nonzero()[0]))[:n]
    return first[fill_by_angle(unit_rows(scaled), taken, n)], len(leading)  # lines 21-41


def neighbours_of(scaled: Floats) -> Ints:
    """Definition 1: in each objective, the last row with the next smaller value, or else -1."""
    columns = np.ascontiguousarray(scaled.T)
    return _next_smaller(columns, columns.argsort(axis=1))


@kernel
def _next_smaller(columns: Floats, order: Ints) -> Ints:
    m, n = columns.shape
    neighbours = np.empty((n, m), np.int64)
    for k in range(m):
        smaller = equal = -1
        for place in range(n):
            row = order[k, place]
            if place and columns[k, row] > columns[k, equal]:
                smaller, equal = equal, -1
            neighbours[row, k], equal = smaller, max(equal, row)
    return neighbours


@kernel
def below_hyperplane(scaled: Floats, neighbours: Ints) -> tuple[Bools, Floats]:
    """Definition 2: which rows are prominent, and the determinant of each one's neighbours.

    Elimination in the rows `[f_1 .. f_(m-1), 1, f_m]` of the neighbours and of the point leaves
    the point's height above the hyperplane in its last entry. Without m different neighbours, or
    with a singular set, there is no hyperplane and the determinant is 0.
    """
    n, m = scaled.shape
    below, determinants = np.zeros(n, np.bool_), np.zeros(n)
    rows = np.empty((m + 1, m + 1))
    for point in range(n):
        distinct = True
        for i in range(m):
            distinct &= neighbours[point, i] >= 0
            for j in range(i):
                distinct &= neighbours[point, i] != neighbours[point, j]
        if not distinct:
            continue
        for i in range(m + 1):
            source = neighbours[point, i] if i < m else point
            for k in range(m - 1):
                rows[i, k] = scaled[source, k]
            rows[i, m - 1], rows[i, m] = 1.0, scaled[source, m - 1]
        determinants[point] = _eliminate(rows)
        below[point] = determinants[point] != 0 and rows[m, m] < 0
    return below, determinants


@kernel
def _eliminate(rows: Floats) -> float:
    """Gaussian elimination that never pivots on the last row; the others' determinant."""
    m, determinant = len(rows) - 1, 1.0
    for column in range(m):
        pivot = column
        for i in range(column + 1, m):
            if abs(rows[i, column]) > abs(rows[pivot, column]):
                pivot = i
        if abs(rows[pivot, column]) < _SINGULAR_PIVOT:
            return 0.0
        determinant *= rows[pivot, column] if pivot == column else -rows[pivot, column]
        # Unsigned indices spare the innermost loops a check for negative ones.
        start, stop = np.uint64(column), np.uint64(m + 1)
        for k in range(start, stop):
            rows[start, k], rows[pivot, k] = rows[pivot, k], rows[start, k]
        for below in range(start + np.uint64(1), stop):
            factor = rows[below, start] / rows[start, start]
            for k in range(start + np.uint64(1), stop):
                rows[below, k] -= factor * rows[start, k]
    return determinant


def maintain_diversity(f: Floats, vectors: Floats) -> Ints:
    """Algorithm 3: for each vector, its member of largest hypervolume up to the worst point.

    Line 9 is read as `v <- i`. Normalised volumes rank as raw ones do, and cannot overflow.
    """
    scaled = min_max(f)  # line 3
    nearest = nearest_vectors(unit_rows(scaled), vectors)[0]  # lines 4-10
    volume = (1 - scaled).prod(axis=1)  # line 15
    best = best_in_groups(nearest, -volume, len(vectors))
    # Line 16 wants a volume above 0, but one dominated point must stay to mate with.
    return best[volume[best] > 0] if volume.any() else best


@kernel
def cover_intervals(scaled: Floats, prominent: Bools, taken: Bools, intervals: int) -> None:
    """Algorithm 4, lines 2-18, with `S_t` for the misprinted `S_k`.

    In each interval of each objective that has members but none taken, take the one of least
    value, a prominent one if there is any.
    """
    for k in range(scaled.shape[1]):
        best, covered = np.full(intervals, -1), np.zeros(intervals, np.bool_)
        for row in range(len(scaled)):
            t = int(scaled[row, k] * (intervals - 1))  # lines 4 and 7
            covered[t] |= taken[row]
            rival = best[t]
            if rival < 0 or (prominent[row], scaled[rival, k]) > (prominent[rival], scaled[row, k]):
                best[t] = row
        for t in range(intervals):
            if best[t] >= 0 and not covered[t]:
                taken[best[t]] = True


def select_as_released(
    f: Floats, rank: Ints, vectors: Floats, n: int, late: bool
) -> tuple[Ints, int]:
    """What the authors' program does in place of Algorithm 2. It can keep more than n rows."""
    first = (rank == 0).nonzero()[0]
    if len(first) <= n:
        return take_fronts(f, rank, n)

    scaled = min_max(f[first])
    unit = unit_rows(scaled)
    below, determinants = below_hyperplane(scaled, neighbours_of(scaled))
    prominent = below & (determinants > _AUTHORS_DETERMINANT)
    # At most n, which is all that a mating pool holds and keeps the population bounded.
    prominent[prominent.nonzero()[0][n:]] = False
    taken = prominent.copy()
    nearest, cosines = nearest_vectors(unit, vectors)
    taken[best_in_groups(nearest, -cosines, len(vectors))] = True
    intervals = 2 * n // (3 * f.shape[1])
    if late and intervals:
        cover_intervals(scaled, prominent, taken, intervals)
    leading = prominent.nonzero()[0]
    rows = np.concatenate((leading, (taken & ~prominent).nonzero()[0]))
    return first[fill_by_angle(unit, rows, n)], len(leading)


def take_fronts(f: Floats, rank: Ints, n: int) -> tuple[Ints, int]:
    """Whole fronts while they fit in n rows, then the next by angle; and the size of the former."""
    if len(f) <= n:
        return np.arange(len(f)), len(f)
    split = np.partition(rank, n)[n]
    rows = (rank <= split).nonzero()[0]
    whole = (rank[rows] < split).nonzero()[0]
    return rows[fill_by_angle(unit_rows(min_max(f[rows])), whole, n)], len(whole)
