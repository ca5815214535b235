"""`auto`'s evolution in a study with a focus."""

import numpy as np

from mao._model.arrays import Floats
from mao_server.algorithms.auto.evolution import AutoOptions, Evolution
from mao_server.algorithms.auto.probing import Probing
from mao_server.algorithms.base import Candidates, Context, Population, Setting, State, nest, unnest
from mao_server.algorithms.constraints import feasible_first
from mao_server.algorithms.focus import Focus
from mao_server.kernels.normalization import Normalization

_WIDE_SHARE, _NEAR_SHARE = 0.12, 0.15
"""Of the children, those that the two parts breed. The others are probes."""
_END_SHARE = 0.1
_COMBINATIONS, _EXTREME_SHARE = 4, 0.015


def evolution_for(setting: Setting, options: AutoOptions) -> Evolution:
    return (FocusedEvolution if setting.focus else Evolution)(setting, options)


class FocusedEvolution(Evolution):
    """Its population has two parts: the usual one, and then the members nearest the focus.

    The first keeps the rest of the front in sight, which gives the objectives' ranges and finds
    other basins. Most children are probes of the design that achieves the focus best.
    """

    focus: Focus

    def __init__(self, setting: Setting, options: AutoOptions) -> None:
        super().__init__(setting, options)
        self.focus = Focus(setting.focus)
        self._probing = Probing(setting, self.focus)
        self._ends = Population.empty(setting)

    def breed(self, population: Population, context: Context) -> Candidates:
        (wide, near), rng, n = self._parts(population), context.rng, self.generation_size
        if len(wide) < 2:
            return Candidates(self.initial(n, context), np.empty((n, 0)))
        x, draws = super().breed(wide, context).x, rng.random(n)
        rows = draws >= _WIDE_SHARE + _NEAR_SHARE
        x[rows] = self._probing.probes(int(rows.sum()), rng)
        rows = draws < _NEAR_SHARE
        parents = rng.integers(len(near), size=(2, int(rows.sum()))).min(axis=0)
        x[rows] = self._children(near.x, self.focus.scale.normalize(near.filled), parents, rng)
        if len(self._ends):
            rows = draws > 1 - _END_SHARE
            x[rows] = _crossed(self._ends.x, self._probing.best.x, int(rows.sum()), rng)
        extreme = _on_bounds(wide.x, int(_EXTREME_SHARE * n + rng.random()), rng)
        combined = self._probing.combinations(min(_COMBINATIONS, n // 4 + 1), rng)
        x = np.vstack((extreme, combined, x))[:n]
        return Candidates(x, np.empty((n, 0)))

    def select(
        self, population: Population, offspring: Population, notes: Floats, context: Context
    ) -> Population:
        wide, near = self._parts(population)
        wide = super().select(wide, offspring, notes, context)
        known = self._ends.join(wide).join(offspring)
        if len(known := known.take(known.violation == 0)):
            self._ends = known.take(self.focus.rescale(known.f, first=not len(self._ends)))
        self._probing.observe(near, offspring)
        pool = feasible_first(near.join(offspring), self.size)
        order = self.focus.nearest(pool.filled, min(self.size, len(pool)), context.rng)
        return wide.join(pool.take(order[pool.violation[order].argsort(kind="stable")]))

    def report(self, population: Population) -> Population:
        return self._parts(population)[1]

    def save(self) -> State:
        return {
            **super().save(),
            **nest("focus", vars(self.focus.scale)),
            **nest("ends", self._ends.save()),
            **nest("probing", self._probing.save()),
        }

    def load(self, state: State) -> None:
        super().load(state)
        self.focus.scale = Normalization(**unnest("focus", state))
        self._ends = Population(**unnest("ends", state))
        self._probing.load(unnest("probing", state))

    def _parts(self, population: Population) -> tuple[Population, Population]:
        wide = len(self._strength)
        return population.take(slice(wide)), population.take(slice(wide, None))


def _on_bounds(members: Floats, n: int, rng: np.random.Generator) -> Floats:
    """Members with most axes moved to the nearer bound, where the front's ends tend to lie."""
    x = members[rng.integers(len(members), size=n)]
    return np.where(rng.random(x.shape) < rng.random((n, 1)) ** 0.3, x.round(), x)


def _crossed(ends: Floats, best: Floats, n: int, rng: np.random.Generator) -> Floats:
    """Ends with some values of the best design. An end that lags behind makes a range too wide."""
    x = ends[rng.integers(len(ends), size=n)]
    return np.where(rng.random(x.shape) < rng.uniform(0.1, 0.6, (n, 1)), best, x)
