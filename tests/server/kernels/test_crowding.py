"""Truncation and strength, against slow transcriptions."""

import moocore
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mao_server.kernels.crowding import strengths, truncate, truncate_by_area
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


@given(st.integers(0, 2**32), st.integers(2, 30), st.integers(0, 20))
@settings(max_examples=30)
def test_truncate_by_area_removes_the_row_with_the_least_hypervolume_of_its_own(seed, n, extra):
    rng = np.random.default_rng(seed)
    f = rng.permutation(np.sort(rng.random((n + extra, 2)), axis=0) * [1, -1])
    left = list(range(len(f)))
    while len(left) > n:
        del left[moocore.hv_contributions(f[left], ref=1e6).argmin()]
    assert np.flatnonzero(truncate_by_area(f, n)).tolist() == left
