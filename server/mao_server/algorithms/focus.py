"""Aspiration levels, and how well points achieve them."""

from collections.abc import Sequence

import numpy as np

from mao._model.arrays import Floats, Ints
from mao_server.kernels.dominance import ranks
from mao_server.kernels.normalization import Normalization

_SCATTER = 0.01, 0.1
"""Aims lie between so many of the objectives' ranges away from the levels."""
_AUGMENTATION = 0.01
_TRADE_OFF = 0.2
"""A point that a tiny gain keeps on the front, far from the rest, does not count for its ranges."""
_STRETCH = 10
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

    def rescale(self, f: Floats, *, first: bool) -> Ints:
        """Learn the front's ranges from some good points. Returns the rows that are its ends.

        Too small a range is the worse error, as it bars the way to the points that would mend it.
        So the ends are to be given again until they are beaten, and a range reaches to its level.
        """
        known = Normalization.robust(f) if first else self.scale
        rank = ranks(known.normalize(f, _TRADE_OFF))
        rows = np.flatnonzero(rank <= np.sort(rank)[: f.shape[1] + 1][-1])
        f = f[rows]
        whole = Normalization.between(f.min(axis=0), f.max(axis=0))
        unit = np.maximum(Normalization.robust(f).unit, np.minimum(whole.unit, known.unit))
        with np.errstate(over="ignore"):
            unit = np.fmax(unit, np.minimum(self._levels / 2 - whole.origin, _STRETCH * unit))
        origin = np.where(self._aimed, self._levels / 2, whole.origin)
        self.scale = Normalization(origin, np.where(unit > 0, unit, self.scale.unit))
        return rows.take(np.unique(np.append(f.argmin(axis=0), f.argmax(axis=0))))

    def aims(self, n: int, rng: np.random.Generator) -> Floats:
        """Offsets from the levels, nearest first. The first is none."""
        sizes = np.append(0, np.geomspace(*_SCATTER, n - 1))
        return rng.normal(0, sizes[:, None], (n, len(self._levels)))

    def shortfall(self, z: Floats, softness: float = 0.0) -> Floats:
        """Lower is better. The last axis of `z` holds objectives in `scale`, less an aim.

        With `softness`, objectives that are about so much better than the worst count too. A step
        can then gain by one of them, where it would otherwise have to improve all at once.
        """
        if self._aimed.all():
            worst = _largest(z, softness)
        else:
            missed = z[..., self._aimed].max(axis=-1, initial=0)
            worst = _largest(z[..., ~self._aimed], softness) + _STEEPNESS * missed
        return np.asarray(worst + _AUGMENTATION * z.mean(axis=-1))

    def value(self, f: Floats, softness: float = 0.0) -> Floats:
        """The shortfall of each row from the levels themselves."""
        return self.shortfall(self.scale.normalize(f), softness)

    def nearest(self, f: Floats, n: int, rng: np.random.Generator) -> Ints:
        """n of the rows: for one aim after another, the best that is left."""
        z, rows = self.scale.normalize(f), np.empty(n, np.int64)
        left = np.zeros(len(f))
        for place, aim in enumerate(self.aims(n, rng)):
            rows[place] = row = (self.shortfall(z - aim) + left).argmin()
            left[row] = np.inf
        return rows


def _largest(z: Floats, softness: float) -> Floats:
    largest: Floats = z.max(axis=-1)
    if softness:
        largest += softness * np.log(np.exp((z - largest[..., None]) / softness).mean(axis=-1))
    return largest
