"""Predicts the objective and the constraints near a search distribution."""

import numpy as np

from mao._model.arrays import Bools, Floats, Ints
from mao_server.algorithms.local.cma import Distribution
from mao_server.algorithms.local.lagrangian import flags
from mao_server.models.radial_basis import Points, Spline, fits

_CONSTRAINTS, _GAP_PATTERNS = 40, 3
_SHIFTS = np.array([1e9, 1.0, 0.05])
"""The warps tried, `log(1 + gap / shift)`, the median gap to the best value being 1."""
_CAPS = np.array([1e9, 1e4, 10.0])
"""Under each warp the largest gap, so that a simulator's penalty values do not bend the model."""
_TESTED = 20
_FARTHEST = 1e6


class LocalModel:
    """Splines through results, in the distribution's own coordinates.

    Each output gets the form, and the objective the warp, that best predicts the newest results
    from the others. Output 0 is the objective. The others are the constraints that some result
    breaks, in units of their spread. A missing value is NaN, and teaches nothing.
    """

    def __init__(self, distribution: Distribution, x: Floats, f: Floats, g: Floats) -> None:
        """The results come oldest first."""
        self._distribution, self._origin = distribution, x[f.argsort(kind="stable")[0]]
        self.varied = np.ptp(x, axis=0) > 0
        """The axes of which the results say anything."""
        self.has_gaps = bool(np.isnan(f).any())
        self._unit = 1.0
        self._unit = max(float(np.median(np.linalg.norm(self._points(x).white, axis=1))), 1e-9)
        points = self._points(x)
        self._low, self._gap, self._shift, self.agreement = 0.0, 0.0, 1.0, 0.0
        self._spline = Spline(points, np.zeros((len(f), 1)), np.zeros(1), np.zeros(1))
        known = f[~np.isnan(f)]
        if varies := len(known) > 3 and np.ptp(known) > 0:
            self._fit_objective(points, f)
        self._constraints = g.shape[1]
        self._fit_constraints(points, g)
        if not varies and len(self.errors):
            self.agreement = 1 - float(self.errors.max())

    def __call__(self, x: Floats) -> tuple[Floats, Floats]:
        """The objective and all constraints in their own units; -1 for those not modelled."""
        outputs = self.outputs(x)
        warped = np.minimum(outputs[:, 0] * np.log1p(1 / self._shift), 50)
        # Below the best value, the warp's inverse would flatten out.
        gaps = self._shift * np.where(warped > 0, np.expm1(warped), warped)
        g = np.full((len(x), self._constraints), -1.0)
        g[:, self._columns] = outputs[:, 1:] * self._spreads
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

    def _fit_objective(self, points: Points, f: Floats) -> None:
        known = ~np.isnan(f)
        self._low = f[known].min()
        gaps = f[known] - self._low
        self._gap = np.median(gaps[gaps > 0])
        with np.errstate(over="ignore"):
            gaps = np.minimum(gaps[:, None] / self._gap, _CAPS)
        y = np.log1p(gaps / _SHIFTS) / np.log1p(1 / _SHIFTS)
        places = np.searchsorted(np.sort(f[known]), f[known]).astype(float)
        order, tested, least = places.argsort(), slice(-_TESTED, None), np.inf
        for form, weights, guesses in fits(_rows(points, known), y):
            for warp, shift in enumerate(_SHIFTS):
                guessed = np.interp(guesses[:, warp], y[order, warp], places[order])
                error = np.abs(np.log((guessed + 10) / (places + 10)))[-3 * _TESTED :].mean()
                if error < least:
                    least, self._shift = error, shift
                    self.agreement = _rank_correlation(guesses[tested, warp], f[known][tested])
                    column = np.zeros((len(f), 1))
                    column[known, 0] = weights[:, warp]
                    terms = np.array([form.squares]), np.array([form.products])
                    self._spline = Spline(points, column, *terms)

    def _fit_constraints(self, points: Points, g: Floats) -> None:
        self._flags = flags(g)
        self._columns = _worth_modelling(g)
        y = g[:, self._columns]
        sizes = np.nanmedian(np.where(y == 0, np.nan, np.abs(y)), axis=0) if y.size else y[0]
        self._spreads = sizes
        with np.errstate(over="ignore"):
            y = np.clip(y / sizes, -_FARTHEST, _FARTHEST)
        y[(y == 0) & self._flags[self._columns]] = -1.0
        weights, errors = np.zeros(y.shape), np.full(y.shape[1], np.inf)
        squares, products = np.zeros((2, y.shape[1]))
        for known in np.unique(~np.isnan(y.T), axis=0) if y.size else ():
            group = np.flatnonzero((np.isnan(y.T) != known).all(axis=1))
            values = y[np.ix_(known, group)]
            for form, fitted, guesses in fits(_rows(points, known), values):
                error = np.median(np.abs(guesses - values)[-_TESTED:], axis=0)
                better = error < errors[group]
                chosen = group[better]
                weights[np.ix_(known, chosen)], errors[chosen] = fitted[:, better], error[better]
                squares[chosen], products[chosen] = form.squares, form.products
        self.errors = np.minimum(errors, 1.0)
        """The typical error of each constraint's output."""
        self.widths = _band_widths(y)
        """How far each constraint's output can fall below 0 before its other side rises above."""
        objective = self._spline
        self._spline = Spline(
            points,
            np.hstack((objective.weights, weights)),
            np.append(objective.squares, squares),
            np.append(objective.products, products),
        )


def _rows(points: Points, rows: Bools) -> Points:
    return Points(points.axes[rows], points.white[rows])


def _worth_modelling(g: Floats) -> Ints:
    """The columns broken most often. Each pattern of missing values costs a fit of its own."""
    broken = (g > 0).sum(axis=0) * ((~np.isnan(g)).sum(axis=0) > 2)
    columns = np.argsort(-broken, kind="stable")[: min(np.count_nonzero(broken), _CONSTRAINTS)]
    patterns = [np.isnan(g[:, column]).tobytes() for column in columns]
    affordable = list(dict.fromkeys(patterns))[:_GAP_PATTERNS]
    return columns[np.array([each in affordable for each in patterns], np.bool_)]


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


def _rank_correlation(a: Floats, b: Floats) -> float:
    signs = np.sign(b[:, None] - b)
    return float((np.sign(a[:, None] - a) * signs).sum() / max(np.count_nonzero(signs), 1))
