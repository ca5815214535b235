"""How much hypervolume candidates would add to a front, estimated along rays."""

import numpy as np

from mao._model.arrays import Floats, Ints
from mao_server.kernels import rays
from mao_server.kernels.float32 import Float32s, float32_columns

_RAYS = 1024
_BEYOND_IDEAL = 0.3
"""How far past the ideal point a prediction is believed."""


class HypervolumeImprovement:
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
        self._covered = self._volumes(front).max(axis=0, initial=0.0)

    def choose(self, f: Floats, violation: Floats, n: int) -> tuple[Ints, int]:
        """Up to n rows, best first, and how many of them add anything.

        Each adds the most to the front and the rows before it. When none does, the rest follow by
        violation, then by how nearly they reach the front.
        """
        volumes = self._volumes(f)
        volumes[violation > 0] = 0.0
        adding = rays.greedy(volumes, self._covered.copy(), n)
        if len(adding) == n:
            return adding, n
        nearness = (volumes / np.maximum(self._covered, 1e-12)).max(axis=1)
        rest = np.lexsort((f.sum(axis=1), -nearness, violation))
        return np.concatenate((adding, rest[~np.isin(rest, adding)]))[:n], len(adding)

    def _volumes(self, f: Floats) -> Float32s:
        f = f + self._trade_off * f.mean(axis=1, keepdims=True)
        room = np.clip(1 - f / self._reference, 0, 1 + _BEYOND_IDEAL)
        return rays.volumes(np.ascontiguousarray(room, np.float32), self._rays)
