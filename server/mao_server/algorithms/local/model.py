"""Predicts the objective and the constraints near a search distribution."""

import numpy as np

from mao._model.arrays import Bools, Floats, Ints
from mao_server.algorithms.local.cma import Distribution
from mao_server.algorithms.local.lagrangian import flags
from mao_server.models.accuracy import rank_correlation
from mao_server.models.radial_basis import Points, Spline, fits

_CONSTRAINTS, _GAP_PATTERNS = 40, 3
_SHIFTS = np.array([1e9, 1.0, 0.05])
"""The warps tried, `log(1 + gap / shift)`, the median gap to the best value being 1."""
_CAPS = np.array([1e9, 1e4, 10.0])
"""Under each warp the largest gap, so that a simulator's penalty values do not bend the model."""
_TESTED = 30
"""A model is judged on this many of the newest results."""
_FARTHEST = 1e6


class LocalModel:
    """Splines through results, in the distribution's own coordinates.

    Each output gets the form, and the objective the warp, that best predicts results from the
    others. Output 0 is the objective. The rest are the constraints that some result breaks, in
    units of their typical size. A missing value is NaN, and teaches nothing.
    """

    def __init__(self, distribution: Distribution, x: Floats, f: Floats, g: Floats) -> None:
        """The results come oldest first."""
        self._distribution, self._origin = distribution, x[f.argsort(kind="stable")[0]]
        lengths = np.linalg.norm(distribution.whiten(x - self._origin), axis=1)
        self._unit = max(float(np.median(lengths)), 1e-9)
        self._flags, self._columns = flags(g), _worth_modelling(g)
        outputs = 1 + len(self._columns)
        self._spline = Spline(self._points(x), np.zeros((outputs, len(x))), np.zeros((outputs, 5)))
        self._low, self._gap, self._shift = 0.0, 0.0, 1.0

        self.size = len(x)
        self.varied: Bools = np.ptp(x, axis=0) > 0
        """The axes of which the results say anything."""
        self.has_gaps = bool(np.isnan(f).any())
        """Whether some result has no objective."""
        y, self._sizes = _scaled(g[:, self._columns], self._flags[self._columns])
        self.widths = _band_widths(y)
        """How far each constraint's output can fall below 0 before its other side rises above."""
        self.errors = self._fit_constraints(y)
        """The typical error of each constraint's output."""
        self.agreement = 1 - float(self.errors.max()) if len(self.errors) else 0.0
        """Up to 1, how well the newest results are predicted from the others: Kendall's tau of
        the objective or, while too little is known of that, by the constraints' errors."""
        known = ~np.isnan(f)
        if np.count_nonzero(known) > 3 and np.ptp(f[known]) > 0:
            self._fit_objective(
                known, f[known], distribution.distance(x - distribution.mean)[known]
            )

    def __call__(self, x: Floats) -> tuple[Floats, Floats]:
        """The objective and all constraints in their own units; -1 for those not modelled."""
        outputs = self.outputs(x)
        warped = np.minimum(outputs[:, 0] * np.log1p(1 / self._shift), 50)
        # Below the best value, the warp's inverse would flatten out.
        gaps = self._shift * np.where(warped > 0, np.expm1(warped), warped)
        g = np.full((len(x), len(self._flags)), -1.0)
        g[:, self._columns] = outputs[:, 1:] * self._sizes
        g[:, self._flags] = np.maximum(g[:, self._flags], 0)
        return self._low + self._gap * gaps, g

    def outputs(self, x: Floats) -> Floats:
        return self._spline(self._points(x))

    def jacobian(self, x: Floats) -> Floats:
        """The derivatives of the outputs at one point, a row for each."""
        at, distribution = self._points(x), self._distribution
        by_axes, by_white = self._spline.gradients(at.axes, at.white)
        # Whitening is a symmetric matrix after a division by the scales.
        chained = by_axes + distribution.whiten(by_white * distribution.scales)
        return chained / (distribution.scales * self._unit)

    def _points(self, x: Floats) -> Points:
        steps = (x - self._origin) / self._unit
        return Points(steps / self._distribution.scales, self._distribution.whiten(steps))

    def _centres(self, rows: Bools) -> Points:
        return Points(self._spline.centres.axes[rows], self._spline.centres.white[rows])

    def _fit_objective(self, known: Bools, f: Floats, distances: Floats) -> None:
        """Warps are compared by how far they misplace results in the ranking, the best most."""
        self._low = f.min()
        gaps = f - self._low
        self._gap = np.median(gaps[gaps > 0])
        with np.errstate(over="ignore"):
            gaps = np.minimum(gaps[:, None] / self._gap, _CAPS)
        y = np.log1p(gaps / _SHIFTS) / np.log1p(1 / _SHIFTS)
        order = f.argsort(kind="stable")
        places = f[order].searchsorted(f) + 10.0
        near, least = distances.argsort(kind="stable")[: max(len(f) // 2, _TESTED)], np.inf
        for form, weights, guesses in fits(self._centres(known), y):
            for warp, shift in enumerate(_SHIFTS):
                guessed = np.interp(guesses[near, warp], y[order, warp], places[order])
                agreement = rank_correlation(guesses[-_TESTED:, warp], f[-_TESTED:])
                error = np.abs(np.log(guessed / places[near])).mean() - agreement
                if error < least:
                    least, self._shift, self.agreement = error, shift, agreement
                    self._spline.weights[0, known], self._spline.forms[0] = weights[warp], form

    def _fit_constraints(self, y: Floats) -> Floats:
        errors, present = np.full(y.shape[1], np.inf), ~np.isnan(y.T)
        for known in {each.tobytes(): each for each in present}.values():
            group = np.flatnonzero((present == known).all(axis=1))
            values = y[np.ix_(known, group)]
            for form, weights, guesses in fits(self._centres(known), values):
                error = np.median(np.abs(guesses - values)[-_TESTED:], axis=0)
                better = error < errors[group]
                errors[group[better]] = error[better]
                self._spline.weights[np.ix_(1 + group[better], known)] = weights[better]
                self._spline.forms[1 + group[better]] = form
        return errors.clip(0, 1)


def _worth_modelling(g: Floats) -> Ints:
    """The columns broken most often. Each pattern of missing values costs a fit of its own."""
    broken = (g > 0).sum(axis=0) * ((~np.isnan(g)).sum(axis=0) > 2)
    columns = np.argsort(-broken, kind="stable")[: min(np.count_nonzero(broken), _CONSTRAINTS)]
    patterns = [np.isnan(g[:, column]).tobytes() for column in columns]
    affordable = list(dict.fromkeys(patterns))[:_GAP_PATTERNS]
    return columns[np.array([each in affordable for each in patterns], np.bool_)]


def _scaled(g: Floats, is_flag: Bools) -> tuple[Floats, Floats]:
    """Columns in units of their typical sizes, and those. A flag that holds becomes -1."""
    sizes = np.array([np.median(column[column > 0]) for column in np.abs(g.T)])
    with np.errstate(over="ignore"):
        y = np.clip(g / sizes, -_FARTHEST, _FARTHEST)
    return np.where((g == 0) & is_flag, -1.0, y), sizes


def _band_widths(y: Floats) -> Floats:
    """Two columns that mirror each other are the sides of a range; any other has infinite room."""
    y = y[~np.isnan(y).any(axis=1)]
    if len(y) < 3:
        return np.full(y.shape[1], np.inf)
    spreads = np.maximum(y.std(axis=0), 1e-12)
    standard, means = (y - y.mean(axis=0)) / spreads, y.mean(axis=0) / spreads
    mirrored = standard.T @ standard / len(y) < -1 + 1e-9
    widths = np.where(mirrored, np.maximum(-means[:, None] - means, 0), np.inf)
    narrowest: Floats = widths.min(axis=1, initial=np.inf) * spreads
    return narrowest
