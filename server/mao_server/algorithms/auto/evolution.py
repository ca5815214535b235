"""The evolution at the heart of `auto`, for a front whose shape and scale are unknown.

`python benchmarks/large_budget --ablation` switches off each part in turn, to show what it is for.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mao._model.arrays import Bools, Floats, Ints
from mao_server.algorithms.auto.operators import make_children
from mao_server.algorithms.base import Algorithm, Candidates, Context, Population, Setting, State
from mao_server.algorithms.constraints import feasible_first
from mao_server.algorithms.options import Options, OptionValue, Rule, option
from mao_server.kernels.crowding import strengths, truncate, truncate_by_area
from mao_server.kernels.dominance import ranks
from mao_server.kernels.normalization import Normalization

_OPEN = "auto"
_SCALE_RATE = 0.2
"""How far the units follow the population's ranges at each selection."""
_TOURNAMENT = 5
_STRONG = 0.1
"""A strong member beat this share of a population's worth of points."""
_END_SHARE = 0.3
"""Divided by the objectives: the share of parents that are the best in one, to widen the front."""
_BUNCHED = 0.1
_SHARES = (0.4, 0.25, 0.25, 0.1), (0.7, 0.15, 0.05, 0.1)
"""Of crossover, differences, interpolation and redraws: with two objectives, and otherwise."""


@dataclass(frozen=True)
class AutoOptions(Options):
    surrogate: bool | None = option(None, Rule(bool, choices=(_OPEN,)))
    batch_size: int | None = option(None, Rule(int, 2, 10_000))
    """Candidates bred at once. Left open, batches start small and grow with the results."""

    @classmethod
    def parse(cls, given: Mapping[str, object]) -> Self:
        parsed = super().parse(given)
        return replace(parsed, surrogate=None) if given.get("surrogate") == _OPEN else parsed

    def as_dict(self) -> dict[str, OptionValue]:
        """Programs may rely on a definition always having `surrogate`."""
        return {"surrogate": _OPEN} | super().as_dict()


class Evolution(Algorithm):
    """Ranks by dominance, truncates the last front where it is crowded, and mixes its operators."""

    options_type = AutoOptions

    def __init__(self, setting: Setting, options: AutoOptions) -> None:
        super().__init__(setting, options)
        m = setting.objectives
        self.generation_size = options.batch_size or setting.population
        self.size = setting.population
        """The members that a selection keeps."""
        self._options = options
        # With few objectives dominance presses hard enough, and tournaments only cost spread.
        self._tournament_share = min(0.1 * (m - 2), 0.7)
        self._truncate = truncate_by_area if m == 2 else truncate
        self._odds = np.cumsum(_SHARES[m != 2])[:-1]
        self._normalization = Normalization(np.zeros(m), np.zeros(m))
        self._strength: Ints = np.empty(0, np.int64)
        """For each member, how many points it beat in the last selection."""

    def breed(self, population: Population, context: Context) -> Candidates:
        rng, n = context.rng, self.generation_size
        z = self._normalization.normalize(population.filled)
        x = self._children(population.x, z, self._parents(z, n, rng), rng)
        return Candidates(x, np.empty((n, 0)))

    def select(
        self, population: Population, offspring: Population, notes: Floats, context: Context
    ) -> Population:
        n = self.size
        pool = feasible_first(population.join(offspring), n)
        if len(pool) <= n:
            self._normalization = Normalization.robust(pool.filled)
            self._strength = np.ones(len(pool), np.int64)
            return pool

        z = self._normalization.normalize(pool.f, self._options.trade_off)
        rank = ranks(z)
        if z.shape[1] > 3 and 2 * np.count_nonzero(self._strength > _STRONG * n) > n:
            rank[_strays(z)] += len(z)
        last_rank = np.partition(rank, n - 1)[n - 1]
        keep, last = rank < last_rank, rank == last_rank
        keep[last] = self._truncate(z[last], n - int(keep.sum()))
        rows = np.flatnonzero(keep)

        survivors = pool.take(rows)
        self._strength = strengths(z, rows) if self._tournament_share > 0 else np.ones(n, np.int64)
        self._normalization = self._normalization.towards(
            Normalization.robust(survivors.f), _SCALE_RATE
        )
        return survivors

    def save(self) -> State:
        return {"strength": self._strength, **vars(self._normalization)}

    def load(self, state: State) -> None:
        self._strength = state["strength"]
        self._normalization = Normalization(state["origin"], state["unit"])

    def _children(self, x: Floats, z: Floats, parents: Ints, rng: np.random.Generator) -> Floats:
        operators = self._odds.searchsorted(rng.random(len(parents)))
        return make_children(x, z, parents, operators, self.setting.space, self._options, rng)

    def _parents(self, z: Floats, n: int, rng: np.random.Generator) -> Ints:
        """Members drawn at random, as the strongest of a tournament, or as an end of the front."""
        m, draws = z.shape[1], rng.random(n)
        if self._tournament_share > 0:
            entrants = rng.integers(len(z), size=(n, _TOURNAMENT))
            contested = draws > 1 - self._tournament_share
            parents: Ints = entrants[
                np.arange(n), self._strength[entrants].argmax(axis=1) * contested
            ]
        else:
            parents = rng.integers(len(z), size=n)
        if m > 1:
            rows = np.flatnonzero(draws < _END_SHARE / m)
            parents[rows] = z.argmin(axis=0)[(draws[rows] * m**2 / _END_SHARE).astype(np.int64) % m]
        return parents


def _strays(z: Floats) -> Bools:
    """The points that beat no other.

    Beside members that each beat many, such a point is undominated only for being far off, and its
    children would crowd out a thin front. But where most points are bunched at an objective's best
    value, it is the way to the rest of the front.
    """
    low, middle, high = np.sort(z, axis=0)[[0, len(z) // 2, 9 * len(z) // 10]]
    bunched = (middle - low <= _BUNCHED * (high - low)).any()
    strays: Bools = (strengths(z, np.arange(len(z))) == 1) & ~bunched
    return strays
