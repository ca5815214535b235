"""`auto`'s evolution in a study with a focus."""

import numpy as np

from mao._model.arrays import Floats
from mao_server.algorithms.auto.evolution import AutoOptions, Evolution
from mao_server.algorithms.base import Candidates, Context, Population, Setting, State, nest, unnest
from mao_server.algorithms.constraints import feasible_first
from mao_server.algorithms.focus import Focus
from mao_server.kernels.dominance import ranks
from mao_server.kernels.normalization import Normalization

_NEAR_SHARE = 0.85


def evolution_for(setting: Setting, options: AutoOptions) -> Evolution:
    return (FocusedEvolution if setting.focus else Evolution)(setting, options)


class FocusedEvolution(Evolution):
    """Its population has two parts: the usual one, and then the members nearest the focus.

    The second breeds most of the children. The first keeps the rest of the front in sight. That
    gives the objectives' ranges, finds other basins, and is there when the focus is lifted.
    """

    focus: Focus

    def __init__(self, setting: Setting, options: AutoOptions) -> None:
        super().__init__(setting, options)
        self.focus = Focus(setting.focus)

    def breed(self, population: Population, context: Context) -> Candidates:
        (wide, near), rng, n = self._parts(population), context.rng, self.generation_size
        if len(wide) < 2:
            return Candidates(self.initial(n, context), np.empty((n, 0)))
        x = super().breed(wide, context).x
        rows = rng.random(n) < _NEAR_SHARE
        parents = rng.integers(len(near), size=(2, int(rows.sum()))).min(axis=0)
        x[rows] = self._children(near.x, self.focus.scale.normalize(near.filled), parents, rng)
        return Candidates(x, np.empty((n, 0)))

    def select(
        self, population: Population, offspring: Population, notes: Floats, context: Context
    ) -> Population:
        wide, near = self._parts(population)
        wide = super().select(wide, offspring, notes, context)
        if (known := wide.take(wide.simulated)).ids.size:
            best = ranks(known.f, known.violation)
            self.focus.rescale(known.f[best <= np.sort(best)[: known.f.shape[1] + 1][-1]])
        pool = feasible_first(near.join(offspring), self.size)
        order = self.focus.nearest(pool.filled, min(self.size, len(pool)), context.rng)
        return wide.join(pool.take(order[pool.violation[order].argsort(kind="stable")]))

    def report(self, population: Population) -> Population:
        return self._parts(population)[1]

    def save(self) -> State:
        return super().save() | nest("focus", vars(self.focus.scale))

    def load(self, state: State) -> None:
        super().load(state)
        self.focus.scale = Normalization(**unnest("focus", state))

    def _parts(self, population: Population) -> tuple[Population, Population]:
        wide = len(self._strength)
        return population.take(slice(wide)), population.take(slice(wide, None))
