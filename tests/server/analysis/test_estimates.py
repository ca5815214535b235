import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from mao_server.analysis.estimates import Designs, Estimator
from mao_server.kernels.hashing import hash_points
from mao_server.kernels.space import Space
from mao_server.models.regression import initial_parameters
from mao_server.models.response import Effort

SMALL = Effort(tuning_designs=200, tuning_centres=40, designs=2_000, centres=60, terms=100)


def estimate(x, values, limit=(-np.inf, np.inf), steps=15):
    """Of one output, for each result."""
    designs, d = Designs.gather(hash_points(x), x, values[:, None]), x.shape[1]
    space, start = Space.continuous(d), initial_parameters(d)[None]
    found = Estimator(space, designs, np.array([limit]), start, SMALL, steps)(designs)
    return found.mean[designs.of_result, 0], found.std[designs.of_result, 0]


def survey(n, d=3):
    """A fifth of the results are repeats."""
    rng = np.random.default_rng(n)
    x = rng.random((n - n // 5, d))
    return np.vstack((x, x[: n // 5])), rng


def smooth(x):
    return np.sin(3 * x[:, 0] * x[:, 1]) + 2 * np.abs(x[:, 2] - 0.3)


def rugged(x):
    return smooth(x) + 0.5 * np.sin(1e4 * x[:, :3] @ np.sqrt([2, 3, 5]))


@pytest.mark.parametrize(
    ("truth", "n", "d", "most"),
    [
        (smooth, 60, 3, 0.8),
        (smooth, 400, 3, 0.35),
        (smooth, 3_000, 3, 0.2),
        (smooth, 400, 300, 0.95),
        (rugged, 400, 3, 0.9),
        (lambda x: 0 * x[:, 0], 400, 30, 0.25),
    ],
)
def test_errors_are_smaller_than_the_noise_and_about_as_large_as_stated(truth, n, d, most):
    x, rng = survey(n, d)
    mean, std = estimate(x, truth(x) + 0.1 * rng.normal(size=n))
    errors = mean - truth(x)
    assert np.sqrt(np.mean(errors**2)) < most * 0.1
    assert np.mean(np.abs(errors) < 2 * std) > 0.88
    assert np.median(std) < 1.2 * most * 0.1


def test_errors_follow_noise_that_grows_with_the_value():
    x, rng = survey(600)
    truth = np.exp(5 * x[:, 0] + x[:, 1])
    mean, std = estimate(x, truth * (1 + 0.1 * rng.normal(size=600)))
    low = truth < 5
    assert np.abs(mean / truth - 1)[low].mean() < 0.05
    assert np.median(std[low]) < np.median(std[truth > 100]) / 8


@pytest.mark.parametrize("penalty", [30, -1e6, 1e308, lambda x: 1e9 * (1 + x[:, 1])])
@pytest.mark.parametrize("share", [0.05, 0.7])
def test_penalties_stand_as_told_and_do_not_disturb_the_rest(penalty, share):
    x, rng = survey(400)
    out = x[:, 0] < share
    told = np.where(
        out, penalty(x) if callable(penalty) else penalty, smooth(x) + 0.1 * rng.normal(size=400)
    )
    mean, _ = estimate(x, told)
    assert_array_equal(mean[out], told[out])
    assert np.std((mean - smooth(x))[~out]) < 0.06


def test_a_far_result_is_in_doubt_until_it_is_repeated():
    x, rng = survey(300)
    told = smooth(x) + 0.1 * rng.normal(size=300) - 3 * (x == x[100]).all(axis=1)
    assert estimate(x, told)[1][100] > 1
    mean, std = estimate(np.vstack((x, x[100])), np.append(told, told[100] + 0.1))
    assert (mean[100], std[100]) == pytest.approx((told[100] + 0.05, 0.07), abs=0.03)


@pytest.mark.parametrize("miss", [0.0, 0.7])
def test_a_noisy_flag_or_excess_has_its_likelier_outcome(miss):
    x, rng = survey(400)
    met, edge = x[:, 0] + 0.15 * rng.normal(size=400) < 0.5, float(not miss)
    mean, std = estimate(x, np.where(met, edge, miss), (edge if edge else -np.inf, edge))
    assert set(mean) == {edge, miss}
    assert np.mean((mean == edge) == (x[:, 0] < 0.5)) > 0.95 > np.mean(met == (x[:, 0] < 0.5))
    assert std[np.abs(x[:, 0] - 0.5) < 0.05].mean() > 2 * std[x[:, 0] < 0.1].mean()


def test_the_units_do_not_matter():
    x, rng = survey(100)
    told = smooth(x) + 0.1 * rng.normal(size=100)
    mean, std = estimate(x, told)
    for factor, offset in ((-1e-30, 0), (1e6, 1e9)):
        moved = estimate(x, factor * told + offset)
        assert_allclose(
            ((moved[0] - offset) / factor, moved[1] / abs(factor)), (mean, std), atol=1e-3
        )


@given(
    st.lists(
        st.tuples(st.integers(0, 15), st.floats(allow_infinity=False)), min_size=1, max_size=40
    )
)
def test_any_results_give_a_finite_estimate_for_each_design_that_has_one(results):
    cells, told = (np.array(each) for each in zip(*results, strict=True))
    with np.errstate(over="raise", invalid="raise", divide="raise"):
        mean, std = estimate(cells[:, None] / 16, told, steps=2)
    assert_array_equal(np.isfinite(mean), np.isin(cells, cells[~np.isnan(told)]))
    assert not np.isinf(std).any()
