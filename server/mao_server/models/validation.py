"""Cross-validation that speaks for the whole space, though the results crowd into a part of it.

Each result counts for the share of the space that is nearest to it, and is predicted without the
results that are closer to it than that part of the space is. So it is about as hard to predict as
a new design drawn from anywhere.
"""

import numpy as np
from scipy.linalg import cho_factor, cho_solve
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

    def errors(self, precision: Floats) -> tuple[Floats, Floats]:
        """The matrix that takes the values to the errors at `rows`, and the errors' deviations.

        `precision` is the inverse of the values' covariance.
        """
        matrix, variance = np.empty((len(self.rows), len(precision))), np.empty(len(self.rows))
        for test, (row, mask) in enumerate(zip(self.rows, self._left_out, strict=True)):
            block = np.flatnonzero(mask)
            rows, own = precision[block], block == row
            factor = cho_factor(rows[:, block], check_finite=False)
            column = cho_solve(factor, own.astype(np.float64), check_finite=False)
            matrix[test], variance[test] = column @ rows, column @ own
        return matrix, np.sqrt(variance)

    def r2(self, actual: Floats, predicted: Floats) -> float:
        """The share of the variance at `rows` that is explained; 0 if there is none."""
        spread = self.weights @ (actual - self.weights @ actual) ** 2
        return float(1 - self.weights @ (actual - predicted) ** 2 / spread) if np.ptp(actual) else 0

    def quantile(self, values: Floats, level: float) -> float:
        return float(np.quantile(values, level, weights=self.weights, method="inverted_cdf"))
