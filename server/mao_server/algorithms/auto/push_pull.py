"""A second population, which crosses infeasible regions and then returns to feasible ones.

It first ignores the constraints, until it has stalled. Then each member holds a niche of the front
that it has reached, and gives way only to a less violating point of that niche. The two phases are
those of Fan et al., "Push and pull search for solving constrained multi-objective optimization
problems", 2019. Their pull follows a timetable, which needs a budget; this one repeats.
"""

from dataclasses import replace

import numpy as np

from mao._model.arrays import Floats, Ints
from mao_server.algorithms.auto.evolution import AutoOptions, Evolution
from mao_server.algorithms.base import Candidates, Context, Population, Setting, State, nest, unnest
from mao_server.kernels.normalization import Normalization

_WINDOW, _WINDOW_SHARE = 20, 0.12
"""A window is so many generations, or this share of all results so far if that is more."""
_STALL = 0.005
"""The push ends with a window that gains less than this share of the objectives' ranges."""
_FARTHEST, _CHUNK = 10.0, 500
_PULL, _FEASIBLE = 200, 0.95
"""The pull ends after so many generations, or when this share of the members is feasible."""
_REST = 0.15
"""Then it rests for this share of all results so far."""


class PushPull:
    """Its members have one constraint, which is their total violation."""

    def __init__(self, setting: Setting, options: AutoOptions) -> None:
        m = setting.objectives
        self._evolution = Evolution(replace(setting, constraints=0), options)
        self._members = self._pushed = Population.empty(replace(setting, constraints=1))
        """There are no members during a rest. The pushed ones are those at the end of the last
        push, from which the next goes on."""
        self._pulling = False
        self._scale = Normalization(np.zeros(m), np.ones(m))
        """The objectives' ranges at the start of the window, or of the pull."""
        self._mark = np.inf
        """The members' `_level` at the start of the window."""
        self._due = 0
        """The number of results at which the window, the pull or the rest ends."""

    @property
    def active(self) -> bool:
        """Whether it has anything that the main population lacks."""
        return len(self._members) > 1 and bool(self._members.g.any())

    def propose(self, n: int, context: Context) -> Candidates:
        self._evolution.generation_size = n
        return self._evolution.breed(self._members, context)

    def observe(
        self,
        population: Population,
        offspring: Population,
        size: int,
        results: int,
        context: Context,
    ) -> None:
        """Select from a generation, whoever bred it. `population` is the main one before it."""
        if not len(self._members):
            if results < self._due:
                return
            offspring = population.join(offspring)
            self._members = self._pushed.take(~np.isin(self._pushed.ids, offspring.ids))
        offspring = replace(offspring, g=offspring.violation[:, None])
        if not offspring.simulated.all():
            offspring = offspring.take(offspring.simulated)
        pool = self._members.join(offspring)
        if self._pulling:
            self._members = pool.take(self._best_of_each_niche(pool))
            if results >= self._due or (self._members.g == 0).mean() >= _FEASIBLE:
                self._rest(results)
        elif len(pool):
            self._members = pool.take(self._best_regardless(pool, size, context))
            if results >= self._due:
                self._end_window(results, size)

    def save(self) -> State:
        return {
            "phase": np.array([self._pulling, self._due, self._mark]),
            **nest("scale", vars(self._scale)),
            **nest("members", self._members.save()),
            **nest("pushed", self._pushed.save()),
            **nest("evolution", self._evolution.save()),
        }

    def load(self, state: State) -> None:
        pulling, due, self._mark = state["phase"].tolist()
        self._pulling, self._due = bool(pulling), int(due)
        self._scale = Normalization(**unnest("scale", state))
        self._members = Population(**unnest("members", state))
        self._pushed = Population(**unnest("pushed", state))
        self._evolution.load(unnest("evolution", state))

    def _best_regardless(self, pool: Population, size: int, context: Context) -> Ints:
        numbered = Population(np.arange(len(pool)), pool.x, pool.f, pool.g[:, :0])
        self._evolution.size = size
        return self._evolution.select(numbered.take(slice(0)), numbered, numbered.g, context).ids

    def _best_of_each_niche(self, pool: Population) -> Ints:
        """A niche is the line through a pushed point along which all objectives grow alike.

        The members come first in the pool, and keep their niches. Each other point is in the one
        that is nearest. Of two that violate alike, the one that is less far along wins.
        """
        anchors, z = (self._scale.normalize(each.f) for each in (self._pushed, pool))
        lines, n = anchors - anchors.mean(axis=1, keepdims=True), len(anchors)
        lengths, parts = (lines**2).sum(axis=1), np.split(z[n:], range(_CHUNK, len(z) - n, _CHUNK))
        nearest = [(lengths - 2 * part @ lines.T).argmin(axis=1) for part in parts]
        niches = np.concatenate((np.arange(n), *nearest))
        order = np.lexsort(((z - anchors[niches]).max(axis=1), pool.g[:, 0], niches))
        best: Ints = order[niches[order].searchsorted(np.arange(n))]
        return best

    def _end_window(self, results: int, size: int) -> None:
        f = self._members.f
        gain = self._mark - self._level(f)
        self._scale = Normalization.robust(f)
        self._due = results + max(_WINDOW * size, int(_WINDOW_SHARE * results))
        self._mark = self._level(f)
        if gain < _STALL:
            self._pushed, self._pulling, self._due = self._members, True, results + _PULL * size

    def _level(self, f: Floats) -> float:
        """It falls as the points advance, and as they spread."""
        z = self._scale.normalize(f, limit=_FARTHEST)
        return float(z.mean() + z.min(axis=0).mean())

    def _rest(self, results: int) -> None:
        self._members, self._pulling = self._members.take(slice(0)), False
        self._mark, self._due = np.inf, int(results * (1 + _REST))
