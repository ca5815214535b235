"""Normalization that outliers cannot upset."""

import numpy as np
import pytest

from mao_server.kernels.normalization import Normalization, close_gaps

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def test_robust_normalization_measures_from_the_median_in_ranges():
    f = np.array([[1.0, 7, -1.7e308], [2, 7, 0], [5, 7, 1.7e308]])
    expected = np.array([[-0.25, 0, -0.5], [0, 0, 0], [0.75, 0, 0.5]])
    assert np.allclose(Normalization.robust(f).normalize(f), expected)
    raised = expected + 0.3 * expected.mean(axis=1, keepdims=True)
    assert np.allclose(Normalization.robust(f).normalize(f, 0.3), raised)


def test_a_huge_gap_counts_three_times_the_rest_unless_it_is_the_only_one():
    f = np.array([[1e30, 9], [0, 0], [1, 9], [2, 0]])
    assert (2 * Normalization.robust(f).unit).tolist() == [8, 9]
    assert close_gaps(f).tolist() == [[1, 1], [0, 0], [0.125, 1], [0.25, 0]]


def test_units_follow_on_a_log_scale_and_never_fall_to_zero():
    old = Normalization(np.zeros(4), np.array([1.0, 3, 0, 1e300]))
    new = Normalization(np.ones(4), np.array([16.0, 0, 5, 1e-300]))
    assert old.towards(new, 0.25).unit == pytest.approx([2, 3, 5, 1e-297], rel=1e-9, abs=0)


def test_a_tiny_gain_does_not_excuse_a_large_loss_but_a_real_gain_does():
    f = np.array([[0.5, 0.5], [0.499, 1e9], [0.3, 1e9]])
    member, tiny_gain, real_gain = Normalization(np.zeros(2), np.full(2, 0.5)).normalize(f, 0.01)
    assert (member < tiny_gain).all()
    assert real_gain[0] < member[0]
