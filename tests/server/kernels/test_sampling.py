"""Initial designs."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from mao_server.kernels.sampling import space_filling


@given(st.integers(1, 300), st.integers(1, 8), st.integers(0, 20))
def test_a_start_has_one_point_in_each_slice_of_each_axis(n, dimension, taken):
    rng = np.random.default_rng(n)
    x = space_filling(n, rng.random((taken, dimension)), rng)
    assert (np.sort(np.floor(x * n), axis=0) == np.arange(n)[:, None]).all()


def test_a_start_keeps_clear_of_points_already_taken():
    taken = np.full((1, 2), 0.5)
    starts = [space_filling(1, taken, np.random.default_rng(seed)) for seed in range(20)]
    assert np.linalg.norm(np.concatenate(starts) - taken, axis=1).min() > 0.3
