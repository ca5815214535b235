"""How much hypervolume candidates would add to a front, estimated along rays.

The rays leave the reference point towards a sample of the box between it and the ideal point. The
share of the box that a set dominates is the mean, over the rays, of how far it reaches along each
to the power of m. So a candidate costs m operations a ray, in any number of objectives.
"""

import numpy as np
from numpy.typing import NDArray

from mao._model.arrays import Floats, Ints
from mao_server.kernels.jit import kernel
from mao_server.kernels.sampling import latin_hypercube

Float32s = NDArray[np.float32]

_RAYS = 1024
_LANES = 64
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
        targets = 1 - latin_hypercube(_RAYS, front.shape[1], rng).T
        self._rays = np.ascontiguousarray(targets.max(axis=0) / targets, np.float32)
        self._covered = self._volumes(front).max(axis=0, initial=0.0)

    def choose(self, f: Floats, violation: Floats, n: int) -> tuple[Ints, int]:
        """Up to n rows, best first, and how many of them add anything.

        Each adds the most to the front and the rows before it. When none does, the rest follow by
        violation, then by how nearly they reach the front.
        """
        volumes = self._volumes(f)
        volumes[violation > 0] = 0.0
        adding = _greedy(volumes, self._covered.copy(), n)
        if len(adding) == n:
            return adding, n
        nearness = (volumes / np.maximum(self._covered, 1e-12)).max(axis=1)
        rest = np.lexsort((f.sum(axis=1), -nearness, violation))
        return np.concatenate((adding, rest[~np.isin(rest, adding)]))[:n], len(adding)

    def _volumes(self, f: Floats) -> Float32s:
        f = f + self._trade_off * f.mean(axis=1, keepdims=True)
        room = np.clip(1 - f / self._reference, 0, 1 + _BEYOND_IDEAL)
        return _volumes(np.ascontiguousarray(room, np.float32), self._rays)


@kernel
def _volumes(room: Float32s, rays: Float32s) -> Float32s:
    """For each point and ray, the reach to the power of m. `rays` holds inverse slopes."""
    m, count = rays.shape
    volumes = np.ones((len(room), count), np.float32)
    reach = np.empty(count, np.float32)
    for row in range(len(room)):
        reach[:] = np.inf
        for k in range(m):
            for ray in range(count):
                length = room[row, k] * rays[k, ray]
                reach[ray] = length if length < reach[ray] else reach[ray]
        volume = volumes[row]
        for _ in range(m):
            for ray in range(count):
                volume[ray] *= reach[ray]
    return volumes


@kernel
def _greedy(volumes: Float32s, covered: Float32s, n: int) -> Ints:
    """Gains only shrink as rows are chosen, so only the largest stale one is computed again."""
    gains = np.full(len(volumes), np.inf)
    computed_at = np.full(len(volumes), -1)
    chosen = np.empty(n, np.int64)
    # Separate partial sums let the compiler vectorise without reordering additions.
    lanes = np.empty(_LANES, np.float32)
    count = 0
    while count < n and len(gains) and gains.max() > 0:
        row = gains.argmax()
        if computed_at[row] == count:
            for ray in range(len(covered)):
                covered[ray] = max(covered[ray], volumes[row, ray])
            chosen[count], gains[row] = row, 0.0
            count += 1
            continue
        lanes[:] = 0.0
        for start in range(0, len(covered), _LANES):
            reached, held = volumes[row, start:], covered[start:]
            for lane in range(_LANES):
                gain = reached[lane] - held[lane]
                lanes[lane] += gain if gain > 0 else np.float32(0)
        gains[row], computed_at[row] = lanes.sum(), count
    return chosen[:count]
