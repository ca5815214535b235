"""Hypervolume estimated along rays that leave the reference point.

The volume that a set dominates is proportional to the mean, over evenly spread rays, of how far it
reaches along each to the power of m. So a point costs m operations a ray, in any number of
objectives. `greedy` chooses among a few hundred points from a table of these powers;
`medoids.best_subset` chooses among a whole front, for which the table would not fit in memory.
"""

from typing import Literal

import numpy as np

from mao._model.arrays import Floats, Ints
from mao_server.kernels.float32 import Float32s
from mao_server.kernels.jit import kernel

_LANES = 64


def draw(m: int, n: int, ends: Literal["box", "sphere"], shift: Floats | float = 0.0) -> Floats:
    """n rays from a Kronecker sequence, moved by `shift`. A row holds a ray's inverse slopes.

    Both `ends` measure the same volume, and differ in where rays are dense. Those that end on the
    unit box resolve small gains to a front that fills much of it. Those that end on the sphere
    resolve a whole front of any shape, even one that in 8 objectives leaves the box nearly empty.
    """
    ratio = 2.0
    for _ in range(40):
        ratio = (1 + ratio) ** (1 / m)
    uniform = np.outer(np.arange(1, n + 1), ratio ** -np.arange(m))
    uniform[:, 0] = (np.arange(n) + 0.5) / n
    points = (uniform + shift) % 1
    if ends == "sphere":
        from scipy.special import ndtri

        points = ndtri((1 + points) / 2)
    points = np.maximum(points, 1e-9)
    lengths = np.linalg.norm(points, 2 if ends == "sphere" else np.inf, axis=1, keepdims=True)
    inverse_slopes: Floats = lengths / points
    return inverse_slopes


@kernel
def volumes(room: Float32s, deviation: Float32s, rays: Float32s, luck: Float32s) -> Float32s:
    """For each point and ray, the reach to the power of m.

    A row of `room` is a point's distance from the reference point in each objective, and a column
    of `rays` is a ray. Along each ray, a point's room is off by its `deviation` times that ray's
    `luck`. With normal draws for luck, a mean over the rays is an expected volume.
    """
    m, count = rays.shape
    powers = np.empty((len(room), count), np.float32)
    reach = np.empty(count, np.float32)
    for row in range(len(room)):
        reach[:] = np.inf
        for k in range(m):
            own, spread = room[row, k], deviation[row, k]
            for ray in range(count):
                length = max(own + spread * luck[k, ray], np.float32(0)) * rays[k, ray]
                reach[ray] = length if length < reach[ray] else reach[ray]
        volume = powers[row]
        for ray in range(count):
            volume[ray] = reach[ray]
        for _ in range(m - 1):
            for ray in range(count):
                volume[ray] *= reach[ray]
    return powers


@kernel
def greedy(volumes: Float32s, weights: Floats, covered: Float32s, n: int) -> Ints:
    """Up to n rows of `volumes`, each adding most to `covered` times its weight. That is updated.

    Gains only shrink as rows are chosen, so only the largest stale one is computed again. The
    number of rays must be a multiple of 64.
    """
    gains, computed_at = np.empty(len(volumes)), np.empty(len(volumes), np.int64)
    for row in range(len(volumes)):
        gains[row], computed_at[row] = np.inf, -1
    chosen = np.empty(n, np.int64)
    # Separate partial sums let the compiler vectorise without reordering additions.
    lanes = np.empty(_LANES, np.float32)
    count = 0
    while count < n:
        row, most = -1, 0.0
        for other in range(len(gains)):
            if gains[other] > most:
                row, most = other, gains[other]
        if row < 0:
            break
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
        total = np.float32(0)
        for lane in range(_LANES):
            total += lanes[lane]
        gains[row], computed_at[row] = weights[row] * total, count
    return chosen[:count]
