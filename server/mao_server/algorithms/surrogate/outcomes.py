"""Predicts a study's objectives and feasibility from its results, free of their units."""

from dataclasses import dataclass

import numpy as np

from mao._model.arrays import Floats, Ints
from mao_server.algorithms.base import Population, Setting
from mao_server.kernels.dominance import ranks
from mao_server.kernels.normalization import Normalization, extent
from mao_server.models.accuracy import rank_correlation
from mao_server.models.gaussian_process import Features, GaussianProcess, initial_parameters

_CONSTRAINT_MODELS = 16
FAR = 1e3
"""Values further off than this many units, such as a simulator's penalties, are cut short."""
_RISK, _CAUTION = 0.15, 50
"""The chance of failure accepted, beyond that of a typical success: runs may fail anywhere.
Beyond it, a candidate's worth falls this steeply."""
_FORESEEN = 0.15
"""Unless failures were predicted this much likelier than other runs, they are taken for random."""
_RULED_OUT, _STRICTNESS = 1e3, 5.0
_TESTED = 60
_FIRST_STEPS, _EARLY_STEPS, _EARLY = 8, 3, 80


@dataclass(frozen=True, eq=False)
class Forecast:
    """What the models expect of points, one a row."""

    f: Floats
    """Normalized objectives."""
    deviation: Floats
    risk: Floats
    """Minus the logarithm of the chance to be feasible and not to fail."""


