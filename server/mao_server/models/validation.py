"""Cross-validation that speaks for the whole space, though the results crowd into a part of it.

Each result counts for the share of the space that is nearest to it, and is predicted without the
results that are closer to it than that part of the space is. So it is about as hard to predict as
a new design drawn from anywhere.
"""

import numpy as np
from scipy.spatial.distance import cdist

from mao._model.arrays import Bools, Floats

_MOST_TESTS = 200
_HEAVIEST = 3.0


class Folds:
    def __init__(self, points: Floats, probes: Floats, eligible: Bools) -> None:
        """`probes` are spread evenly over the space. Only `eligible` points are predicted."""
        candidates = np.flatnonzero(eligible)
        distances = cdist(probes, points[candidates])
        owners, gaps = distances.argmin(axis=1), distances.min(axis=1)
        shares = np.bincount(owners)
        tested = np.flatnonzero(shares)
        if len(tested) > _MOST_TESTS:
            tested = np.unique(owners[:_MOST_TESTS])
        radii = np.bincount(owners, gaps)[tested] / shares[tested]
        self.rows = candidates[tested]
        """The points that are predicted."""
        # With many variables, a few central points are nearest to most of the space.
        weights = np.minimum(shares[tested], _HEAVIEST * np.median(shares[tested]))
        self.weights: Floats = weights / weights.sum()
        self._left_out = cdist(points[self.rows], points) <= radii[:, None]

    def errors(self, precision: Floats, y: Floats) -> tuple[Floats, Floats]:
        """By how much the values at `rows` exceed their predictions, and the deviations of that.

        `precision` is the inverse of the covariance of `y`.
        """
        pull, (errors, variances) = precision @ y, np.empty((2, len(self.rows)))
        for test, (row, mask) in enumerate(zip(self.rows, self._left_out, strict=True)):
            block = np.flatnonzero(mask)
            own = (block == row).astype(np.float64)
            column = np.linalg.solve(precision[np.ix_(block, block)], own)
            errors[test], variances[test] = column @ pull[block], column @ own
        return errors, np.sqrt(np.abs(variances))

    def r2(self, actual: Floats, predicted: Floats) -> float:
        """The share of the variance at `rows` that is explained; 0 if there is none."""
        spread = self.weights @ (actual - self.weights @ actual) ** 2
        return float(1 - self.weights @ (actual - predicted) ** 2 / spread) if np.ptp(actual) else 0

    def quantile(self, values: Floats, level: float) -> float:
        return float(np.quantile(values, level, weights=self.weights, method="inverted_cdf"))
