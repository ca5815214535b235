"""Objectives made free of their units."""

import numpy as np

from mao._model.arrays import Floats
from mao_server.kernels.jit import kernel


@kernel
def extent(f: Floats) -> tuple[Floats, Floats]:
    """The smallest and the largest value of each column."""
    low, high = f[0].copy(), f[0].copy()
    for row in range(1, len(f)):
        for k in range(f.shape[1]):
            low[k], high[k] = min(low[k], f[row, k]), max(high[k], f[row, k])
    return low, high


@kernel
def rescale(f: Floats, low: Floats, high: Floats) -> Floats:
    """`(f - low) / (high - low)`, or 0 where they are equal. Halving first avoids overflow."""
    scaled = np.empty(f.shape)
    for k in range(f.shape[1]):
        span = high[k] / 2 - low[k] / 2
        for row in range(len(f)):
            scaled[row, k] = (f[row, k] / 2 - low[k] / 2) / span if span > 0 else 0.0
    return scaled


def min_max(f: Floats) -> Floats:
    """One or more rows with each column mapped onto [0, 1]; a constant one becomes 0."""
    return rescale(f, *extent(f))
