"""The Gaussian process and its features."""

import numpy as np
import pytest

from mao_server.kernels.space import Space
from mao_server.models.gaussian_process import Features, GaussianProcess, initial_parameters

MIXED = Space(np.array([0, 0, 5, 3]), np.array([False, False, False, True]))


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


def fitted(x, y):
    features = Features(Space.continuous(x.shape[1]))
    parameters = initial_parameters(x.shape[1])
    for _ in range(25):
        model = GaussianProcess(features, features(x), y, parameters)
        parameters = model.improved_parameters()
    return model, features


def test_the_deviation_grows_away_from_the_results_and_covers_the_errors():
    def wave(x):
        return np.sin(6 * x[:, 0]) * np.cos(5 * x[:, 1])

    rng = np.random.default_rng(0)
    x, unseen = rng.random((25, 2)) * [0.6, 1], rng.random((400, 2))
    model, features = fitted(x, wave(x))
    median, deviation = model.predict_with_deviation(features(unseen), noise=False)
    assert np.array_equal(median, model.predict(features(unseen)))
    assert deviation[unseen[:, 0] > 0.8].mean() > 4 * deviation[unseen[:, 0] < 0.5].mean()
    assert np.mean(np.abs(median - wave(unseen)) < 3 * deviation) > 0.8


def test_it_tells_the_inside_of_a_thin_slab_given_as_an_absolute_value():
    def excess(x):
        return np.abs(x.sum(axis=1) - 1.5) - 0.01

    rng = np.random.default_rng(0)
    x, plane = rng.random((60, 3)), rng.random((50, 3)) / 2 + 0.25
    plane += (1.5 - plane.sum(axis=1, keepdims=True)) / 3
    x[0] = plane[0]
    model, features = fitted(x, excess(x))
    inside, outside = (
        np.exp(model.log_chance_below(features(plane + shift), 0.0, True)) for shift in (0, 0.03)
    )
    assert inside.mean() > 0.4
    assert outside.max() < 0.05
