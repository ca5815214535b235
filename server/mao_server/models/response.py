"""What a noisy output is expected to be at each design, from a model and its own results."""

from dataclasses import dataclass

import numpy as np

from mao._model.arrays import Bools, Floats, Ints
from mao_server.kernels.medoids import evenly
from mao_server.kernels.space import Space
from mao_server.models.gaussian_process import Features
from mao_server.models.regression import Basis, Prediction, Regression
from mao_server.models.replicates import LARGEST, Replicates, Scatter

_USUAL_OUTPUTS, _USUAL_DIMENSION = 6, 100
_FEWEST_DESIGNS = 8
_FIRST_SCATTER = 0.2
_SETTLING_ROUNDS = 3
_BY_CHANCE = 0.01
_PENALTY_GAP, _ANY_GAP = 3.0, 1e3


@dataclass(frozen=True)
class Effort:
    """The sizes that bound a model's cost."""

    tuning_designs: int
    tuning_centres: int
    designs: int
    centres: int
    terms: int

    def shared(self, outputs: int, dimension: int) -> "Effort":
        """For each of so many outputs, so that a large problem costs little more than a small."""
        load = max(outputs, 1) * max(dimension / _USUAL_DIMENSION, 1) / _USUAL_OUTPUTS
        factor = min(max(load ** (-1 / 3), 0.2), 1.0)
        return Effort(*(int(size * factor) for size in vars(self).values()))


@dataclass(frozen=True, eq=False)
class Estimate:
    """Of one output or, in columns, of several; a row a design. NaN is unknown."""

    mean: Floats
    std: Floats
    """The standard error of `mean`."""
    gain: Floats
    """The share of the error's variance that a repeat would remove, and other designs would not."""

    def take(self, rows: Ints | Bools) -> "Estimate":
        return Estimate(self.mean[rows], self.std[rows], self.gain[rows])


class Response:
    """A design's true value is the model's plus its lack of fit, and a result adds noise to that.

    So the worse the model fits, the more a design's own mean counts. There is no model of an output
    without noise or with too few designs, and penalty values are left out of it.
    """

    def __init__(
        self,
        space: Space,
        x: Floats,
        seen: Replicates,
        parameters: Floats,
        effort: Effort,
        steps: int = 0,
    ) -> None:
        """`x` holds the designs, oldest first. The model's parameters take `steps` steps."""
        self.parameters = parameters
        self._low, self._high = ordinary_range(seen.mean[seen.count > 0])
        rows = np.flatnonzero(self._ordinary(seen))
        seen = seen.take(rows)
        freedom = seen.freedom.sum()
        self.exact = _is_exact(seen)
        """Whether repeats have shown that it has no noise."""
        self._pooled = seen.squares.sum() / freedom if seen.squares.any() else np.nan
        self._regression: Regression | None = None
        if self.exact or len(rows) < _FEWEST_DESIGNS or not x.shape[1] or not np.ptp(seen.mean):
            return
        self._origin, span = float(np.median(seen.mean)), float(np.ptp(seen.mean))
        self._unit = span * float(np.std((seen.mean - self._origin) / span))
        self._place = np.full(len(x), -1)
        """Of each design, its row in the regression."""
        fitted = _sample(seen, effort.designs)
        self._place[rows[fitted]] = np.arange(len(fitted))
        seen = seen.take(fitted).scaled(self._origin, self._unit)
        self._fit(Features(space), x[rows[fitted]], seen, effort, steps)

    @property
    def modelled(self) -> bool:
        return self._regression is not None

    def estimate(self, x: Floats, seen: Replicates, known: Ints) -> Estimate:
        """At designs with all their results. `known` is each one's row when fitting, or -1."""
        ordinary = self._ordinary(seen)
        own = seen.squares / np.maximum(seen.freedom, 1)
        if self.exact:
            noise = own
        else:
            unknown = np.where(seen.freedom > 0, own, np.nan)
            noise = np.where(ordinary, seen.moderated(self._pooled), unknown)
        mean, std = seen.mean.copy(), np.sqrt(noise / np.where(seen.count, seen.count, np.nan))
        gain = (std > 0) / (seen.count + 1)
        if self._regression is None:
            return Estimate(mean, std, gain)

        place = np.where(known >= 0, self._place[known], -1)[ordinary]
        left_out, new = self._regression.left_out, self._regression.predict(x[ordinary][place < 0])
        expected = Prediction(left_out.mean[place], left_out.variance[place])
        expected.mean[place < 0], expected.variance[place < 0] = new.mean, new.variance
        seen = seen.take(ordinary).scaled(self._origin, self._unit)
        misfit, variance = self._scatter.split(seen, expected)
        doubt = expected.variance + misfit
        trust = doubt / (doubt + variance / seen.count)
        mean[ordinary] += (1 - trust) * (expected.mean - seen.mean) * self._unit
        std[ordinary] = np.sqrt(trust * variance / seen.count) * self._unit
        gain[ordinary] = misfit / doubt * trust / (trust + seen.count)
        return Estimate(mean, std, gain)

    def _ordinary(self, seen: Replicates) -> Bools:
        return (seen.mean >= self._low) & (seen.mean <= self._high)

    def _fit(
        self, features: Features, x: Floats, seen: Replicates, effort: Effort, steps: int
    ) -> None:
        """The parameters and the scatter are found on a sample, and then serve all the designs."""
        rows = _sample(seen, effort.tuning_designs)
        some, at = seen.take(rows), x[rows]
        basis = Basis(features, at, effort.tuning_centres, effort.terms)
        scatter = Scatter.even(_FIRST_SCATTER)
        variance = scatter.about_mean(some, Prediction(some.mean, np.zeros(len(rows))))
        for turn in range(_SETTLING_ROUNDS + steps):
            regression = Regression(basis, at, some.mean, variance, self.parameters)
            for _ in range(2):
                scatter = scatter.improved(some, regression.left_out)
            variance = scatter.about_mean(some, regression.left_out)
            if 0 <= turn - _SETTLING_ROUNDS + 1 < steps:
                self.parameters = regression.improved_parameters()
        if len(x) > len(rows) or len(x) > effort.tuning_centres < effort.centres:
            expected = regression.predict(x)
            expected.mean[rows] = regression.left_out.mean
            expected.variance[rows] = regression.left_out.variance
            basis = Basis(features, x, effort.centres, effort.terms)
            variance = scatter.about_mean(seen, expected)
            regression = Regression(basis, x, seen.mean, variance, self.parameters)
            for _ in range(2):
                scatter = scatter.improved(seen, regression.left_out)
        self._regression, self._scatter = regression, scatter


