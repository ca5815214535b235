"""Constraint handling for selection, which none of the three papers has."""

import numpy as np

from mao_server.algorithms.base import Population
from mao_server.kernels.dominance import ranks


def feasible_first(candidates: Population, n: int) -> Population:
    """Those that may compete for n places: the feasible, made up to n by the least violating.

    If any is infeasible, there are at most n, so that all are to be kept. Equal violations are
    settled by Pareto rank, then for the newer point, so that a plateau can be crossed.
    """
    if not candidates.g.size or not candidates.violation.any():
        return candidates
    feasible = candidates.violation == 0
    if np.count_nonzero(feasible) >= n:
        return candidates.take(feasible)
    order = np.lexsort((-candidates.ids, ranks(candidates.filled), candidates.violation))
    return candidates.take(order[:n])