def front_normalization(results: Population, trade_off: float) -> Normalization:
    """Scales objectives so that the best results span 0 to 1, whatever the others do."""
    if not results.simulated.any():
        return Normalization.between(np.zeros(results.f.shape[1]), np.ones(results.f.shape[1]))
    results = results.take(results.simulated)
    rank = ranks(results.f, results.violation, trade_off)
    m = results.f.shape[1]
    # With one objective the front is a point, and the few results next to it may be all but equal.
    enough = min(len(rank) - 1, m + 2 if m > 1 else max(3, len(rank) // 2))
    low, high = extent(results.f[rank <= np.sort(rank)[enough]])
    for k in np.flatnonzero(low == high):
        worse = np.sort(results.f[results.f[:, k] > low[k], k])
        if len(worse):
            high[k] = worse[len(worse) // 3]
        else:
            low[k] = results.f[:, k].min()
    return Normalization.between(low, high)


def initial_model_parameters(setting: Setting) -> Floats:
    """What an `OutcomeModel` starts from: for each objective, group of constraints, and failure."""
    outputs = setting.objectives + min(setting.constraints, _CONSTRAINT_MODELS) + 1
    return np.tile(initial_parameters(setting.space.dimension), (outputs, 1, 1))


class OutcomeModel:
    """One model for each objective that varies, each constraint seen broken, and failure.

    Making it improves `parameters` in place, for the next one.
    """

    def __init__(
        self,
        features: Features,
        results: Population,
        normalization: Normalization,
        failures: Floats,
        parameters: Floats,
        noisy: bool,
    ) -> None:
        self._repeatable = not noisy
        """Whether what a model takes for noise is a ripple, which a design may really gain by."""
        self._features, self._parameters = features, parameters
        f, z = normalization.normalize(results.f, limit=FAR), features(results.x)
        self._level = normalization.normalize(results.filled[0], limit=FAR)
        self._objectives = {k: self._fit(k, z, f[:, k]) for k in _varying(f)}
        self.error, self.agreement = self._accuracy(f[results.simulated])
        """Of the newest results as the others predict them: the median error, and Kendall's tau of
        their summed objectives, which says whether the models can tell good from bad."""
        low = np.fmin.reduce(f)
        self._floor = np.where((f < low + 1e-9).sum(axis=0) > 2, low, -np.inf)
        """A best value that several results share, such as no violation, is taken for a limit."""
        g = _limits(results.g)
        broken = [k for k in _varying(g) if (g[:, k] > 0).any()]
        self._constraints = [self._fit(f.shape[1] + k, z, g[:, k]) for k in broken]
        self._failure, self._usual_failure = None, 0.0
        if len(failures):
            failed = np.repeat([0.0, 1.0], [len(z), len(failures)])
            model = self._fit(-1, np.vstack((z, features(failures))), failed)
            worked, failing = np.split(model.left_out, [len(z)])
            if failing.mean() - worked.mean() > _FORESEEN:
                self._failure = model
                self._usual_failure = float(np.median(model.predict(z))) + _RISK

    def __call__(self, x: Floats, doubt: float = 0.0, strict: bool = False) -> Forecast:
        """`doubt` is the share of the objectives' standard deviations that is to count.

        If `strict`, a point that is predicted to be infeasible has no chance, and a risk that grows
        with its violation. The risk of any other counts several times over.
        """
        z = self._features(x)
        f, risk = np.tile(self._level, (len(x), 1)), np.zeros(len(x))
        deviation = np.zeros(f.shape)
        for k, model in self._objectives.items():
            if doubt:
                f[:, k], deviation[:, k] = model.predict_with_deviation(z, self._repeatable)
            else:
                f[:, k] = model.predict(z)
        for model in self._constraints:
            own = -model.log_chance_below(z, 0.0, self._repeatable)
            if strict:
                excess = model.predict(z)
                own = np.where(excess > 0, _RULED_OUT * (1 + excess), _STRICTNESS * own)
            risk += own
        if self._failure:
            chance, spread = self._failure.predict_with_deviation(z, noise=False)
            risk += _CAUTION * np.maximum(chance + spread - self._usual_failure, 0)
        f = np.maximum(f, self._floor)
        return Forecast(f, doubt * np.minimum(deviation, f - self._floor), risk)

    def _accuracy(self, f: Floats) -> tuple[float, float]:
        if not self._objectives:
            return 0.0, 1.0
        actual = f[-_TESTED:, list(self._objectives)]
        guessed = np.column_stack(
            [model.left_out[-_TESTED:] for model in self._objectives.values()]
        )
        # Far from the front, only the relative error counts.
        errors = np.sqrt(((np.arcsinh(guessed) - np.arcsinh(actual)) ** 2).mean(axis=1))
        return float(np.median(errors)), rank_correlation(guessed.sum(axis=1), actual.sum(axis=1))

    def _fit(self, output: int, z: Floats, y: Floats) -> GaussianProcess:
        """A model of the values that are not missing."""
        z, y = z[~np.isnan(y)], y[~np.isnan(y)]
        new = not self._parameters[output, -1].any()
        for _ in range(_FIRST_STEPS if new else _EARLY_STEPS if len(y) < _EARLY else 1):
            model = GaussianProcess(self._features, z, y, self._parameters[output].copy())
            self._parameters[output] = model.improved_parameters()
        return model


def _varying(columns: Floats) -> Ints:
    return np.flatnonzero(np.fmax.reduce(columns) - np.fmin.reduce(columns) > 1e-9)


def _limits(g: Floats) -> Floats:
    """Constraints in units of their typical size; where there are many, the worst of each group."""
    scaled = g.copy()
    for k in np.flatnonzero((np.abs(g) > 0).any(axis=0)):
        column = g[:, k]
        sizes = np.sort(np.abs(column[np.abs(column) > 0]))
        with np.errstate(over="ignore"):
            scaled[:, k] = np.clip(column / sizes[len(sizes) // 2], -FAR, FAR)
        if np.nanmin(column) == 0:
            # A flag, or an excess cut off at 0: errors must not make all that is feasible violate.
            scaled[column == 0, k] = -0.5
    if g.shape[1] <= _CONSTRAINT_MODELS:
        return scaled
    groups = np.array_split(scaled, _CONSTRAINT_MODELS, axis=1)
    return np.column_stack([np.fmax.reduce(group, axis=1) for group in groups])
