"""Changes of scale under which a skewed output, such as a stress, is easier to model."""

from dataclasses import dataclass

import numpy as np

from mao._model.arrays import Floats

_SHIFTS = 1.0, 0.25, 0.05
"""In units of the distance from the extreme value to the median."""
_OVERSHOOT = 3.0
"""A logarithm is followed up to so many times as far from its pole as any value seen."""


@dataclass(frozen=True)
class Warp:
    """`log(side * (y - pole))`, or `y` if `side` is 0, scaled to vary by about 1."""

    side: int
    pole: float
    origin: float = 0.0
    unit: float = 1.0
    top: float = np.inf

    @classmethod
    def fitted(cls, y: Floats, side: int = 0, pole: float = 0.0) -> "Warp":
        bent = cls(side, pole)(y)
        top = bent.max() + np.log(_OVERSHOOT)
        return cls(side, pole, float(bent.mean()), float(bent.std()), float(top))

    def __call__(self, y: Floats) -> Floats:
        bent = np.log(self.side * (y - self.pole)) if self.side else y
        return (bent - self.origin) / self.unit

    def inverse(self, warped: Floats) -> Floats:
        bent = self.origin + self.unit * warped
        return self.pole + self.side * np.exp(np.minimum(bent, self.top)) if self.side else bent


def warps_for(y: Floats) -> list[Warp]:
    """Those worth trying, the straight one first. `y` must vary, and be at most about 1 in size."""
    warps = [Warp.fitted(y)]
    values = np.unique(y)
    if len(values) > 2:
        for side, end in ((1, values[0]), (-1, values[-1])):
            reach = end - np.median(values)
            poles = [end + shift * reach for shift in _SHIFTS] + [0.0]
            warps += [Warp.fitted(y, side, pole) for pole in poles if side * (end - pole) > 0]
    return [warp for warp in warps if warp.unit > 0]
