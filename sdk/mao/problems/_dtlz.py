"""DTLZ1-7 (Deb, Thiele, Laumanns, Zitzler 2005), with the scaled forms of Deb and Jain (2014)
and the constrained forms of Jain and Deb (2014).

The first m - 1 variables, t, set the position along the front, and the others, z, the distance.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mao._model.arrays import Floats
from mao._model.errors import InvalidArgumentError
from mao._model.installation import require
from mao.problems._geometry import grid, lattice, simplex, sphere, sphere_lattice
from mao.problems._problem import Definition, Size

_DTLZ7_OPTIMA = (0.25141184, 0.63162654, 0.85940085)
"""a, b and c such that an optimal position lies in [0, a] or [b, c]."""


def distance_variables(default: int) -> Callable[[str, int, int | None, int | None], Size]:
    """The size of a problem with m - 1 position variables and by default this many others."""

    def size(name: str, objectives: int, variables: int | None, position: int | None) -> Size:
        if variables is not None and variables < objectives:
            raise InvalidArgumentError(
                f"variables: {name} with {objectives} objectives needs at least {objectives}, "
                f"got {variables}"
            )
        return Size(objectives, variables or objectives - 1 + default)

    return size


def split(x: Floats, size: Size) -> tuple[Floats, Floats]:
    """The position and the distance variables."""
    return x[:, : size.objectives - 1], x[:, size.objectives - 1 :]


def quadratic(z: Floats) -> Floats:
    """DTLZ2's g, as a column."""
    offset = z - 0.5
    g: Floats = np.einsum("ij,ij->i", offset, offset)[:, None]
    return g


def rastrigin(z: Floats) -> Floats:
    """The g of DTLZ1 and DTLZ3, as a column."""
    offset = z - 0.5
    g: Floats = 100 * (1 + offset**2 - np.cos(20 * np.pi * offset)).sum(axis=1, keepdims=True)
    return g


def degenerate_sphere(t: Floats, g: Floats) -> Floats:
    """The sphere, with all positions but the first drawn to the middle as g falls to 0."""
    positions = (1 + 2 * g * t) / (2 + 2 * g)
    positions[:, 0] = t[:, 0]
    return sphere(positions)


def curve_front(n: int, size: Size) -> Floats:
    """The quarter circle to which `degenerate_sphere` shrinks."""
    share = np.linspace(0, 1, n)
    t = np.full((n, size.objectives - 1), 0.5)
    t[:, 0] = np.arctan2(1 - share, share) / (np.pi / 2)
    return sphere(t)


def _dtlz1(x: Floats, size: Size) -> Floats:
    t, z = split(x, size)
    return 0.5 * (1 + rastrigin(z)) * simplex(t)


def _dtlz2(x: Floats, size: Size) -> Floats:
    t, z = split(x, size)
    return (1 + quadratic(z)) * sphere(t)


def dtlz3(x: Floats, size: Size) -> Floats:
    t, z = split(x, size)
    return (1 + rastrigin(z)) * sphere(t)


def dtlz4(x: Floats, size: Size) -> Floats:
    t, z = split(x, size)
    return (1 + quadratic(z)) * sphere(t**100)


def _dtlz5(x: Floats, size: Size) -> Floats:
    t, z = split(x, size)
    g = quadratic(z)
    return (1 + g) * degenerate_sphere(t, g)


def _dtlz6(x: Floats, size: Size) -> Floats:
    t, z = split(x, size)
    g: Floats = (z**0.1).sum(axis=1, keepdims=True)
    return (1 + g) * degenerate_sphere(t, g)


def _dtlz7(x: Floats, size: Size) -> Floats:
    t, z = split(x, size)
    return _patches(t, 1 + 9 * z.mean(axis=1))


def _patches(t: Floats, g: Floats | float) -> Floats:
    m = t.shape[1] + 1
    return np.column_stack((t, m * (1 + g) - (t * (1 + np.sin(3 * np.pi * t))).sum(axis=1)))


def _plane_front(n: int, size: Size) -> Floats:
    return 0.5 * lattice(n, size.objectives)


def _sphere_front(n: int, size: Size) -> Floats:
    return sphere_lattice(n, size.objectives)


