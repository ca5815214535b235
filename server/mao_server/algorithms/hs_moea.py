"""HS-MOEA, the hybrid selection based multi/many-objective evolutionary algorithm.

Dutta, Mallipeddi and Das, Scientific Reports, 2022. Algorithm, line and equation numbers are the
paper's.
"""

from dataclasses import dataclass

import numpy as np

from mao._model.arrays import Floats, Ints
from mao_server.algorithms.base import Algorithm, Candidates, Context, Population, Setting
from mao_server.algorithms.constraints import feasible_first
from mao_server.algorithms.options import Options, Rule, option
from mao_server.kernels.angles import (
    best_in_groups,
    lengths,
    nearest_vectors,
    other_rows,
    unit_rows,
)
from mao_server.kernels.dominance import ranks
from mao_server.kernels.jit import kernel
from mao_server.kernels.normalization import min_max
from mao_server.kernels.reference_vectors import reference_vectors
from mao_server.kernels.variation import vary


@dataclass(frozen=True)
class HsOptions(Options):
    theta: float = option(5.0, Rule(float, 0, 1000))
    """The penalty of Eq. 2. The paper gives no value; 5 is the usual one."""


class HsMoea(Algorithm):
    """Algorithm 1. It remembers nothing but its population."""

    options_type = HsOptions

    def __init__(self, setting: Setting, options: HsOptions) -> None:
        super().__init__(setting, options)
        self._options = options
        self._vectors = reference_vectors(setting.objectives, setting.population)

    def breed(self, population: Population, context: Context) -> Candidates:
        """Lines 4-6."""
        n, scaled = self.setting.population, min_max(population.filled)
        value = isde_plus(scaled, scaled[:0])
        pool = tournaments(value, population.violation, context.rng.random((n, 2)))
        x = vary(population.x, pool, self.setting.space, self._options, context.rng)
        return Candidates(x, np.empty((n, 0)))

    def select(
        self, population: Population, offspring: Population, notes: Floats, context: Context
    ) -> Population:
        """Lines 6-8."""
        n, options = self.setting.population, self._options
        merged = feasible_first(population.join(offspring), n)
        if len(merged) <= n:
            return merged
        rank = ranks(merged.f, trade_off=options.trade_off)
        scaled = min_max(merged.f)  # line 7, Eq. 5: on all of R, dominated points included
        return merged.take(select_in_two_steps(scaled, rank, self._vectors, n, options.theta))


def isde_plus(scaled: Floats, selected: Floats) -> Floats:
    """Eq. 3 and 8: each row's shifted distance to the selected and to the rows of smaller sum.

    The row of least sum gets the highest value. Of two equal sums the earlier counts as the
    smaller, so that one of two equal points gets 0.
    """
    order = scaled.sum(axis=1).argsort(kind="stable")
    value = np.empty(len(scaled))
    value[order] = _shifted_distances(np.ascontiguousarray(scaled[order[::-1]].T), selected)[::-1]
    value[order[0]] = np.inf
    return value


@kernel
def _shifted_distances(columns: Floats, selected: Floats) -> Floats:
    """Eq. 4: from each column to the nearest of the later ones and the selected rows."""
    m, n = columns.shape
    least, squares = np.full(n, np.inf), np.empty(n)
    for other in range(n + len(selected)):
        count = min(other, n)
        for i in range(count):
            squares[i] = 0.0
        for k in range(m):
            value = columns[k, other] if other < n else selected[other - n, k]
            for i in range(count):
                squares[i] += max(value - columns[k, i], 0.0) ** 2
        for i in range(count):
            least[i] = min(least[i], squares[i])
    for i in range(n):
        least[i] = np.sqrt(least[i])
    return least


def select_in_two_steps(scaled: Floats, rank: Ints, vectors: Floats, n: int, theta: float) -> Ints:
    """Algorithm 2: the n rows that survive."""
    rows: Ints = (rank <= np.partition(rank, n - 1)[n - 1]).nonzero()[0]  # line 2
    candidates = scaled[rows]
    nearest, cosines = nearest_vectors(unit_rows(candidates), vectors)  # line 3, Eq. 7
    sines = np.sqrt(np.maximum(1 - cosines * cosines, 0.0))
    pbi = lengths(candidates) * (cosines + theta * sines)  # Eq. 2
    selected = best_in_groups(nearest, pbi, len(vectors))  # line 4
    if len(selected) == n:
        return rows.take(selected)

    unselected = other_rows(selected, len(rows))
    value = isde_plus(candidates[unselected], candidates[selected])  # line 8
    # Line 10 prints N - |U| for the number of places left.
    best = (-value).argsort(kind="stable")[: n - len(selected)]
    return rows[np.concatenate((selected, unselected[best]))]


@kernel
def tournaments(value: Floats, violation: Floats, draws: Floats) -> Ints:
    """Algorithm 3: for each two uniform draws, the better of two different rows.

    The smaller violation wins, and then the larger value.
    """
    n, winners = len(value), np.empty(len(draws), np.int64)
    for i in range(len(draws)):
        a = int(draws[i, 0] * n)
        b = (a + 1 + int(draws[i, 1] * (n - 1))) % n
        level = violation[a] == violation[b]
        winners[i] = a if (value[a] > value[b] if level else violation[a] < violation[b]) else b
    return winners
