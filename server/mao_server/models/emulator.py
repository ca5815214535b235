"""A model of one output over the whole space, which knows how far it can be trusted.

It is a `Regression` of the warped output, fitted to a well-spread sample of the results.
"""

import numpy as np

from mao._model.arrays import Bools, Floats, Ints
from mao_server.kernels.medoids import evenly, spread
from mao_server.kernels.space import Space
from mao_server.models.gaussian_process import Features
from mao_server.models.regression import Basis, Regression, initial_parameters
from mao_server.models.response import Effort
from mao_server.models.validation import Folds
from mao_server.models.warps import Warp, warps_for

MOST_AXES = 64
_STEPS, _WARP_STEPS = 24, (0, 8, 16)
_FIRST_NOISE, _LEAST_NOISE = 0.05, 1e-6
_LEVEL, _DEVIATIONS = 0.9, 1.645
"""The intervals are calibrated at this level, which a normal error keeps within so many sigmas."""


class Emulator:
    def __init__(self, space: Space, x: Floats, y: Floats, probes: Floats, effort: Effort) -> None:
        """`x` holds canonical points, and `y` must vary. `probes` cover the space evenly."""
        self._size = float(np.abs(y).max())
        y = y / self._size
        self.axes, eligible = _screened(x, y)
        """Those that it depends on."""
        x, probes = x[:, self.axes], probes[:, self.axes]
        self._features = Features(Space(space.levels[self.axes], space.categorical[self.axes]))
        self._probes, self._effort = probes, effort
        rows = _sample(self._places(x), y, effort.designs)
        x, y, eligible = x[rows], y[rows], eligible[rows]

        first = slice(effort.tuning_designs)
        self._warp, noise, parameters = self._tuned(x[first], y[first], warps_for(y))
        basis = Basis(self._features, x, effort.centres, effort.terms, probes)
        warped = self._warp(y)
        self._regression = Regression(basis, x, warped, np.full(len(y), noise), parameters)
        self._noise = noise

        folds = Folds(self._places(x), self._places(probes), eligible)
        matrix, deviations = folds.errors(self._regression.precision())
        errors = matrix @ warped
        self.r2 = folds.r2(y[folds.rows], self._warp.inverse(warped[folds.rows] - errors))
        """The cross-validated share of the output's variance over the space that it explains."""
        self.tests = float(1 / (folds.weights @ folds.weights))
        """How many results, in effect, `r2` rests on."""
        self._widening = folds.quantile(np.abs(errors) / deviations, _LEVEL)

    def relative(self, x: Floats) -> Floats:
        """The median, in units of the largest value seen. It costs far less than `predict`."""
        return self._warp.inverse(self._regression.mean(x[:, self.axes]))

    def predict(self, x: Floats) -> tuple[Floats, Floats]:
        """The median of a new result, and the deviation that goes with its 90% interval."""
        expected = self._regression.predict(x[:, self.axes])
        reach = self._widening * np.sqrt(expected.variance + self._noise)
        low, median, high = (self._warp.inverse(expected.mean + k * reach) for k in (-1, 0, 1))
        return median * self._size, np.abs(high - low) / (2 * _DEVIATIONS) * self._size

    def _places(self, x: Floats) -> Floats:
        """Coordinates in which all the values of a choice are equally far apart."""
        return np.ascontiguousarray(self._features(x)[:, ~self._features.squares])

    def _tuned(self, x: Floats, y: Floats, warps: list[Warp]) -> tuple[Warp, float, Floats]:
        """The warp, the noise's variance and the regression's parameters."""
        effort = self._effort
        basis = Basis(self._features, x, effort.tuning_centres, effort.terms, self._probes)
        folds = Folds(self._places(x), self._places(self._probes), np.ones(len(x), np.bool_))
        warp, noise, parameters = warps[0], _FIRST_NOISE, initial_parameters(x.shape[1])
        for step in range(_STEPS):
            noises = np.full(len(y), noise)
            regression = Regression(basis, x, warp(y), noises, parameters)
            if step in _WARP_STEPS:
                warp = _likeliest(warps, y, folds, regression.precision())
                regression = Regression(basis, x, warp(y), noises, parameters)
            parameters, left_out = regression.improved_parameters(), regression.left_out
            # At the likeliest noise, this ratio is 1.
            precision = 1 / (noise + left_out.variance)
            ratio = (((warp(y) - left_out.mean) * precision) ** 2).sum() / precision.sum()
            noise = float(np.clip(noise * np.clip(ratio, 0.3, 3.0), _LEAST_NOISE, 2.0))
        return warp, noise, parameters


def _likeliest(warps: list[Warp], y: Floats, folds: Folds, precision: Floats) -> Warp:
    """The one under which the results that are left out have the highest density."""
    matrix, deviations = folds.errors(precision)

    def log_density(warp: Warp) -> float:
        scatter = folds.weights @ (matrix @ warp(y) / deviations) ** 2
        return float(folds.weights @ warp.log_slope(y[folds.rows]) - np.log(scatter + 1e-30) / 2)

    return max(warps, key=log_density)


def _sample(places: Floats, y: Floats, n: int) -> Ints:
    """About n rows: first those far apart, and then some from wherever the results crowd."""
    apart = spread(places, min(len(places), 3 * n // 4))[0]
    rows = np.concatenate(([y.argmin(), y.argmax()], apart, evenly(len(places), n // 4)))
    if len(places) <= n:
        rows = np.append(rows, np.arange(len(places)))
    return rows[np.sort(np.unique(rows, return_index=True)[1])]


def _screened(x: Floats, y: Floats) -> tuple[Ints, Bools]:
    """The axes with the strongest slope or bowl, and the rows that had no say in choosing them."""
    unseen = np.ones(len(x), np.bool_)
    if x.shape[1] <= MOST_AXES:
        return np.arange(x.shape[1]), unseen
    unseen[np.random.default_rng(0).permutation(len(x))[: len(x) // 2]] = False
    ranks = np.searchsorted(np.sort(y), y[~unseen])
    centred, strength = x[~unseen] - 0.5, np.zeros(x.shape[1])
    for term in (centred, centred**2):
        strength += ((ranks - ranks.mean()) @ term) ** 2 / (term.var(axis=0) + 1e-12)
    return np.sort(np.argsort(-strength)[:MOST_AXES]), unseen
