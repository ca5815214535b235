"""Polyharmonic splines with a quadratic trend: a model for the neighbourhood of an optimum.

Unlike `GaussianProcess` it has no parameters to learn, so it can follow a neighbourhood that
shrinks and turns at every step. It reproduces a linear or quadratic output to rounding error, and
all outputs share one factorisation. Fitting n points costs about n^3 operations.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from mao._model.arrays import Floats

_LINEAR = 1e5


@dataclass(frozen=True)
class Form:
    """The weights of a kernel's terms, beside the distance cubed and a linear trend."""

    squares: float
    """Of each axis's square."""
    products: float
    """Of every product of two coordinates."""
    noise: float


FORMS = Form(1e3, 1.0, 1e-9), Form(0.0, 1e4, 1e-9), Form(0.0, 1.0, 1e-9), Form(1.0, 0.1, 1.0)
"""For an output that is nearly separable, nearly quadratic, just smooth, or rugged."""


@dataclass(frozen=True, eq=False)
class Points:
    """Rows in two kinds of coordinates, both of a length of about 1."""

    axes: Floats
    """Along the variables."""
    white: Floats
    """A linear map of those, in which distance is measured."""


@dataclass(frozen=True, eq=False)
class Spline:
    """Several outputs, each with the weights of its own `Form`."""

    centres: Points
    weights: Floats
    """A row for each centre and a column for each output."""
    squares: Floats
    products: Floats

    def __call__(self, at: Points) -> Floats:
        base, squares, products = _terms(at, self.centres)
        w = self.weights
        return base @ w + squares @ w * self.squares + products @ w * self.products

    def gradients(self, axes: Floats, white: Floats) -> tuple[Floats, Floats]:
        """At one point, each output's derivatives by its two kinds of coordinates."""
        centres, w = self.centres.white, self.weights
        offsets = white - centres
        radial = 3 * np.sqrt((offsets**2).sum(axis=1, keepdims=True)) * offsets
        by_white = w.T @ (radial + _LINEAR * centres)
        by_white += 2 * self.products[:, None] * ((w.T * (centres @ white)) @ centres)
        return 2 * self.squares[:, None] * (w.T @ self.centres.axes**2) * axes, by_white


def fits(points: Points, y: Floats) -> Iterator[tuple[Form, Floats, Floats]]:
    """For each form the weights for the columns of y, and each value predicted from the others.

    A form that rounding makes singular is left out.
    """
    base, squares, products = _terms(points, points)
    for form in FORMS:
        kernel = base + form.squares * squares + form.products * products
        kernel.flat[:: len(y) + 1] += form.noise + 1e-15 * kernel.diagonal()
        factors, pivots, singular = lapack.dgetrf(kernel.T, overwrite_a=True)
        weights = lapack.dgetrs(factors, pivots, y)[0]
        inverse = lapack.dgetri(factors, pivots, lwork=64 * len(y), overwrite_lu=True)[0]
        if not singular and inverse.diagonal().all() and np.isfinite(weights).all():
            # Rippa, Advances in Computational Mathematics 11, 1999.
            yield form, weights, y - weights / inverse.diagonal()[:, None]


def _terms(a: Points, b: Points) -> tuple[Floats, Floats, Floats]:
    inner = a.white @ b.white.T
    squared = (a.white**2).sum(axis=1)[:, None] + (b.white**2).sum(axis=1) - 2 * inner
    np.maximum(squared, 0, out=squared)
    return squared * np.sqrt(squared) + _LINEAR * (1 + inner), a.axes**2 @ b.axes.T**2, inner**2
