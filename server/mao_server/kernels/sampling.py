"""Initial designs: space-filling, or around the few points that are known to work."""

import numpy as np

from mao._model.arrays import Bools, Floats

_NEAREST, _FARTHEST = 0.01, 0.5
_TRIES = 8
_COMPARED = 200
"""With more points than this, the first hypercube is taken."""


def latin_hypercube(n: int, dimension: int, rng: np.random.Generator) -> Floats:
    """n points of the cube, one in each of the n equal slices of every axis.

    scipy's takes 2 to 8 times as long, and importing `scipy.stats` adds 0.4 s to every start.
    """
    slices = rng.permuted(np.tile(np.arange(n), (dimension, 1)), axis=1)
    points: Floats = np.ascontiguousarray((slices + rng.random((dimension, n))).T) / n
    return points


def space_filling(n: int, taken: Floats, rng: np.random.Generator) -> Floats:
    """Of a few Latin hypercubes, the one that keeps most clear of itself and of `taken`."""

    def clearance(design: Floats) -> float:
        points = np.concatenate((design, taken))
        norms = (points**2).sum(axis=1)
        squared = norms[:n, None] + norms - 2 * design @ points.T
        np.fill_diagonal(squared, np.inf)
        return float(squared.min())

    if n + len(taken) > _COMPARED:
        return latin_hypercube(n, taken.shape[1], rng)
    return max((latin_hypercube(n, taken.shape[1], rng) for _ in range(_TRIES)), key=clearance)


def around(known: Floats, n: int, categorical: Bools, rng: np.random.Generator) -> Floats:
    """n points near the known ones, at distances of every size, since the right one is unknown."""
    centres = known[rng.integers(len(known), size=n)]
    radius = _NEAREST * (_FARTHEST / _NEAREST) ** rng.random((n, 1))
    moved = np.clip(centres + radius * rng.uniform(-1, 1, centres.shape), 0, 1)
    chosen = np.where(rng.random(centres.shape) < radius, rng.random(centres.shape), centres)
    return np.where(categorical, chosen, moved)
