"""A model of one output over the whole space, which knows how far it can be trusted."""

from functools import partial

import numpy as np

from mao._model.arrays import Bools, Floats, Ints
from mao_server.kernels.medoids import evenly, spread
from mao_server.kernels.space import Space
from mao_server.models.gaussian_process import Features
from mao_server.models.response import Effort
from mao_server.models.tuned import TunedRegression, places

_MOST_AXES, _FEW_PROBES = 64, 256
_SPACING, _OTHER_SPACINGS = 0.4, (0.25, 0.55, 0.7)


class Emulator:
    """A regression on a sample of the results or, if few of those lie apart, the mean of several.

    Few points leave the parameters in doubt. The several are tuned on different points, so their
    disagreement shows that doubt.
    """

    def __init__(self, space: Space, x: Floats, y: Floats, probes: Floats, effort: Effort) -> None:
        """`y` must vary. `probes` cover the space evenly. `x` holds canonical points."""
        probes = space.canonical(probes) if space.conditional else probes
        self._size, everywhere = float(np.abs(y).max()), probes[:_FEW_PROBES]
        self.axes, eligible = _screened(x, y)
        """Those that it depends on."""
        x, probes = x[:, self.axes], probes[:, self.axes]
        features = Features(Space(space.levels[self.axes], space.categorical[self.axes]))
        rows = _sample(places(features, x, np.ones(x.shape[1])), y, effort.designs)
        sample = x[rows], y[rows] / self._size, eligible[rows]
        tuned = partial(TunedRegression, features, *sample, probes, effort)
        self._members = [tuned(_SPACING)]
        if self._members[0].tuned_on < min(len(rows), effort.tuning_designs) / 2:
            self._members += map(tuned, _OTHER_SPACINGS)
        self.r2 = float(np.median([each.r2 for each in self._members]))
        """The cross-validated share of the output's variance over the space that it explains."""
        self.tests = min(each.tests for each in self._members)
        """How many results, in effect, `r2` rests on."""
        medians, deviations = np.array(self.predict(everywhere)) / self._size
        doubt = (deviations**2).mean()
        self.doubt = float(doubt / (doubt + medians.var() + 1e-300))
        """The share of the variance over the space that its own intervals leave open."""

    def relative(self, x: Floats) -> Floats:
        """The values of `predict` for far less work, in units of the largest value seen."""
        values: Floats = np.mean([each.median(x[:, self.axes]) for each in self._members], axis=0)
        return values

    def predict(self, x: Floats) -> tuple[Floats, Floats]:
        """The median of a new result, and its standard deviation."""
        found = np.array([each.predict(x[:, self.axes]) for each in self._members])
        medians, deviations = found[:, 0], found[:, 1]
        variance = (deviations**2).mean(axis=0) + medians.var(axis=0)
        return medians.mean(axis=0) * self._size, np.sqrt(variance) * self._size


def _sample(points: Floats, y: Floats, n: int) -> Ints:
    """About n rows: first those far apart, and then some from wherever the results crowd."""
    apart = spread(points, min(len(points), 3 * n // 4))[0]
    rows = np.concatenate(([y.argmin(), y.argmax()], apart, evenly(len(points), n // 4)))
    if len(points) <= n:
        rows = np.append(rows, np.arange(len(points)))
    return rows[np.sort(np.unique(rows, return_index=True)[1])]


def _screened(x: Floats, y: Floats) -> tuple[Ints, Bools]:
    """The axes with the strongest slope or bowl, and the rows that had no say in choosing them."""
    unseen = np.ones(len(x), np.bool_)
    if x.shape[1] <= _MOST_AXES:
        return np.arange(x.shape[1]), unseen
    unseen[np.random.default_rng(0).permutation(len(x))[: len(x) // 2]] = False
    ranks = np.searchsorted(np.sort(y), y[~unseen])
    centred, strength = x[~unseen] - 0.5, np.zeros(x.shape[1])
    for term in (centred, centred**2):
        strength += ((ranks - ranks.mean()) @ term) ** 2 / (term.var(axis=0) + 1e-12)
    return np.sort(np.argsort(-strength)[:_MOST_AXES]), unseen
