"""Arguments for calling an algorithm directly."""

import numpy as np
from hypothesis import strategies as st

from mao_server.algorithms.base import Context, Population


def context(seed=0):
    return Context(np.random.default_rng(seed), 0.0, np.empty((0, 2)))


def members(f, first_id=0, g=None):
    """A population with these objectives, and two variables that tell its members apart."""
    f = np.array(f, float)
    ids = first_id + np.arange(len(f))
    g = np.empty((len(f), 0)) if g is None else np.array(g, float)[:, None]
    return Population(ids, np.column_stack((ids, ids)) / 1000, f, g)


@st.composite
def grids(draw):
    """Small whole numbers, which tie often and are exact in single precision, and a count."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    rows, m = draw(st.integers(1, 40)), draw(st.integers(2, 6))
    points = rng.integers(draw(st.sampled_from([2, 8, 256])), size=(rows, m)).astype(float)
    return points, draw(st.integers(1, rows))
