"""`auto` for one objective: the evolution and a local search take turns.

The local search follows narrow valleys and active constraints to full precision. The evolution
changes choices, and finds other basins. benchmarks/single_objective measures both.
"""

import numpy as np

from mao._model.arrays import Floats
from mao_server.algorithms.auto.evolution import Auto, AutoOptions
from mao_server.algorithms.base import (
    Algorithm,
    Candidates,
    Context,
    Population,
    Setting,
    State,
    nest,
    unnest,
)
from mao_server.algorithms.local.search import LocalSearch
from mao_server.algorithms.surrogate.algorithm import Surrogate

_MODELLED_RESULTS = 2_000
_MODELLED_BATCHES = 25
_FIRST_SCALE = 0.15
_WIDE = 0.02
_SHARES = 0.1, 0.5
_FADING = 0.1

# A candidate's note: the number of the local run that proposed it or else 0, and then its sample.


class SingleObjective(Algorithm):
    """The population is the best results so far. The evolution keeps one of its own."""

    options_type = AutoOptions

    def __init__(self, setting: Setting, options: AutoOptions) -> None:
        super().__init__(setting, options)
        space = setting.space
        self._surrogate = options.surrogate
        self._batch_size = min(max(space.dimension // 3 + 1, setting.population // 10, 2), 20)
        self._plain = Auto(setting, options)
        self._screened = Surrogate(self._plain, options, self._batch_size)
        self._local = LocalSearch(setting)
        self._choices = float(space.categorical.mean())
        self.initial_size = self._screened.initial_size
        self.note_width = 1 + int(np.count_nonzero(~space.categorical))

        self._parents = self._memory = Population.empty(setting)
        self._results = self._run = self._batches = 0
        self._turn = 0.0
        self._gains = np.zeros(2)
        self._resize()

    def initial(self, n: int, context: Context) -> Floats:
        return self._screened.initial(n, context)

    def breed(self, population: Population, context: Context) -> Candidates:
        n = self.generation_size
        self._batches += 1
        self._turn += self._evolution_share()
        notes = np.zeros((n, self.note_width))
        if self._turn >= 1:
            self._turn -= 1
            return Candidates(self._evolve(population, n, context), notes)

        if not self._run or self._local.converged:
            self._restart(population, context)
        modelled = self._modelled and self._batches <= _MODELLED_BATCHES
        x, notes[:, 1:] = self._local.propose(n, self._memory if modelled else None, context)
        notes[:, 0] = self._run
        return Candidates(x, notes)

    def select(
        self, population: Population, offspring: Population, notes: Floats, context: Context
    ) -> Population:
        local, old = notes[:, 0] > 0, population.best()
        leading = np.array_equal(self._local.best.ids, old.ids)
        ours = local & (notes[:, 0] == self._run)
        if ours.any():
            self._local.observe(offspring.take(ours), notes[ours, 1:])
        population = population.join(offspring).best(self.setting.population)
        new = population.best()
        if self._run and leading and new.ids[0] in offspring.ids[~ours]:
            self._local.follow(new)

        for side, rows in enumerate((notes[:, 0] == 0, local)):
            if rows.any() and len(old):
                gain = _gain(old, offspring.take(rows).best())
                self._gains[side] += _FADING * (gain - self._gains[side])

        shared = ~local | (self._run > 0 and self._local.scale > _WIDE)
        if shared.any():
            self._give(
                offspring.take(shared), np.where(local[:, None], np.nan, notes)[shared], context
            )
        self._remember(offspring)
        self._results += len(offspring)
        self._batches = 0
        self._resize()
        return population

    def observe_failures(self, x: Floats) -> None:
        missing = np.full((len(x), 1 + self.setting.constraints), np.nan)
        failures = Population(np.full(len(x), -1), x, missing[:, :1], missing[:, 1:])
        self._evolution.observe_failures(x)
        if self._run:
            self._local.observe_failures(failures)
        self._remember(failures)

    def save(self) -> State:
        return {
            "counters": np.array([self._results, self._run, self._batches]),
            "turn": np.append(self._turn, self._gains),
            **nest("parents", self._parents.save()),
            **nest("memory", self._memory.save()),
            **nest("evolution", self._evolution.save()),
            **nest("local", self._local.save()),
        }

    def load(self, state: State) -> None:
        self._results, self._run, self._batches = state["counters"].tolist()
        self._turn, self._gains = float(state["turn"][0]), state["turn"][1:].copy()
        self._parents = Population(**unnest("parents", state))
        self._memory = Population(**unnest("memory", state))
        self._evolution.load(unnest("evolution", state))
        self._local.load(unnest("local", state))
        self._resize()

    @property
    def _modelled(self) -> bool:
        return self._results < _MODELLED_RESULTS if self._surrogate is None else self._surrogate

    @property
    def _evolution(self) -> Algorithm:
        return self._screened if self._modelled else self._plain

    def _resize(self) -> None:
        self.generation_size = self._batch_size if self._modelled else self._local.sample_size

    def _evolution_share(self) -> float:
        total = self._gains.sum()
        share = np.clip(self._gains[0] / total if total else 0.0, *_SHARES)
        return float(share + (1 - share) * self._choices)

    def _evolve(self, population: Population, n: int, context: Context) -> Floats:
        best = population.best()
        if best.ids[0] not in self._parents.ids:
            self._give(best, np.full((1, self.note_width), np.nan), context)
        parts = [self._evolution.breed(self._parents, context).x]
        while len(parts) * len(parts[0]) < n:
            parts.append(self._evolution.breed(self._parents, context).x)
        return np.concatenate(parts)[:n]

    def _give(self, results: Population, notes: Floats, context: Context) -> None:
        notes = np.full((len(results), self._evolution.note_width), np.nan)
        self._parents = self._evolution.select(self._parents, results, notes, context)

    def _restart(self, population: Population, context: Context) -> None:
        best, size = population.best(), self._local.sample_size
        if not self._run:
            self._local.start(best.x[0], _FIRST_SCALE, self.setting.population // 4)
            self._local.follow(best)
        else:
            x = self.setting.space.sample(1, context.rng)[0]
            if self._run % 2 == 0:
                x = best.x[0]
            self._local.start(x, _FIRST_SCALE, size if self._modelled else 2 * size)
        self._run += 1
        self._resize()

    def _remember(self, results: Population) -> None:
        memory = self._memory.join(results)
        self._memory = memory.take(
            slice(-2 * self._local.training_size if self._modelled else len(memory), None)
        )


def _gain(old: Population, new: Population) -> float:
    if old.violation[0] or new.violation[0]:
        return 0.0
    return max(float(old.f[0, 0] - new.f[0, 0]), 0.0)
