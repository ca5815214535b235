"""MaF8 and MaF9: a point in the plane and its distances to a regular polygon's vertices or edges.

The polygon is inscribed in the unit circle, and its inside is the Pareto set.
"""

import math

import numpy as np

from mao._model.arrays import Floats
from mao._model.errors import InvalidArgumentError
from mao.problems._geometry import grid
from mao.problems._problem import Definition, Size

_REACH = 10_000.0


def _size(name: str, objectives: int, variables: int | None, position: int | None) -> Size:
    if objectives < 3:
        raise InvalidArgumentError(
            f"objectives: {name} has one for each side of a polygon, so at least 3, "
            f"got {objectives}"
        )
    if variables not in (None, 2):
        raise InvalidArgumentError(f"variables: {name} always has 2, got {variables}")
    return Size(objectives, 2)


def _bounds(size: Size) -> tuple[Floats, Floats]:
    return np.full(2, -_REACH), np.full(2, _REACH)


def _directions(m: int, offset: float) -> Floats:
    """2 x m unit vectors, each `offset` sides clockwise from a vertex."""
    angles = np.pi / 2 - 2 * np.pi * (np.arange(1, m + 1) + offset) / m
    return np.array([np.cos(angles), np.sin(angles)])


def _vertex_distances(x: Floats, size: Size) -> Floats:
    across, up = _directions(size.objectives, 0)
    distances: Floats = np.hypot(x[:, :1] - across, x[:, 1:] - up)
    return distances


def _beyond_edges(x: Floats, m: int) -> Floats:
    """The signed distance to each edge's line, negative on the polygon's side."""
    return x @ _directions(m, 0.5) - math.cos(math.pi / m)


def _edge_distances(x: Floats, size: Size) -> Floats:
    return np.abs(_beyond_edges(x, size.objectives))


def _inside(n: int, size: Size) -> Floats:
    """The points of a square grid of about n that fall in the polygon."""
    x = 2 * grid(max(3, math.ceil(math.sqrt(n))), 2) - 1
    return x[(_beyond_edges(x, size.objectives) <= 1e-12).all(axis=1)][:n]


def _forbidden_depth(x: Floats, size: Size) -> Floats:
    """How deep a point lies in MaF9's forbidden regions; a triangle or square has none.

    Take a run of edges, and the point O where the lines of the edges before and after it meet.
    The region between the run and its mirror image through O is forbidden: it holds points that
    nothing in the polygon dominates. Each run is viewed along its axis of symmetry.
    """
    m = size.objectives
    half_side = math.pi / m
    depths = []
    for edges in range(1, math.ceil(m / 2 - 2) + 1):
        along = x @ _directions(m, edges / 2)
        aside = np.abs(x @ _directions(m, edges / 2 + m / 4))
        meeting = math.cos(half_side) / math.cos((edges + 1) * half_side)
        folded = meeting - np.abs(along - meeting)
        beyond_run = np.full_like(along, -np.inf)
        for normal in half_side * np.arange(edges - 1, -1, -2):
            np.maximum(beyond_run, folded * np.cos(normal) + aside * np.sin(normal), out=beyond_run)
        depth = np.minimum(beyond_run - math.cos(half_side), math.sin(edges * half_side) - aside)
        depths.append(depth.max(axis=1, keepdims=True))
    return np.max(depths, axis=0) if depths else np.empty((len(x), 0))


VERTEX_DISTANCES = Definition(
    "Distances to a polygon's vertices",
    _vertex_distances,
    lambda n, size: _vertex_distances(_inside(n, size), size),
    _size,
    _bounds,
)
EDGE_DISTANCES = Definition(
    "Distances to a polygon's edges, with forbidden regions",
    _edge_distances,
    lambda n, size: _edge_distances(_inside(n, size), size),
    _size,
    _bounds,
    _forbidden_depth,
)
