"""A few rows that stand for a whole front."""

from typing import Literal

import numpy as np

from mao._model.arrays import Floats, Ints
from mao.metrics import default_reference_point
from mao_server.analysis.outliers import not_dominance_resistant
from mao_server.kernels import rays
from mao_server.kernels.medoids import best_subset, evenly, spread
from mao_server.kernels.normalization import Normalization, close_gaps, rescale

_DENSITY_POWER = 0.3
"""A cell weighs its width times its density to this power, so that stragglers count less."""
_CELLS = 4_000
_RAYS, _STARTERS = 16_384, 1_000
_WORK = 4e9
"""Pairs times objectives that one step may spend, unless the size asked for needs more."""


def representatives(
    f: Floats,
    size: int,
    by: Literal["coverage", "hypervolume"] = "coverage",
    scales: Floats | None = None,
    reference_point: Floats | None = None,
) -> Ints:
    """The sorted indices of `size` rows of f, which are minimised and mutually non-dominated.

    Coverage makes the mean distance from the front to the nearest chosen row small, with each
    objective divided by its range or its entry of `scales`. Hypervolume makes the volume dominated
    up to the reference point large. Arguments are trusted, and the result is deterministic.
    """
    if size >= len(f):
        return np.arange(len(f))
    f = np.require(f, np.float64, ["C", "W"])
    if by == "coverage":
        rows = np.flatnonzero(not_dominance_resistant(f))
        if len(rows) > size:
            rows = rows[_by_coverage(_positions(f[rows], scales), size)]
    else:
        if reference_point is None:
            reference_point = default_reference_point(f[not_dominance_resistant(f)])
        rows = np.flatnonzero((f < reference_point).all(axis=1))
        if len(rows) > size:
            rows = rows[_by_hypervolume(f[rows], size, reference_point)]
    if len(rows) < size:
        order = _joined(rows, evenly(len(f), _affordable(size, f.shape[1])))
        rows = order[spread(_positions(f[order], scales), size, given=len(rows))[0]]
    return np.sort(rows)


def _positions(f: Floats, scales: Floats | None) -> Floats:
    """The rows within the unit cube, where distances are those that coverage is judged by."""
    positions = close_gaps(f)
    if scales is not None:
        ranges = np.maximum(Normalization.robust(f).unit, np.finfo(np.float64).tiny)
        widths = np.log(ranges) - np.log(scales)
        positions *= np.exp(widths - widths.max())
    return positions


def _by_coverage(points: Floats, size: int) -> Ints:
    """Medoids of equally wide cells, so that it matters little where the search lingered."""
    m = points.shape[1]
    cells = max(2 * size, min(20 * size + 100, len(points) // 4, _CELLS))
    rows = evenly(len(points), _affordable(cells, m))
    points = points[rows]
    seeds, cell = spread(points, min(cells, len(points)))
    counts = np.bincount(cell)
    centres = np.column_stack([np.bincount(cell, column) / counts for column in points.T])
    widths = np.bincount(cell, np.linalg.norm(points - centres[cell], axis=1)) / counts
    widths = np.maximum(widths, widths.mean() / 2) if widths.any() else np.ones(len(seeds))
    # The seeds lean towards the front's edges, so typical rows stand as candidates too.
    candidates = _joined(seeds, evenly(len(points), _CELLS))
    weights = counts**_DENSITY_POWER * widths ** (1 - _DENSITY_POWER)
    return rows[candidates[best_subset(points[candidates], centres, weights, size, rays=False)]]


def _by_hypervolume(f: Floats, size: int, reference_point: Floats) -> Ints:
    m = f.shape[1]
    targets = rays.draw(m, max(_RAYS, 2 * size), "sphere")
    starters = max(size, min(len(f), _STARTERS))
    rows = evenly(len(f), _affordable(starters, m))
    sides = 1 - rescale(f[rows], f.min(axis=0), np.array(reference_point, np.float64))
    others = evenly(len(rows), _affordable(len(targets), m))
    candidates = _joined(spread(sides, starters)[0], others)
    chosen = best_subset(sides[candidates], targets, np.ones(len(targets)), size, rays=True)
    return rows[candidates[chosen]]


def _affordable(others: int, m: int) -> int:
    """How many rows may be compared with each of so many others."""
    return max(others, int(_WORK / (others * m)))


def _joined(first: Ints, more: Ints) -> Ints:
    return np.concatenate((first, np.setdiff1d(more, first)))
