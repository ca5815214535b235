"""Hashes of points and results."""

import numpy as np

from mao._model.arrays import Floats, Hashes
from mao_server.kernels.jit import kernel


@kernel
def hash_rows(words: Hashes) -> Hashes:
    """A non-zero 64-bit hash of each row (the SplitMix64 finaliser, chained). Stores keep them."""
    hashes = np.empty(len(words), np.uint64)
    for row in range(len(words)):
        h = np.uint64(0)
        for column in range(words.shape[1]):
            h = (h ^ words[row, column]) + np.uint64(0x9E3779B97F4A7C15)
            h = (h ^ (h >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
            h = (h ^ (h >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
            h ^= h >> np.uint64(31)
        hashes[row] = max(h, np.uint64(1))
    return hashes


def hash_points(x: Floats) -> Hashes:
    """Points of the cube that agree to 2^-44 on every axis count as one."""
    return hash_rows((x * 2.0**44 + 0.5).astype(np.uint64, order="C"))
