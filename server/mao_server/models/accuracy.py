"""How well predictions agree with results."""

import numpy as np

from mao._model.arrays import Floats


def rank_correlation(a: Floats, b: Floats) -> float:
    """Kendall's tau, over the pairs that differ in b."""
    signs = np.sign(b[:, None] - b)
    return float((np.sign(a[:, None] - a) * signs).sum() / max(np.count_nonzero(signs), 1))
