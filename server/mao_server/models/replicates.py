"""The results of one output gathered by design, and what their scatter is made of."""

from dataclasses import dataclass

import numpy as np

from mao._model.arrays import Bools, Floats, Ints
from mao_server.models.regression import Prediction

LARGEST = 1e150
"""Simulators report penalties such as 1e308, whose squares would not be finite."""
_ROUNDING = 1e-12
_LEAST_VARIANCE = 1e-10
_LEVELS, _RESULTS_PER_LEVEL = 8, 25
_ODDS = np.exp(np.linspace(-7.0, 11.0, 46))
_SHARES = _ODDS / (1 + _ODDS)
_LOG_PRIOR = np.log(_SHARES**0.5 * (1 - _SHARES) ** 4 + 0.02 * (_ODDS > 1) / (1 + np.log1p(_ODDS)))
"""Of lack of fit's share of the scatter: small as a rule, but now and then nearly all of it."""
_OUTLIER = 4.0
_POOLED_FREEDOM = 12.0
"""How many repeats of its own a design needs for their scatter to count as much as the others'."""


@dataclass(frozen=True, eq=False)
class Replicates:
    """One entry a design."""

    count: Ints
    mean: Floats
    """NaN without a result."""
    squares: Floats
    """The sum of squared differences from the mean; 0 if the results differ only by rounding."""

    @classmethod
    def gather(cls, design: Ints, values: Floats, designs: int) -> "Replicates":
        """From results, each with the number of its design. A NaN is no result."""
        design, values = design[~np.isnan(values)], values[~np.isnan(values)]
        count, first = np.bincount(design, minlength=designs), np.full(designs, np.nan)
        first[design[::-1]] = values[::-1]
        # As offsets, equal results have exactly their value for a mean.
        base = first.clip(-LARGEST, LARGEST)
        offsets = values.clip(-LARGEST, LARGEST) - base[design]
        shift = np.bincount(design, offsets, designs) / np.maximum(count, 1)
        squares = np.bincount(design, (offsets - shift[design]) ** 2, designs)
        differ = squares > count * (_ROUNDING * base) ** 2
        return cls(count, first + shift * differ, np.where(differ, squares, 0.0))

    def __len__(self) -> int:
        return len(self.count)

    def take(self, rows: Ints | Bools) -> "Replicates":
        return Replicates(self.count[rows], self.mean[rows], self.squares[rows])

    def scaled(self, origin: float, unit: float) -> "Replicates":
        return Replicates(self.count, (self.mean - origin) / unit, self.squares / unit / unit)

    @property
    def freedom(self) -> Ints:
        """The results of each design beyond its first."""
        return np.maximum(self.count - 1, 0)

    def moderated(self, usual: Floats | float) -> Floats:
        """The variance of each design's noise: the usual one, moved towards that of its repeats."""
        return (_POOLED_FREEDOM * usual + self.squares) / (_POOLED_FREEDOM + self.freedom)


@dataclass(frozen=True, eq=False)
class Scatter:
    """The variance of a result about a model, which may depend on the level predicted.

    It is part noise, which repeats show, and part lack of fit, which they do not.
    """

    levels: Floats
    log_variances: Floats
    misfit_share: float

    @classmethod
    def even(cls, variance: float) -> "Scatter":
        return cls(np.zeros(1), np.log([variance]), 0.1)

    def split(self, seen: Replicates, expected: Prediction) -> tuple[Floats, Floats]:
        """For each design, the variance of its lack of fit and that of one result's noise."""
        total = self._at(expected.mean)
        misfit, noise = total * self.misfit_share, seen.moderated(total * (1 - self.misfit_share))
        usual = expected.variance + misfit + noise / seen.count
        excess = np.maximum((seen.mean - expected.mean) ** 2 - _OUTLIER**2 * usual, 0)
        # Until it is repeated, a far result may as well be a fluke as a feature of the design.
        fluke = np.where(seen.count == 1, excess / 2, 0)
        return misfit + excess - fluke, noise + fluke

    def about_mean(self, seen: Replicates, expected: Prediction) -> Floats:
        """The variance of each design's mean about the model."""
        misfit, noise = self.split(seen, expected)
        return misfit + noise / seen.count

    def improved(self, seen: Replicates, left_out: Prediction) -> "Scatter":
        """One step towards the greatest likelihood, with the share at its posterior mean."""
        shape = self.misfit_share + (1 - self.misfit_share) / seen.count
        total = self._at(left_out.mean)
        # An error counts as part of an observation of the scatter: the rest is the model's doubt.
        part = total * shape / (total * shape + left_out.variance)
        errors = (seen.mean - left_out.mean) ** 2 * part / total
        errors = np.minimum(errors, _OUTLIER**2 * shape)
        within = np.minimum(seen.squares / total, _OUTLIER**2 * seen.freedom)

        counts, group = np.unique(seen.count, return_inverse=True)
        shapes = _SHARES[:, None] + (1 - _SHARES[:, None]) / counts
        sums = (np.bincount(group, part * errors) / shapes).sum(axis=1)
        sums += within.sum() / (1 - _SHARES)
        freedom = int(seen.freedom.sum())
        misfit = (part.sum() + freedom) * np.log(sums + 1e-300) + freedom * np.log1p(-_SHARES)
        density = _LOG_PRIOR - (misfit + np.log(shapes) @ np.bincount(group, part)) / 2
        weights = np.exp(density - density.max())
        share = float(weights @ _SHARES / weights.sum())

        sums = total * (part * errors / (share + (1 - share) / seen.count) + within / (1 - share))
        return Scatter(*_by_level(left_out.mean, sums, part + seen.freedom), share)

    def _at(self, level: Floats) -> Floats:
        variance: Floats = np.exp(np.interp(level, self.levels, self.log_variances))
        return variance


def _by_level(level: Floats, sums: Floats, freedom: Floats) -> tuple[Floats, Floats]:
    """Levels, and log variances there, which differ only as far as chance cannot explain."""
    count = int(np.clip(min(freedom.sum(), len(level)) // _RESULTS_PER_LEVEL, 1, _LEVELS))
    order, starts = level.argsort(kind="stable"), np.arange(count) * len(level) // count
    sums, freedom = np.add.reduceat(sums[order], starts), np.add.reduceat(freedom[order], starts)
    chance = 2 / np.maximum(freedom, 1)
    logs = np.log(np.maximum(sums / freedom, _LEAST_VARIANCE)) + (count > 1) * chance / 2
    middle = np.average(logs, weights=freedom)
    real = max(((logs - middle) ** 2).sum() / max(count - 1, 1) - 1.5 * chance.mean(), 0)
    middles = level[order[starts + len(level) // count // 2]]
    return middles, middle + (logs - middle) * real / (real + chance)
