import numpy as np
from numpy.testing import assert_allclose

from mao_server.kernels.space import Space
from mao_server.models import regression
from mao_server.models.gaussian_process import Features
from mao_server.models.regression import Basis, Regression, initial_parameters

RNG = np.random.default_rng(0)
SPACE = Space(np.array([0, 0, 3]), np.array([False, False, True]))
X = SPACE.sample(60, RNG)
Y = np.sin(5 * X[:, 0] * X[:, 1]) + X[:, 2] + 0.1 * RNG.normal(size=60)
NOISE = RNG.uniform(0.01, 0.03, 60)
BASIS = Basis(Features(SPACE), X, centres=15, terms=30)
PARAMETERS = initial_parameters(3) + np.outer([1, 0, 0], RNG.normal(size=17))


def test_leaving_a_point_out_is_fitting_the_others_in_chunks_or_not(monkeypatch):
    left_out = Regression(BASIS, X, Y, NOISE, PARAMETERS).left_out
    monkeypatch.setattr(regression, "_CHUNK_VALUES", 500)
    last = Regression(BASIS, X[:-1], Y[:-1], NOISE[:-1], PARAMETERS).predict(X[-1:])
    assert_allclose((last.mean, last.variance), (left_out.mean[-1:], left_out.variance[-1:]))


def test_the_gradient_is_that_of_the_marginal_likelihood():
    def likelihood(parameters):
        rows = Regression(BASIS, X, Y, NOISE, parameters)._rows(X)
        covariance = rows.columns @ rows.columns.T + np.diag(NOISE + rows.rest)
        return -(Y @ np.linalg.solve(covariance, Y) + np.linalg.slogdet(covariance)[1]) / 2

    steps = 1e-5 * np.eye(17)
    slopes = [(likelihood(PARAMETERS + h) - likelihood(PARAMETERS - h)) / 2e-5 for h in steps]
    assert_allclose(Regression(BASIS, X, Y, NOISE, PARAMETERS)._gradient(), slopes, atol=1e-3)
