"""Aspiration levels, and how well points achieve them."""

from collections.abc import Sequence

import numpy as np

from mao._model.arrays import Floats, Ints
from mao_server.kernels.normalization import Normalization, trimmed_ranges

_SCATTER = 0.01, 0.1
"""Aims lie between so many of the objectives' ranges away from the levels."""
_AUGMENTATION = 0.01
_STEEPNESS = 5.0
"""With levels for some objectives only, how much more a miss counts than a loss elsewhere."""


class Focus:
    """Wierzbicki's achievement function, as `pick` has it, for aims scattered around the levels.

    The scatter leaves the user a choice, and gives a search the variety that it needs.
    """

    def __init__(self, levels: Sequence[float]) -> None:
        self._levels = np.array(levels)
        self._aimed = ~np.isnan(self._levels)
        self.scale = Normalization(np.zeros(len(levels)), np.ones(len(levels)))
        """It has the levels at 0, or the best value where there is none, and the front's ranges."""

    def rescale(self, front: Floats) -> None:
        origin, unit = np.where(self._aimed, self._levels, front.min(axis=0)), trimmed_ranges(front)
        self.scale = Normalization(origin / 2, np.where(unit > 0, unit / 2, self.scale.unit))

    def aims(self, n: int, rng: np.random.Generator) -> Floats:
        """Offsets from the levels, nearest first. The first is none."""
        sizes = np.append(0, np.geomspace(*_SCATTER, n - 1))
        return rng.normal(0, sizes[:, None], (n, len(self._levels)))

    def shortfall(self, z: Floats) -> Floats:
        """Lower is better. The last axis of `z` holds objectives in `scale`, less an aim."""
        worst: Floats = z.max(axis=-1)
        if not self._aimed.all():
            missed = z[..., self._aimed].max(axis=-1, initial=0)
            worst = z[..., ~self._aimed].max(axis=-1) + _STEEPNESS * missed
        return np.asarray(worst + _AUGMENTATION * z.mean(axis=-1))

    def value(self, f: Floats) -> Floats:
        """The shortfall of each row from the levels themselves."""
        return self.shortfall(self.scale.normalize(f))

    def nearest(self, f: Floats, n: int, rng: np.random.Generator) -> Ints:
        """n of the rows: for one aim after another, the best that is left."""
        z, rows = self.scale.normalize(f), np.empty(n, np.int64)
        left = np.zeros(len(f))
        for place, aim in enumerate(self.aims(n, rng)):
            rows[place] = row = (self.shortfall(z - aim) + left).argmin()
            left[row] = np.inf
        return rows
