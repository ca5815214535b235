"""MaF1-9 (Cheng, Li, Tian, Zhang, Yang, Jin, Yao 2017). t and z are as in DTLZ."""

from dataclasses import replace

import numpy as np

from mao._model.arrays import Floats
from mao.problems import _dtlz, _polygon
from mao.problems._dtlz import degenerate_sphere, dtlz3, dtlz4, quadratic, rastrigin, split
from mao.problems._geometry import lattice, nested, simplex, sphere, sphere_lattice
from mao.problems._problem import Definition, Size

_SIZE = _dtlz.distance_variables(10)


def _maf1(x: Floats, size: Size) -> Floats:
    t, z = split(x, size)
    return (1 + quadratic(z)) * (1 - simplex(t))


def _maf2(x: Floats, size: Size) -> Floats:
    t, z = split(x / 2 + 0.25, size)
    width = z.shape[1] // size.objectives
    groups = np.split(z, width * np.arange(1, size.objectives), axis=1)
    return (1 + np.hstack([quadratic(group) for group in groups])) * sphere(t)


def _maf2_front(n: int, size: Size) -> Floats:
    """The lattice's directions whose angles all lie between pi/8 and 3 pi/8.

    Beyond 5 objectives hardly any do, so all are squeezed into that range instead. Published
    figures rest on both conventions.
    """
    directions = np.maximum(lattice(n, size.objectives), 1e-6)
    lengths = np.sqrt(np.cumsum(directions**2, axis=1))
    cosines = (lengths[:, :-1] / lengths[:, 1:])[:, ::-1]
    low, high = np.cos(3 * np.pi / 8), np.cos(np.pi / 8)
    within = ((cosines >= low) & (cosines <= high)).all(axis=1)
    keep = size.objectives <= 5 and within.any()
    cosines = cosines[within] if keep else low + cosines * (high - low)
    return nested(cosines, np.sqrt(1 - cosines**2))


def _maf3(x: Floats, size: Size) -> Floats:
    f = dtlz3(x, size) ** 2
    f[:, :-1] **= 2
    return f


def _maf3_front(n: int, size: Size) -> Floats:
    f = lattice(n, size.objectives) ** 2
    total = np.sqrt(f[:, :-1]).sum(axis=1, keepdims=True) + f[:, -1:]
    return np.hstack((f[:, :-1] / total**2, f[:, -1:] / total))


def _maf4(x: Floats, size: Size) -> Floats:
    t, z = split(x, size)
    return _doubling(size) * (1 + rastrigin(z)) * (1 - sphere(t))


def _maf6(x: Floats, size: Size) -> Floats:
    t, z = split(x, size)
    g = quadratic(z)
    return (1 + 100 * g) * degenerate_sphere(t, g)


def _doubling(size: Size) -> Floats:
    return np.exp2(np.arange(1, size.objectives + 1, dtype=np.float64))


DEFINITIONS = {
    "maf1": Definition(
        "Inverted linear front", _maf1, lambda n, size: 1 - lattice(n, size.objectives), _SIZE
    ),
    "maf2": Definition(
        "Part of a sphere, each objective converging apart", _maf2, _maf2_front, _SIZE
    ),
    "maf3": Definition("Convex front, many local fronts", _maf3, _maf3_front, _SIZE),
    "maf4": Definition(
        "Inverted, badly scaled sphere, many local fronts",
        _maf4,
        lambda n, size: _doubling(size) * (1 - sphere_lattice(n, size.objectives)),
        _SIZE,
    ),
    "maf5": Definition(
        "Badly scaled sphere, biased density",
        lambda x, size: _doubling(size)[::-1] * dtlz4(x, size),
        lambda n, size: _doubling(size)[::-1] * sphere_lattice(n, size.objectives),
        _SIZE,
    ),
    "maf6": replace(
        _dtlz.DEFINITIONS["dtlz5"],
        description="Degenerate front, steep approach",
        evaluate=_maf6,
        front_note="possibly partial: the degenerate curve only; from 7 objectives, or sooner "
        "with more variables, some optimal points lie off it",
    ),
    "maf7": _dtlz.DEFINITIONS["dtlz7"],
    "maf8": _polygon.VERTEX_DISTANCES,
    "maf9": _polygon.EDGE_DISTANCES,
}
