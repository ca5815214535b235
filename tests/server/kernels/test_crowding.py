"""Shift-based density and strength, against slow transcriptions."""

import numpy as np
import pytest
from hypothesis import given, settings

from mao_server.kernels.crowding import strengths, truncate
from support.algorithms import grids

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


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
