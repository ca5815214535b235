"""The kernels of `auto` and of the subsets, against slow transcriptions."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mao_server.kernels.crowding import strengths, truncate
from mao_server.kernels.medoids import best_subset, spread
from mao_server.kernels.yardstick import Yardstick, close_gaps

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@st.composite
def grids(draw):
    """Small whole numbers, which tie often and are exact in single precision, and a count."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    rows, m = draw(st.integers(1, 40)), draw(st.integers(2, 6))
    points = rng.integers(draw(st.sampled_from([2, 8, 256])), size=(rows, m)).astype(float)
    return points, draw(st.integers(1, rows))


@given(grids())
@settings(max_examples=40)
def test_truncate_removes_the_row_with_the_least_shifted_distance(case):
    f, n = case
    left = list(range(len(f)))
    while len(left) > n:
        shifted = (np.maximum(f[left][None] - f[left][:, None], 0) ** 2).sum(axis=2)
        np.fill_diagonal(shifted, np.inf)
        del left[shifted.min(axis=1).argmin()]
    assert np.flatnonzero(truncate(f, n)).tolist() == left


@given(grids())
@settings(max_examples=20)
def test_strength_counts_the_rows_that_are_nowhere_better(case):
    f, n = case
    rows = np.arange(len(f))[-n:]
    assert strengths(f, rows).tolist() == [(f >= p).all(axis=1).sum() for p in f[rows]]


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


def test_a_yardstick_measures_from_the_median_in_ranges():
    f = np.array([[1.0, 7, -1.7e308], [2, 7, 0], [5, 7, 1.7e308]])
    expected = np.array([[-0.25, 0, -0.5], [0, 0, 0], [0.75, 0, 0.5]])
    assert np.allclose(Yardstick.of(f).measure(f), expected)
    raised = expected + 0.3 * expected.mean(axis=1, keepdims=True)
    assert np.allclose(Yardstick.of(f).measure(f, 0.3), raised)


def test_a_huge_gap_counts_three_times_the_rest_unless_it_is_the_only_one():
    f = np.array([[1e30, 9], [0, 0], [1, 9], [2, 0]])
    assert (2 * Yardstick.of(f).unit).tolist() == [8, 9]
    assert close_gaps(f).tolist() == [[1, 1], [0, 0], [0.125, 1], [0.25, 0]]


def test_units_follow_on_a_log_scale_and_never_fall_to_zero():
    old = Yardstick(np.zeros(4), np.array([1.0, 3, 0, 1e300]))
    new = Yardstick(np.ones(4), np.array([16.0, 0, 5, 1e-300]))
    assert old.follow(new, 0.25).unit == pytest.approx([2, 3, 5, 1e-297], rel=1e-9, abs=0)


def test_a_tiny_gain_does_not_excuse_a_large_loss_but_a_real_gain_does():
    f = np.array([[0.5, 0.5], [0.499, 1e9], [0.3, 1e9]])
    member, tiny_gain, real_gain = Yardstick(np.zeros(2), np.full(2, 0.5)).measure(f, 0.01)
    assert (member < tiny_gain).all()
    assert real_gain[0] < member[0]
