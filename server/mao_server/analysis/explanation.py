"""What a study's results say of one output: a model, and whether it is good enough to be shown."""

import numpy as np

from mao._model.arrays import Bools, Floats
from mao._model.words import counted
from mao_server.kernels.space import Space
from mao_server.models.emulator import Emulator
from mao_server.models.replicates import LARGEST
from mao_server.models.response import Effort, ordinary_range

_FEWEST_DESIGNS = 10
_PENALTY_VALUES = 5
_LEAST_R2, _MOST_DOUBT = 0.5, 0.65
_CHANCE_TESTS, _CHANCE_DESIGNS = 8.0, 30.0
"""A model that is tuned to noise reaches an R² of up to about these, over those numbers."""


class Explanation:
    def __init__(self, space: Space, x: Floats, y: Floats, probes: Floats, effort: Effort) -> None:
        """`y` is NaN where there is no value. Penalties, such as 1e30, are left out."""
        known, ordinary = ~np.isnan(y), _ordinary(y)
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
            self.r2, self.note = self.model.r2, _why_unreliable(self.model, designs)

    @property
    def reliable(self) -> bool:
        return not self.note

    def predict(self, x: Floats) -> tuple[Floats, Floats]:
        """The values expected at canonical points, and their standard deviations."""
        if self.model:
            return self.model.predict(x)
        values = np.full(len(x), self._constant)
        return values, np.where(np.isnan(values), np.nan, 0.0)


def _ordinary(y: Floats) -> Bools:
    """Which values are known and are no penalties.

    A crowd of values near 0 makes all others look far off. Unlike those, penalties take few values,
    or lie closer to each other than to the rest.
    """
    ordinary = np.abs(y) < LARGEST
    low, high = ordinary_range(y[ordinary])
    for far, bound in ((ordinary & (y < low), low), (ordinary & (y > high), high)):
        values = np.unique(y[far])
        if len(values) <= _PENALTY_VALUES or np.ptp(values) < np.abs(values - bound).min():
            ordinary &= ~far
    return ordinary


def _why_unreliable(model: Emulator, designs: int) -> str:
    explained = f"its model explains {max(model.r2, 0):.0%} of its variance"
    if model.r2 < _LEAST_R2:
        return f"{explained}, so it is noisy or rough, or the results are too few or too crowded"
    if model.r2 < min(max(_CHANCE_TESTS / model.tests, _CHANCE_DESIGNS / designs), 0.95):
        return f"{explained}, which with so few results may be chance"
    if model.doubt > _MOST_DOUBT:
        return "its model is unsure over much of the ranges, where there are few results"
    return ""
