"""Polyharmonic splines with a quadratic trend: a model for the neighbourhood of an optimum.

Unlike `GaussianProcess` it has no parameters to learn, so it can follow a neighbourhood that
shrinks and turns at every step. Given enough points it all but reproduces a linear or quadratic
output, and all outputs share one factorisation. Fitting n points costs about n^3 operations.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from mao._model.arrays import Floats

_LINEAR = 1e5
_FORMS = np.array(
    [
        [1.0, 0.0, 1e3, 1.0, 1e-9],  # for an output that is nearly separable
        [1.0, 0.0, 0.0, 30.0, 1e-9],  # for any other
        [0.0, -1.0, 0.0, 1e4, 1e-9],  # for a very smooth one
        [1.0, 0.0, 0.0, 0.1, 0.1],  # for a rugged or noisy one
    ]
)
"""Beside a linear trend, a kernel weighs the distance cubed, its fifth power, each axis's square,
every product of two coordinates, and noise."""


@dataclass(frozen=True, eq=False)
class Points:
    """Rows in two kinds of coordinates, in both of which they have a length of about 1."""

    axes: Floats
    """Along the variables."""
    white: Floats
    """A linear map of those, in which distance is measured."""


@dataclass(frozen=True, eq=False)
class Spline:
    """Several outputs, each with a form of its own."""

    centres: Points
    weights: Floats
    """A row for each output and a column for each centre."""
    forms: Floats
    """A row for each output."""

    def __call__(self, at: Points) -> Floats:
        """A row for each point and a column for each output."""
        linear, terms = _terms(at, self.centres)
        values: Floats = linear @ self.weights.T
        values += (terms @ self.weights.T * self.forms.T[:4, None]).sum(axis=0)
        return values

    def gradients(self, axes: Floats, white: Floats) -> tuple[Floats, Floats]:
        """At one point, each output's derivatives by its two kinds of coordinates."""
        centres, w = self.centres.white, self.weights
        cubic, quintic, squares, products = self.forms.T[:4, :, None]
        offsets = white - centres
        distances = np.sqrt((offsets**2).sum(axis=1))
        by_white = (w * (3 * cubic * distances + 5 * quintic * distances**3)) @ offsets
        by_white += (w * (_LINEAR + 2 * products * (centres @ white))) @ centres
        return 2 * squares * (w @ self.centres.axes**2) * axes, by_white


def fits(points: Points, y: Floats) -> Iterator[tuple[Floats, Floats, Floats]]:
    """Each form, its weights for the columns of y, and each value as the others predict it.

    A form that rounding makes singular is left out.
    """
    linear, terms = _terms(points, points)
    for form in _FORMS:
        kernel = linear + np.tensordot(form[:4], terms, 1)
        kernel.flat[:: len(y) + 1] += form[4] + 1e-15 * kernel.diagonal()
        factors, pivots, singular = lapack.dgetrf(kernel.T, overwrite_a=True)
        weights = lapack.dgetrs(factors, pivots, y)[0]
        inverse = lapack.dgetri(factors, pivots, lwork=64 * len(y), overwrite_lu=True)[0]
        if not singular and inverse.diagonal().all() and np.isfinite(weights).all():
            # Rippa, Advances in Computational Mathematics 11, 1999.
            yield form, weights.T, y - weights / inverse.diagonal()[:, None]


def _terms(a: Points, b: Points) -> tuple[Floats, Floats]:
    """Between the rows of a and of b: the linear kernel, and the four that a form weighs."""
    inner = a.white @ b.white.T
    squared = (a.white**2).sum(axis=1)[:, None] + (b.white**2).sum(axis=1) - 2 * inner
    cubed = squared * np.sqrt(np.maximum(squared, 0))
    terms = cubed, cubed * squared, a.axes**2 @ b.axes.T**2, inner**2
    return _LINEAR * (1 + inner), np.stack(terms)
