import numpy as np
import pytest

from mao_server.algorithms.local import lagrangian
from mao_server.algorithms.local.cma import Distribution

pytestmark = pytest.mark.filterwarnings("error")


def descend(objective, d, generations, size=10):
    distribution, rng = Distribution.around(np.full(d, 0.2), 0.2), np.random.default_rng(0)
    for _ in range(generations):
        x = distribution.sample(size, rng)
        distribution = distribution.updated(x[objective(x).argsort()])
    return distribution


def test_it_learns_the_inverse_hessian_of_an_askew_ellipsoid():
    root = np.linalg.qr(np.random.default_rng(1).normal(size=(6, 6)))[0] * np.geomspace(1, 1e3, 6)
    found = descend(lambda x: (((x - 0.6) @ root) ** 2).sum(axis=1), 6, 260)
    assert found.mean == pytest.approx(0.6, abs=1e-5)
    assert np.linalg.cond(found.whiten(np.linalg.inv(root))) < 5


def test_with_many_axes_it_learns_their_scales_alone():
    weights = np.geomspace(1, 100, 120)
    found = descend(lambda x: (((x - 0.6) * weights) ** 2).sum(axis=1), 120, 1_000, size=20)
    assert found.correlation.size == 0
    assert found.mean == pytest.approx(0.6, abs=1e-3)
    assert np.corrcoef(np.log(found.scales), -np.log(weights))[0, 1] > 0.9


def test_a_far_point_moves_the_mean_no_more_than_a_sample_could():
    distribution = Distribution.around(np.zeros(4), 1e-3)
    x = distribution.sample(10, np.random.default_rng(0))
    x[0] = 1.0
    assert np.abs(distribution.updated(x).mean).max() < 3e-3


def test_the_multiplier_of_an_active_constraint_is_found():
    distribution, rng = Distribution.around(np.zeros(3), 0.2), np.random.default_rng(0)
    multipliers = np.zeros(2)
    for _ in range(70):
        x = distribution.sample(10, rng)
        g = np.column_stack((1 - x[:, 0], x[:, 1] - 1))
        order, multipliers = lagrangian.rank((x**2).sum(axis=1), g, np.zeros(10), multipliers)
        distribution = distribution.updated(x[order])
    assert distribution.mean == pytest.approx([1, 0, 0], abs=1e-3)
    assert multipliers == pytest.approx([2, 0], abs=0.01)


def test_skipped_points_rank_by_violation_and_failures_last():
    f = np.array([np.nan, np.nan, 5.0, np.nan, 1.0])
    g = np.array([[np.nan], [2.0], [-1.0], [1.0], [-1.0]])
    assert lagrangian.rank(f, g, np.zeros(5), np.zeros(1))[0].tolist() == [4, 2, 3, 1, 0]
