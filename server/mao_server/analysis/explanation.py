"""What a study's results say of one output: a model, and whether it is good enough to be shown."""

import numpy as np

from mao._model.arrays import Floats
from mao._model.words import counted
from mao_server.kernels.space import Space
from mao_server.models.emulator import Emulator
from mao_server.models.replicates import LARGEST
from mao_server.models.response import Effort, ordinary_range

_FEWEST_DESIGNS = 10
_LEAST_R2 = 0.5
_BY_CHANCE = 8.0
"""A model that is tuned to noise reaches an R² of up to about this, over the number of tests."""


class Explanation:
    def __init__(self, space: Space, x: Floats, y: Floats, probes: Floats, effort: Effort) -> None:
        """`y` is NaN where there is no value. Penalties, such as 1e30, are left out."""
        known = np.abs(y) < LARGEST
        low, high = ordinary_range(y[known])
        ordinary = known & (y >= low) & (y <= high)
        x, y = x[ordinary], y[ordinary]
        self.model: Emulator | None = None
        self.r2, self._constant = np.nan, np.nan
        self.note = ""
        """Why it is not reliable; empty if it is."""
        designs = len({row.tobytes() for row in x})
        if designs < _FEWEST_DESIGNS:
            self.note = (
                f"it has results for {counted(designs, 'design')}, "
                f"and a model needs at least {_FEWEST_DESIGNS}"
            )
        elif np.ptp(y) <= 1e-13 * np.abs(y).max():
            self._constant = y[0]
            self.note = f"it has been {y[0]:.6g} in all results"
            self.note += "" if ordinary[known].all() else " but those that look like penalties"
        else:
            self.model = Emulator(space, x, y, probes, effort)
            self.r2, self.note = self.model.r2, _doubt(self.model)

    def predict(self, x: Floats) -> tuple[Floats, Floats]:
        """The values expected at canonical points, and their standard deviations."""
        if self.model:
            return self.model.predict(x)
        return np.full(len(x), self._constant), np.full(len(x), 0 * abs(self._constant))


def _doubt(model: Emulator) -> str:
    explained = f"its model explains {max(model.r2, 0):.0%} of its variation over the ranges"
    if model.r2 < _LEAST_R2:
        return f"{explained}: it is noisy or rough, or the results cover too little of them"
    if model.r2 < min(_BY_CHANCE / model.tests, 0.95):
        return f"{explained}, which with so few results may be chance"
    return ""
