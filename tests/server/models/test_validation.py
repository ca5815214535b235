import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mao_server.kernels.space import Space
from mao_server.models.gaussian_process import Features
from mao_server.models.regression import Basis, Regression, initial_parameters
from mao_server.models.validation import Folds
from mao_server.models.warps import warps_for


def test_an_error_is_that_of_a_fit_without_the_neighbours():
    x = np.array([[0.1], [0.11], [0.12], [0.5], [0.7], [0.9]])
    y, probes = np.sin(5 * x[:, 0]), np.array([[0.0]])
    basis = Basis(Features(Space.continuous(1)), x, 6, 20)

    def fit(rows):
        return Regression(basis, x[rows], y[rows], np.full(6, 0.01)[rows], initial_parameters(1))

    folds = Folds(x, probes, np.ones(6, bool))
    errors, deviations = folds.errors(fit(slice(None)).precision(), y)
    without = fit(slice(3, None))
    assert folds.rows.tolist() == [0]
    assert errors == pytest.approx(y[0] - without.mean(x[:1]))
    assert errors == pytest.approx(y[0] - without.predict(x[:1]).mean)
    assert deviations**2 == pytest.approx(without.predict(x[:1]).variance + 0.01)


@settings(max_examples=40, derandomize=True)
@given(st.lists(st.integers(-(10**9), 10**9), min_size=2, max_size=20, unique=True))
def test_every_warp_is_undone_by_its_inverse(numbers):
    y = np.array(numbers) / np.abs(numbers).max()
    for warp in warps_for(y):
        assert warp.inverse(warp(y)) == pytest.approx(y, abs=1e-9)
