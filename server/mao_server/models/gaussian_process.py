"""A Gaussian-process model of one output, whose parameters are learnt a step at a time.

Fitting n points costs about n^3 operations.
"""

import numpy as np
from scipy.linalg import blas, lapack

from mao._model.arrays import Floats
from mao_server.kernels.space import Space

_CATEGORIES = 16
_CATEGORY_COLUMNS = 4_000
_SHIFTS = 1e6, 5.0, 1.0, 0.2, 0.04, 0.01, 0.0
"""The warps tried, `log(1 + gap / shift)`: from straight to fully logarithmic. 0 stands for the
square of the gap, which makes a smooth bowl of an absolute value or a distance."""
_SMALLEST_STEP, _LARGEST_STEP = 0.05, 0.7
_PRIOR = 0.3
"""Pulls the axes' log weights towards their mean, and the squares' towards 0."""


class Features:
    """Points as the model sees them: a choice one-hot, any other axis as its value and its square.

    With the squares, an axis of little weight can still have a bowl, where it would otherwise be
    taken for a slope and pushed to a bound. The values of a very wide choice share columns.
    """

    def __init__(self, space: Space) -> None:
        self._categories = int(np.clip(_CATEGORY_COLUMNS // space.dimension, 2, _CATEGORIES))
        self._space, self._ordered = space, np.flatnonzero(~space.categorical)
        widths = np.minimum(space.levels, self._categories) * space.categorical
        self._choice = np.repeat(np.arange(space.dimension), widths)
        self._levels = space.levels[self._choice]
        self._category = np.arange(len(self._choice)) - (widths.cumsum() - widths)[self._choice]
        self.axes = np.concatenate((self._ordered, self._ordered, self._choice))
        """The axis behind each column."""
        self.squares = np.arange(len(self.axes)) < len(self._ordered)
        """Which columns are squares."""

    def __call__(self, x: Floats) -> Floats:
        if self._space.conditional:
            inside = x.clip(0, 1)
            x = self._space.canonical(inside) + (x - inside)
        centred = x[:, self._ordered] - 0.5
        categories = (x[:, self._choice] * self._levels).astype(np.int64) % self._categories
        return np.hstack((1.5 * centred**2, centred, 0.5 * (categories == self._category)))


def initial_parameters(dimension: int) -> Floats:
    """Three rows: the parameters, their step sizes, and the signs of their last steps.

    The parameters are the logarithms of each axis's weight, of the squares' and of the noise.
    """
    values = np.append(np.full(dimension, -np.log(dimension)), (0.0, -6.0))
    return np.stack((values, np.full_like(values, _LARGEST_STEP), np.zeros_like(values)))


class GaussianProcess:
    """The kernel `1 / (1 + weighted squared distance)`, noise and a constant mean.

    `z` holds the features of the points. `y` must vary, and be scaled so that differences of about
    1 matter. It is modelled under the warp that best predicts each point from the others.
    """

    def __init__(self, features: Features, z: Floats, y: Floats, parameters: Floats) -> None:
        self._features, self._parameters = features, parameters
        values = parameters[0]
        self._scale = np.exp((values[features.axes] + values[-2] * features.squares) / 2)
        self._noise = np.exp(values[-1])
        self._z = z * self._scale
        # With these columns, one matrix product gives 1 + squared distance.
        self._partner = np.column_stack(
            (-2 * self._z, np.ones(len(z)), 1 + (self._z**2).sum(axis=1))
        )
        self._kernel = self._similarity(self._z)
        self._root = root = self._factorise()

        self._low = y.min()
        gaps = y - self._low
        # Of two values, a warp would only favour the lower.
        shifts = _SHIFTS if len(np.unique(y)) > 2 else _SHIFTS[:1]
        warped = np.array([_warp(gaps, shift) for shift in shifts])
        white, ones = warped @ root.T, root.sum(axis=1)
        means = white @ ones / (ones @ ones)
        white -= means[:, None] * ones
        weights = white @ root
        tops = warped.max(axis=1, keepdims=True)
        left_out = warped - weights / np.einsum("ij,ij->j", root, root)
        guesses = np.array(list(map(_unwarp, np.minimum(left_out, tops), shifts)))
        best = np.abs(np.arcsinh(guesses) - np.arcsinh(gaps)).sum(axis=1).argmin()
        self._shift, self._top, self._mean = shifts[best], tops[best, 0], means[best]
        self.left_out: Floats = self._low + guesses[best]
        """Each value as the others predict it."""
        self._weights, self._variance = weights[best], (white[best] ** 2).mean()

    def predict(self, z: Floats) -> Floats:
        """The posterior median at points with these features; at most the largest value seen."""
        return self._output(self._similarity(z * self._scale) @ self._weights + self._mean)

    def predict_with_deviation(self, z: Floats, noise: bool) -> tuple[Floats, Floats]:
        """The median, and how far one standard deviation leads below it.

        That of the model, and if `noise` also of what the model takes for noise. Each point costs
        n^2 operations.
        """
        mean, deviation = self._posterior(z, noise)
        median = self._output(mean)
        return median, median - self._output(mean - deviation)

    def log_chance_below(self, z: Floats, limit: float, noise: bool) -> Floats:
        from scipy.special import log_ndtr

        mean, deviation = self._posterior(z, noise)
        level = _warp(np.array([limit - self._low]), self._shift)
        chance: Floats = log_ndtr((level - mean) / deviation)
        return chance

    def _posterior(self, z: Floats, noise: bool) -> tuple[Floats, Floats]:
        """The mean and the standard deviation of the warped output."""
        similarity = self._similarity(z * self._scale)
        mean = np.minimum(similarity @ self._weights + self._mean, self._top)
        white = blas.dtrmm(1.0, self._root.T, similarity.T, trans_a=1, overwrite_b=1)
        unexplained = np.maximum(1 - np.einsum("ij,ij->j", white, white), 1e-16)
        return mean, np.sqrt(self._variance * (unexplained + noise * self._noise))

    def _output(self, warped: Floats) -> Floats:
        y: Floats = self._low + _unwarp(np.minimum(warped, self._top), self._shift)
        return y

    def improved_parameters(self) -> Floats:
        """The parameters after one step of resilient propagation up the marginal likelihood."""
        values, steps, signs = self._parameters
        pull = np.outer(self._weights, self._weights / self._variance)
        pull -= self._root.T @ self._root
        noise = self._noise * pull.trace() / 2
        pull *= self._kernel
        pull *= self._kernel
        columns = (self._z * (pull @ self._z)).sum(axis=0) - pull.sum(axis=0) @ self._z**2
        axes = np.bincount(self._features.axes, columns)
        axes -= _PRIOR * (values[:-2] - values[:-2].mean())
        squares = columns @ self._features.squares - _PRIOR * values[-2]

        direction = np.sign(np.append(axes, (squares, noise)))
        steps = steps * np.where(direction * signs < 0, 0.5, 1.2)
        steps = np.clip(steps, _SMALLEST_STEP, _LARGEST_STEP)
        values = values + steps * direction
        values[:-2] = np.clip(values[:-2], -12.0, 10.0)
        values[-2:] = np.clip(values[-2:], (-8.0, -16.0), (1.5, 1.0))
        return np.stack((values, steps, direction))

    def _factorise(self) -> Floats:
        """The inverse Cholesky factor of the covariance, with more noise if rounding needs it."""
        while True:
            covariance = self._kernel.copy()
            covariance.flat[:: len(covariance) + 1] += self._noise
            # Transposed, it is in LAPACK's order and can be overwritten.
            upper, failed = lapack.dpotrf(covariance.T, overwrite_a=True)
            if not failed:
                root: Floats = lapack.dtrtri(upper, overwrite_c=True)[0].T
                return root
            self._noise *= 100

    def _similarity(self, z: Floats) -> Floats:
        padded = np.column_stack((z, (z**2).sum(axis=1), np.ones(len(z))))
        similarity: Floats = padded @ self._partner.T
        return np.reciprocal(similarity, out=similarity)


def _warp(gaps: Floats, shift: float) -> Floats:
    """Below the least value seen, where a logarithm would end, it goes on straight."""
    if not shift:
        return gaps * np.abs(gaps)
    return np.log1p(np.maximum(gaps, 0) / shift) + np.minimum(gaps, 0) / shift


def _unwarp(warped: Floats, shift: float) -> Floats:
    return shift * np.expm1(warped) if shift else np.sign(warped) * np.sqrt(np.abs(warped))
