import moocore
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mao_server.analysis.front import merge_front


def non_dominated(f):
    return np.array([not ((f <= p).all(axis=1) & (f < p).any(axis=1)).any() for p in f], bool)


@given(
    seed=st.integers(0, 2**32),
    m=st.sampled_from([2, 3, 4, 5, 9, 30]),
    levels=st.sampled_from([1, 2, 5, 10**9]),
    unit=st.sampled_from([1.0, 1e299, 5e-324]),
)
@settings(max_examples=40)
def test_merging_batch_by_batch_keeps_what_nothing_dominates(seed, m, levels, unit):
    rng = np.random.default_rng(seed)
    front = everything = np.empty((0, m))
    for n in rng.choice([0, 1, 2, 70, 300], 4):
        new = rng.integers(levels, size=(n, m)) * rng.choice([-unit, unit], (n, m))
        new.flags.writeable = False
        keep_front, keep_new = merge_front(front, new)
        front = np.concatenate((front[keep_front], new[keep_new]))
        everything = np.concatenate((everything, new))
        assert np.array_equal(front, everything[non_dominated(everything)])


@pytest.mark.parametrize("m", [3, 5, 8])
@pytest.mark.parametrize("decimals", [1, 12])
def test_large_batches_agree_with_moocore(m, decimals):
    rng = np.random.default_rng(m)
    f = (rng.dirichlet(np.ones(m), 14_000) + 0.2 * rng.random((14_000, 1))).round(decimals)
    front, new = f[:9000][merge_front(f[:0], f[:9000])[1]], np.asfortranarray(f[9000:])
    keep_front, keep_new = merge_front(front, new)
    expected = f[moocore.is_nondominated(f, keep_weakly=True)]
    assert 0 < len(expected) < len(f)
    assert np.array_equal(np.concatenate((front[keep_front], new[keep_new])), expected)