def _sample(seen: Replicates, n: int) -> Ints:
    """At most n rows in order: some of the repeated designs, and the others evenly."""
    if len(seen) <= n:
        return np.arange(len(seen))
    repeated = np.flatnonzero(seen.count > 1)
    repeated = repeated[evenly(len(repeated), n // 4)]
    return np.union1d(repeated, evenly(len(seen), n - len(repeated)))


def _is_exact(seen: Replicates) -> bool:
    """Whether all repeats agree, and values so seldom coincide that this is not by chance."""
    if seen.squares.any() or not seen.freedom.any():
        return False
    counts = np.unique(seen.mean, return_counts=True)[1]
    coincide = (counts * (counts - 1)).sum() / max(len(seen) * (len(seen) - 1), 1)
    return bool(len(counts) == 1 or coincide ** seen.freedom.sum() < _BY_CHANCE)


def ordinary_range(means: Floats) -> tuple[float, float]:
    """Bounds that leave out penalties, first from the side on which that loses less."""
    values = np.unique(means[np.abs(means) < LARGEST])
    high, low = _ceiling(values), -_ceiling(-values[::-1])
    if np.count_nonzero(values <= high) >= np.count_nonzero(values >= low):
        return -_ceiling(-values[values <= high][::-1]), high
    return low, _ceiling(values[values >= low])


def _ceiling(values: Floats) -> float:
    """Of rising values, a bound below the last if it is far off, or below any very far off."""
    start = len(values) // 10
    first = start + max(start, 2)
    spans, gaps = values[first:-1] - values[start : start + 1], np.diff(values[first:])
    factors = np.full(len(gaps), _ANY_GAP)
    factors[-1:] = _PENALTY_GAP + 100 / max(len(values), 1)
    for cut in np.flatnonzero(gaps > factors * spans):
        return float(values[first + cut] + min(gaps[cut] / 2, _ANY_GAP * spans[cut]))
    return LARGEST