def _patches_front(n: int, size: Size) -> Floats:
    """The customary grid where it is near n in size and has an interior, else Sobol points."""
    dimension = size.objectives - 1
    side = math.ceil(n ** (1 / dimension) - 1e-9)
    if side >= 3 and side**dimension <= 2 * n:
        cube = grid(side, dimension)
    else:
        require("scipy", "this sample of the front", "scipy")
        from scipy.stats import qmc

        cube = qmc.Sobol(dimension, scramble=False).random_base2((n - 1).bit_length())[:n]
        cube[-1] = 1.0
    a, b, c = _DTLZ7_OPTIMA
    t = cube * (a + c - b)
    return _patches(np.where(t > a, t + (b - a), t), 1.0)


def _scaled(base: Definition, description: str, scales: dict[int, float]) -> Definition:
    def factors(size: Size) -> Floats:
        return np.power(size.scale or 1.0, np.arange(size.objectives, dtype=np.float64))

    return replace(
        base,
        description=description,
        evaluate=lambda x, size: base.evaluate(x, size) * factors(size),
        front=lambda n, size: base.front(n, size) * factors(size),
        scales=scales,
    )


def _c1(x: Floats, size: Size) -> Floats:
    f = _dtlz1(x, size)
    g: Floats = f[:, -1:] / 0.6 + f[:, :-1].sum(axis=1, keepdims=True) / 0.5 - 1
    return g


def _c2(f: Floats) -> Floats:
    """Feasible within a radius of the sphere's corners or of its centre."""
    m = f.shape[1]
    radius = {2: 0.2, 3: 0.4}.get(m, 0.5)
    closeness = np.maximum(f.max(axis=1), f.sum(axis=1) / math.sqrt(m))
    g: Floats = (f**2).sum(axis=1) - 2 * closeness + 1 - radius**2
    return g[:, None]


def _c2_front(n: int, size: Size) -> Floats:
    f = _sphere_front(n, size)
    return f[_c2(f)[:, 0] <= 0]


def _c3(f: Floats) -> Floats:
    squares = f**2
    g: Floats = 1 + 0.75 * squares - squares.sum(axis=1, keepdims=True)
    return g


def _c3_front(n: int, size: Size) -> Floats:
    """Each direction, lengthened until it meets the last of the constraints."""
    f = _sphere_front(n, size)
    front: Floats = f / np.sqrt(1 - 0.75 * f.max(axis=1, keepdims=True) ** 2)
    return front


_DTLZ1 = Definition("Linear front, many local fronts", _dtlz1, _plane_front, distance_variables(5))
_DTLZ2 = Definition("Spherical front", _dtlz2, _sphere_front, distance_variables(10))
_DTLZ5 = replace(
    _DTLZ2,
    description="Degenerate front",
    evaluate=_dtlz5,
    front=curve_front,
    front_note="partial: the degenerate curve only; with 4 or more objectives "
    "some optimal points lie off it",
    front_note_from=4,
)
DEFINITIONS = {
    "dtlz1": _DTLZ1,
    "dtlz2": _DTLZ2,
    "dtlz3": replace(_DTLZ2, description="Spherical front, many local fronts", evaluate=dtlz3),
    "dtlz4": replace(_DTLZ2, description="Spherical front, biased density", evaluate=dtlz4),
    "dtlz5": _DTLZ5,
    "dtlz6": replace(_DTLZ5, description="Degenerate front, hard to approach", evaluate=_dtlz6),
    "dtlz7": Definition("Disconnected front", _dtlz7, _patches_front, distance_variables(20)),
    "scaled-dtlz1": _scaled(
        _DTLZ1, "DTLZ1 with objectives of unlike ranges", {2: 10.0, 8: 3.0, 10: 2.0, 15: 1.2}
    ),
    "scaled-dtlz2": _scaled(
        _DTLZ2, "DTLZ2 with objectives of unlike ranges", {2: 10.0, 8: 3.0, 15: 2.0, 20: 1.2}
    ),
    "c1-dtlz1": replace(_DTLZ1, description="DTLZ1, feasible only near its front", constrain=_c1),
    "c2-dtlz2": replace(
        _DTLZ2,
        description="DTLZ2, feasible only on patches of its front",
        front=_c2_front,
        constrain=lambda x, size: _c2(_dtlz2(x, size)),
    ),
    "c3-dtlz4": Definition(
        "DTLZ4 with a front formed by its constraints",
        dtlz4,
        _c3_front,
        distance_variables(5),
        constrain=lambda x, size: _c3(dtlz4(x, size)),
    ),
}
