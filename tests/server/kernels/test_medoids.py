"""The kernels that choose rows, against slow transcriptions."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mao_server.kernels.medoids import best_subset, spread
from support.algorithms import grids

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@given(grids(), st.integers(1, 3))
@settings(max_examples=30)
def test_spread_takes_the_farthest_row_each_time(case, given_rows):
    points, n = case
    rows, cell = spread(points, n, given_rows)
    squares = ((points[:, None] - points) ** 2).sum(axis=2)
    assert len(set(rows)) == n
    assert rows[:given_rows].tolist() == list(range(min(n, given_rows)))
    for place in range(given_rows, n):
        gaps = squares[rows[:place]].min(axis=0)
        assert gaps[rows[place]] == gaps.max()
    assert np.array_equal(squares[rows[cell], range(len(points))], squares[rows].min(axis=0))


@pytest.mark.parametrize("rays", [False, True])
@given(grids())
@settings(max_examples=25)
def test_no_single_swap_improves_the_best_subset(rays, case):
    candidates, n = case[0] / 256, case[1]
    rng, m = np.random.default_rng(n), candidates.shape[1]
    targets, weights = rng.random((50, m)), rng.random(50)
    if rays:
        costs = -((candidates[:, None] * targets).min(axis=2) ** m)
    else:
        costs = np.linalg.norm(candidates[:, None] - targets, axis=2)
    chosen = best_subset(candidates, targets, weights, n, rays)
    total = costs[chosen].min(axis=0) @ weights
    assert len(set(chosen)) == n
    for place in range(n):
        others = costs[np.delete(chosen, place)].min(axis=0, initial=np.inf)
        assert (np.minimum(costs, others) @ weights).min() >= total - 1e-5 * abs(total)
