"""`auto` for two or more objectives: an evolution, and three aids that each lift one of its limits.

The surrogate screens its children while results are few. After that the descent follows coupled
or very many variables, and push and pull crosses infeasible regions. Every size and share follows
the results so far and not the budget, so a longer study continues a shorter one. The one exception
is a budget so large that evaluations must be cheap: there the surrogate would cost more time than
it saves. `python benchmarks/any_budget ablation` shows what each aid is for.
"""

import numpy as np

from mao._model.arrays import Floats
from mao_server.algorithms.auto.descent import Descent
from mao_server.algorithms.auto.evolution import AutoOptions
from mao_server.algorithms.auto.focused import evolution_for
from mao_server.algorithms.auto.push_pull import PushPull
from mao_server.algorithms.auto.schedule import Schedule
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
from mao_server.algorithms.surrogate.algorithm import Surrogate

_DESCENT_SHARE = 0.6
"""With two objectives. It falls steeply with more, as one point then says little of the front,
unless there is a focus."""
_PUSH_PULL_SHARE = 0.6
"""Of what the descent leaves, with two objectives. More leave more ways around a barrier."""
_OFFSPRING = 40
"""The surrogate is offered this many, or a whole population if that is less."""
_DESCENT_ROUNDS = 50
"""The descent saves up its share for at most so many batches."""


class Auto(Algorithm):
    """A candidate of the descent has the number of its run as a note, and then the run's own."""

    options_type = AutoOptions

    def __init__(self, setting: Setting, options: AutoOptions) -> None:
        super().__init__(setting, options)
        self._schedule = Schedule(setting, options)
        self._evolution = evolution_for(setting, options)
        self.focus = self._evolution.focus
        self._screened = Surrogate(self._evolution, options)
        self._descent = Descent(setting, self.focus)
        self._push_pull = PushPull(setting, options)
        self.note_width = 1 + self._descent.note_width
        # The descent changes no choices, and it would chase lucky draws.
        self._ordered_share = float(np.mean(~setting.space.categorical)) * (not setting.noisy)
        self._owed = 0.0
        """Candidates that the descent's share has earned it."""

    def plan_for(self, budget: int | None) -> None:
        self._schedule.plan_for(budget)
        self._resize()

    def initial(self, n: int, context: Context) -> Floats:
        return (self._screened if self._schedule.modelled else self._evolution).initial(n, context)

    def breed(self, population: Population, context: Context) -> Candidates:
        n, parts = self.generation_size, []
        notes = np.full((n, self.note_width), np.nan)
        self._owed = min(self._owed + n * self._descent_share(), _DESCENT_ROUNDS * n)
        if self._owed >= self._descent.batch_size(n):
            bred = self._descent.propose(n, population, context)
            count, width = bred.notes.shape
            notes[:count, 0], notes[:count, 1 : 1 + width] = self._descent.run, bred.notes
            parts.append(bred.x)
            self._owed, n = self._owed - count, n - count
        share = _PUSH_PULL_SHARE / (self.setting.objectives - 1)
        if not self._schedule.early and self._push_pull.active and (count := int(n * share)):
            parts.append(self._push_pull.propose(count, context).x)
            n -= count
        if n:
            parts.append(self._evolve(n, population, context))
        x = np.concatenate(parts)
        if len(x) > len(notes):  # The surrogate fills a very large ask with all its offspring.
            notes = np.vstack((notes, np.full((len(x) - len(notes), self.note_width), np.nan)))
        return Candidates(x, notes)

    def select(
        self, population: Population, offspring: Population, notes: Floats, context: Context
    ) -> Population:
        if (rows := notes[:, 0] == self._descent.run).any():
            self._descent.observe(offspring.take(rows), notes[rows, 1:], population)
        if self.setting.constraints and not self._schedule.early:
            size = self._evolution.size
            self._push_pull.observe(population, offspring, size, self._schedule.results, context)
        survivors = self._learner.select(population, offspring, notes[:, :0], context)
        if self._schedule.advance(len(offspring), context):
            self._screened.forget()
        self._resize()
        return survivors

    def observe_failures(self, x: Floats) -> None:
        self._learner.observe_failures(x)
        self._descent.observe_failures(Population.failures(self.setting, x))

    def observe_excluded(self, results: Population) -> None:
        self._learner.observe_excluded(results)

    def report(self, population: Population) -> Population:
        return self._evolution.report(population)

    def save(self) -> State:
        return {
            "counters": np.array([self._schedule.results, self._schedule.spent, self._owed]),
            "pending": np.array([self._schedule.pending]),
            **self._screened.save(),
            **(nest("descent", self._descent.save()) if self._descent.run else {}),
            **(nest("push_pull", self._push_pull.save()) if self.setting.constraints else {}),
        }

    def load(self, state: State) -> None:
        self._screened.load(state)
        # A store of format 1 has the surrogate's part alone.
        remembered = len(state["memory.ids"])
        results, spent, owed = state.get("counters", (remembered, remembered, 0.0))
        self._schedule.results, self._schedule.spent, self._owed = (
            int(results),
            int(spent),
            float(owed),
        )
        self._schedule.pending = int(state.get("pending", [0])[0])
        for name, aid in ("descent", self._descent), ("push_pull", self._push_pull):
            if part := unnest(name, state):
                aid.load(part)
        self._resize()

    @property
    def _learner(self) -> Algorithm:
        return self._screened if self._schedule.learning else self._evolution

    def _evolve(self, n: int, population: Population, context: Context) -> Floats:
        if not self._schedule.modelled:
            self._evolution.generation_size = n
            return self._evolution.breed(population, context).x
        self._screened.generation_size = n
        self._evolution.generation_size = max(n, min(self._evolution.size, _OFFSPRING))
        return self._screened.breed(population, context).x

    def _descent_share(self) -> float:
        if self._descent.urgent or self._schedule.early:
            return float(self._descent.urgent)
        share = _DESCENT_SHARE / (1 if self.setting.focus else self.setting.objectives - 1) ** 2
        return share * self._ordered_share * self._descent.merit

    def _resize(self) -> None:
        self.initial_size, self.generation_size, self._evolution.size = self._schedule.sizes()
