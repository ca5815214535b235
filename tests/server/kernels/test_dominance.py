import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from mao_server.algorithms.base import Population
from mao_server.algorithms.constraints import feasible_first
from mao_server.kernels.dominance import bound_trade_off, ranks
from support.pseudocode import dominates, point_sets


def peel_fronts(n, beats):
    beaten_by = {i: {j for j in range(n) if beats(j, i)} for i in range(n)}
    rank, left = {}, set(range(n))
    while left:
        front = {i for i in left if not beaten_by[i] & left}
        rank |= dict.fromkeys(front, len(set(rank.values())))
        left -= front
    return [rank[i] for i in range(n)]


@given(point_sets(most=140))
def test_ranks_are_the_peeled_fronts(f):
    rows = f.tolist()
    assert ranks(f).tolist() == peel_fronts(len(f), lambda a, b: dominates(rows[a], rows[b]))


@given(point_sets(), st.sampled_from([0, 1]))
def test_the_infeasible_follow_in_order_of_violation(f, least):
    violation = np.random.default_rng(len(f)).integers(least, 4, len(f)) / 2

    def beats(a, b):
        if violation[a] or violation[b]:
            return violation[a] < violation[b]
        return dominates(f[a], f[b])

    assert ranks(f, violation).tolist() == peel_fronts(len(f), beats)


def test_a_difference_too_small_to_change_the_sum_still_dominates():
    assert ranks(np.array([[1e20, 2.0], [1e20, 1.0]])).tolist() == [1, 0]


def test_no_rows_have_no_ranks():
    assert ranks(np.empty((0, 3)), trade_off=0.01).shape == (0,)


def test_the_bounded_trade_off_demotes_a_dominance_resistant_point():
    f = np.array([[0.001, 1.0, 1.0], [1.0, 0.0, 0.5], [0.0, 9.0, 8.0], [1.0, 0.5, 0.0]])
    assert ranks(f).tolist() == [0, 0, 0, 0]
    assert ranks(f, trade_off=0.01).tolist() == [0, 0, 1, 0]


def test_the_bounded_trade_off_adds_a_share_of_the_normalised_mean():
    f = np.array([[0.0, 30.0], [2.0, 10.0], [1.0, 10.0]])
    assert np.allclose(bound_trade_off(f, 0.1), [[0.05, 1.05], [1.05, 0.05], [0.525, 0.025]])


def kept(g, n, f=None):
    g = np.array(g, float)[:, None]
    f = np.zeros((len(g), 2)) if f is None else np.array(f, float)
    return sorted(feasible_first(Population(np.arange(len(g)), f, f, g), n).ids)


def test_enough_feasible_points_exclude_the_others():
    assert kept([0, 3, -1, -2, 1], 2) == [0, 2, 3]


def test_the_least_violating_fill_the_places_left():
    assert kept([2, 3, -1, 5, 1], 3) == [0, 2, 4]


def test_equal_violations_go_by_dominance_then_to_the_newer():
    assert kept([1, 1, 1, 1], 2, [[0, 0], [1, 1], [1, 1], [2, 2]]) == [0, 2]
