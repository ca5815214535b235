import numpy as np
import pytest

from mao_server.models.radial_basis import Points, Spline, fits

RNG = np.random.default_rng(0)
MAP = RNG.normal(size=(3, 3)) / 2 + np.eye(3)
X, ELSEWHERE = RNG.normal(size=(2, 25, 3)) / 2


def points(x):
    return Points(x, x @ MAP)


def outputs(x):
    return np.column_stack(
        (x @ [1, -2, 3] + 1, (x @ MAP.T - 0.2) ** 2 @ [1, 5, 9], np.sin(x[:, 0]))
    )


def splines(x):
    for form, weights, guesses in fits(points(x), outputs(x)):
        yield Spline(points(x), weights, np.tile(form, (3, 1))), guesses


def test_some_form_reproduces_a_linear_and_a_quadratic_output():
    errors = [abs(s(points(ELSEWHERE)) - outputs(ELSEWHERE)).max(axis=0) for s, _ in splines(X)]
    assert (np.min(errors, axis=0) < [1e-4, 1e-2, 0.2]).all()


def test_a_left_out_prediction_is_that_of_a_fit_without_the_point():
    for (_, guesses), (without, _) in zip(splines(X), splines(X[1:]), strict=True):
        assert guesses[0] == pytest.approx(without(points(X[:1]))[0], abs=1e-5)


def test_gradients_match_finite_differences():
    x, step = ELSEWHERE[0], 1e-4 * np.eye(3)
    for spline, _ in splines(X):
        by_axes, by_white = spline.gradients(x, x @ MAP)
        differences = (spline(points(x + step)) - spline(points(x - step))) / 2e-4
        assert by_axes + by_white @ MAP.T == pytest.approx(differences.T, abs=1e-3)
