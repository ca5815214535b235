"""The shapes that the suites' fronts are built from, and even samples of them."""

import math
from itertools import chain, combinations

import numpy as np

from mao._model.arrays import Floats


def nested(carried: Floats, closing: Floats) -> Floats:
    """From two n x (m - 1) arrays a and b, the m columns that every shape here has:

    `a_1 ... a_(m-1)`, `a_1 ... a_(m-2) b_(m-1)`, ..., `a_1 b_2`, `b_1`.
    """
    shape = np.empty((len(carried), carried.shape[1] + 1))
    shape[:, -1] = 1.0
    np.cumprod(carried, axis=1, out=shape[:, -2::-1])
    shape[:, 1:] *= closing[:, ::-1]
    return shape


def simplex(t: Floats) -> Floats:
    """Positions in the unit cube, mapped to points whose coordinates sum to 1."""
    return nested(t, 1 - t)


def sphere(t: Floats) -> Floats:
    """Positions in the unit cube, mapped to the positive part of the unit sphere."""
    angles = t * (np.pi / 2)
    return nested(np.cos(angles), np.sin(angles))


def lattice(n: int, m: int) -> Floats:
    """At most n points on the unit simplex: the largest Das-Dennis lattice that fits.

    One with fewer than m divisions has no interior point, so it gets a second layer, shrunk
    halfway to the centre, where there is room.
    """
    if n < m:
        return np.eye(m)[:n]
    divisions = _divisions(n, m)
    outer = _layer(divisions, m)
    if divisions >= m or n - len(outer) < m:
        return outer
    inner = _layer(_divisions(n - len(outer), m), m)
    return np.concatenate((outer, (inner + 1 / m) / 2))


def sphere_lattice(n: int, m: int) -> Floats:
    """`lattice`, projected onto the unit sphere."""
    points = lattice(n, m)
    scaled: Floats = points / np.linalg.norm(points, axis=1, keepdims=True)
    return scaled


def grid(side: int, dimension: int) -> Floats:
    """The `side ** dimension` evenly spaced points of the unit cube, corners included."""
    return np.indices((side,) * dimension).reshape(dimension, -1).T / (side - 1)


def _divisions(n: int, m: int) -> int:
    divisions = 1
    while math.comb(divisions + m, m - 1) <= n:
        divisions += 1
    return divisions


def _layer(divisions: int, m: int) -> Floats:
    slots = divisions + m - 1
    bars = np.fromiter(chain.from_iterable(combinations(range(slots), m - 1)), np.int64)
    shares: Floats = (np.diff(bars.reshape(-1, m - 1), prepend=-1, append=slots) - 1) / divisions
    return shares
