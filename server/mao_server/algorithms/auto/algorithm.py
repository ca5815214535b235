"""`auto` for two or more objectives."""

import numpy as np

from mao._model.arrays import Floats
from mao_server.algorithms.auto.evolution import AutoOptions, Evolution
from mao_server.algorithms.base import (
    Algorithm,
    Candidates,
    Context,
    Population,
    Setting,
    State,
)
from mao_server.algorithms.surrogate.algorithm import Surrogate

CHEAP_BUDGET = 50_000
MODELLED_RESULTS = 2_000


class Auto(Algorithm):
    options_type = AutoOptions

    def __init__(self, setting: Setting, options: AutoOptions) -> None:
        super().__init__(setting, options)
        self._options = options
        self._evolution = Evolution(setting, options)
        self._screened = Surrogate(self._evolution, options, options.batch_size)
        self._fixed = options.batch_size or (options.surrogate and self._screened.generation_size)
        self.note_width = self._screened.note_width
        self._results, self._cheap = 0, False

    def plan_for(self, budget: int | None) -> None:
        self._cheap = budget is not None and budget >= CHEAP_BUDGET
        self._resize()

    def initial(self, n: int, context: Context) -> Floats:
        return self._proposer.initial(n, context)

    def breed(self, population: Population, context: Context) -> Candidates:
        bred = self._proposer.breed(population, context)
        if self._modelled:
            return bred
        return Candidates(bred.x, np.full((len(bred.x), self.note_width), np.nan))

    def select(
        self, population: Population, offspring: Population, notes: Floats, context: Context
    ) -> Population:
        survivors = self._proposer.select(population, offspring, notes, context)
        self._results += len(offspring)
        self._resize()
        return survivors

    def observe_failures(self, x: Floats) -> None:
        self._proposer.observe_failures(x)

    def save(self) -> State:
        return {"results": np.array([self._results]), **self._screened.save()}

    def load(self, state: State) -> None:
        self._screened.load(state)
        self._results = int(state["results"][0]) if "results" in state else len(state["memory.ids"])
        self._resize()

    @property
    def _modelled(self) -> bool:
        return self._options.surrogate or (not self._cheap and self._results < MODELLED_RESULTS)

    @property
    def _proposer(self) -> Algorithm:
        return self._screened if self._modelled else self._evolution

    def _resize(self) -> None:
        n, d = self.setting.population, self.setting.space.dimension
        if self._fixed:
            self.initial_size, size = min(n, max(2 * d + 10, self._fixed)), self._fixed
        elif self._cheap:
            self.initial_size = size = n
        else:
            self.initial_size = min(n, 12)
            size = min(n, max(min(self._results // 25 + 2, 20), self._results // 100))
        self.generation_size = self._screened.generation_size = size
        self._evolution.generation_size = size if not self._modelled else max(size, min(n, 40))
