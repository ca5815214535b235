import moocore
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mao_server.algorithms.surrogate.acquisition import Improvement
from mao_server.algorithms.surrogate.outcomes import Frame
from mao_server.kernels.sampling import space_filling
from mao_server.kernels.space import Space
from mao_server.models.gaussian_process import Features, GaussianProcess, initial_parameters
from support.algorithms import members

MIXED = Space(np.array([0, 0, 5, 3]), np.array([False, False, False, True]))


@given(st.integers(1, 300), st.integers(1, 8), st.integers(0, 20))
def test_a_start_has_one_point_in_each_slice_of_each_axis(n, dimension, taken):
    rng = np.random.default_rng(n)
    x = space_filling(n, rng.random((taken, dimension)), rng)
    assert (np.sort(np.floor(x * n), axis=0) == np.arange(n)[:, None]).all()


def test_a_start_keeps_clear_of_points_already_taken():
    taken = np.full((1, 2), 0.5)
    starts = [space_filling(1, taken, np.random.default_rng(seed)) for seed in range(20)]
    assert np.linalg.norm(np.concatenate(starts) - taken, axis=1).min() > 0.3


def test_the_values_of_a_choice_are_equally_far_apart():
    z = Features(MIXED)(MIXED.snap(np.array([[0, 0, 0, value] for value in (0.1, 0.5, 0.9)])))
    distances = np.linalg.norm(z - np.roll(z, 1, axis=0), axis=1)
    assert distances == pytest.approx([0.5**0.5] * 3)


def relative_error(function, steps):
    rng, features = np.random.default_rng(0), Features(MIXED)
    x, unseen = MIXED.sample(90, rng), MIXED.sample(200, rng)
    parameters = initial_parameters(MIXED.dimension)
    for _ in range(steps):
        model = GaussianProcess(features, features(x), function(x), parameters)
        parameters = model.improved_parameters()
    return np.median(np.abs(model.predict(features(unseen)) / function(unseen) - 1))


@pytest.mark.parametrize(
    "function",
    [
        lambda x: 2 + np.sin(7 * x[:, 0]),
        lambda x: 1 + x[:, 2] + (x[:, 3] == 0.5) * (x[:, 1] - 0.3) ** 2,
        lambda x: np.exp(9 * x[:, 0] * x[:, 1] - 3),
    ],
    ids=["one axis matters", "depends on a choice", "heavy-tailed"],
)
def test_the_model_learns_to_predict(function):
    assert relative_error(function, 20) < min(0.02, relative_error(function, 1) / 2)


def test_the_model_survives_a_covariance_that_rounding_makes_singular():
    features, parameters = Features(MIXED), initial_parameters(MIXED.dimension)
    parameters[0, -1] = -60.0
    z = features(np.repeat(MIXED.sample(30, np.random.default_rng(0)), 3, axis=0))
    model = GaussianProcess(features, z, z.sum(axis=1), parameters)
    assert model.predict(z) == pytest.approx(z.sum(axis=1), abs=0.05)


@pytest.mark.parametrize("m", [2, 3, 5])
def test_the_choice_adds_nearly_as_much_as_exact_greedy_hypervolume(m):
    rng = np.random.default_rng(m)
    points = np.abs(rng.normal(size=(45, m)))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    front, candidates = points[:5], points[5:]

    def added(rows):
        both = np.concatenate((front, candidates[rows]))
        return moocore.hypervolume(both, ref=1.2) - moocore.hypervolume(front, ref=1.2)

    exact = []
    for _ in range(6):
        exact.append(max(range(40), key=lambda row: added([*exact, row])))
    rows, adding = Improvement(front, 0.2, 0.0, rng).choose(candidates, np.zeros(40), 6)
    assert adding == 6
    assert added(rows) > 0.95 * added(exact)


def test_candidates_that_add_nothing_follow_by_violation_then_nearness():
    improvement = Improvement(np.array([[0.4, 0.4]]), 0.1, 0.0, np.random.default_rng(0))
    f = np.array([[0.0, 0.0], [0.9, 0.9], [0.1, 0.1], [0.5, 0.5], [0.1, 0.8]])
    rows, adding = improvement.choose(f, np.array([2.0, 0, 1, 0, 0]), 9)
    assert (rows.tolist(), adding) == ([4, 3, 1, 2, 0], 1)


def test_penalties_do_not_stretch_the_frame():
    line = np.column_stack((np.linspace(0, 10, 6), np.linspace(500, 0, 6)))
    frame = Frame(members([*line, *[[1e300, 1e300]] * 9]), 0.02)
    assert frame(line) == pytest.approx(line / [10, 500])
    assert frame.restore(frame(line)) == pytest.approx(line)
