"""What candidates are expected to add to a front: hypervolume, or achievement of a focus."""

from abc import ABC, abstractmethod

import numpy as np

from mao._model.arrays import Floats, Ints
from mao_server.algorithms.focus import Focus
from mao_server.algorithms.surrogate.outcomes import Forecast
from mao_server.kernels import rays
from mao_server.kernels.float32 import Float32s, float32_columns
from mao_server.kernels.normalization import Normalization

_RAYS, _AIMS = 1024, 64
_BEYOND_IDEAL = 0.3
"""How far past the ideal point a prediction is believed."""
_WIDEST_DEVIATION = 0.3
_TIE = 0.01
_SAFE = 0.01
_UNLIKELY = 0.5
"""A lower risk than this does not count against a point that adds nothing."""


class Acquisition(ABC):
    """Worth is summed over some rays or aims, along each of which only the best point counts."""

    def __init__(self, front: Floats) -> None:
        self._first = not len(front)
        """Until a point is feasible only its risk counts. Gains would draw every try to the very
        edge of a limit, where the least error of its model makes it a miss."""
        self._covered = self._worth(front, np.zeros(front.shape)).max(axis=0, initial=0.0)

    def choose(self, forecast: Forecast, n: int) -> tuple[Ints, int]:
        """Up to n rows, best first, and how many of them add anything.

        Each adds the most to the front and the rows before it, times its chance to be feasible.
        When none does, the rest follow by that chance, then by how nearly they reach the front.
        """
        worth, risk = self._worth(forecast.f, forecast.deviation), forecast.risk
        if self._first:
            return np.lexsort((-worth.sum(axis=1), np.maximum(risk, _SAFE)))[:n], 0
        adding = rays.greedy(worth, np.exp(-risk), self._covered.copy(), n)
        if len(adding) == n:
            return adding, n
        nearness = (worth / np.maximum(self._covered, 1e-12)).max(axis=1)
        rest = np.lexsort((forecast.f.sum(axis=1), -nearness, np.maximum(risk, _UNLIKELY)))
        return np.concatenate((adding, rest[~np.isin(rest, adding)]))[:n], len(adding)

    @abstractmethod
    def _worth(self, f: Floats, deviation: Floats) -> Float32s:
        """A row for each point, with a draw of its error in each column. Nothing is negative."""


class HypervolumeImprovement(Acquisition):
    """Judges objectives that are scaled to run from 0 to 1 along the front.

    The reference point lies `margin` beyond it. Each objective is charged `trade_off` times the
    mean of all, so that a tiny gain in one does not excuse a large loss in the others.
    """

    def __init__(
        self, front: Floats, margin: float, trade_off: float, rng: np.random.Generator
    ) -> None:
        self._reference, self._trade_off = 1 + margin, trade_off
        m = front.shape[1]
        self._rays = float32_columns(rays.draw(m, _RAYS, "box", shift=rng.random(m)))
        self._luck = rng.standard_normal(self._rays.shape, np.float32)
        super().__init__(front)

    def _worth(self, f: Floats, deviation: Floats) -> Float32s:
        f = f + self._trade_off * f.mean(axis=1, keepdims=True)
        room = np.minimum(1 - f / self._reference, 1 + _BEYOND_IDEAL)
        spread = np.minimum(deviation / self._reference, _WIDEST_DEVIATION)
        room32, spread32 = (np.ascontiguousarray(each, np.float32) for each in (room, spread))
        return rays.volumes(room32, spread32, self._rays, self._luck)


class AchievementImprovement(Acquisition):
    """Judges objectives in the units of `scale` by how they achieve aims around a focus.

    Each objective's best value counts as one more aim, since the achievement needs their ranges.
    """

    def __init__(
        self, front: Floats, scale: Normalization, focus: Focus, rng: np.random.Generator
    ) -> None:
        self._scale, self._focus, self._aims = scale, focus, focus.aims(_AIMS - front.shape[1], rng)
        self._luck = rng.standard_normal(self._aims.shape) * scale.unit / focus.scale.unit
        self._worthless = 1 + (focus.value(scale.unnormalize(front)).min() if len(front) else 0)
        super().__init__(front)

    def _worth(self, f: Floats, deviation: Floats) -> Float32s:
        z = self._focus.scale.normalize(self._scale.unnormalize(f))[:, None] - self._aims
        if deviation.any():
            z += np.minimum(deviation, _WIDEST_DEVIATION)[:, None] * self._luck
        ends = 1 - np.maximum(f + _TIE * f.mean(axis=1, keepdims=True), -_BEYOND_IDEAL)
        worth = np.hstack((self._worthless - self._focus.shortfall(z), ends))
        return np.maximum(worth, 0).astype(np.float32)
