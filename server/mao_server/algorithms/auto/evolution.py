"""The default algorithm, for a front whose shape and scale are unknown.

`python benchmarks/large_budget --ablation` switches off each part in turn, to show what it is for.
"""

from dataclasses import dataclass

import numpy as np

from mao._model.arrays import Floats, Ints
from mao_server.algorithms.base import Algorithm, Candidates, Context, Population, Setting, State
from mao_server.algorithms.constraints import feasible_first
from mao_server.algorithms.options import Options, Rule, option
from mao_server.kernels.crowding import strengths, truncate
from mao_server.kernels.dominance import ranks
from mao_server.kernels.normalization import Normalization
from mao_server.kernels.variation import vary

_SCALE_RATE = 0.2
"""How far the units follow the population's ranges at each selection."""
_NEIGHBOUR_SHARE, _DIFFERENTIAL_SHARE, _REDRAW_SHARE = 0.5, 0.2, 0.1
_TOURNAMENT = 5
_NEIGHBOUR_SAMPLE = 10
"""A parent's neighbours are the nearest of this many random members."""


@dataclass(frozen=True)
class AutoOptions(Options):
    surrogate: bool | None = option(None, Rule(bool))
    batch_size: int | None = option(None, Rule(int, 2, 10_000))
    """Candidates bred at once. Left open, batches start small and grow with the results."""


class Evolution(Algorithm):
    """Ranks by dominance, truncates by shift-based density, and mixes its operators."""

    options_type = AutoOptions

    def __init__(self, setting: Setting, options: AutoOptions) -> None:
        super().__init__(setting, options)
        m = setting.objectives
        self._options = options
        self.generation_size = options.batch_size or setting.population
        # With few objectives dominance presses hard enough, and tournaments only cost spread.
        self._tournament_share = min(0.1 * (m - 2), 0.7)
        self._normalization = Normalization(np.zeros(m), np.zeros(m))
        self._strength: Ints = np.empty(0, np.int64)
        """For each member, how many points it beat in the last selection."""

    def breed(self, population: Population, context: Context) -> Candidates:
        rng, space, n = context.rng, self.setting.space, self.generation_size
        pairs = (n + 1) // 2
        parents = self._parents(pairs, rng)
        others, neighbours = self._mates(population, parents, rng)
        mates = np.where(rng.random(pairs) < _NEIGHBOUR_SHARE, neighbours[:, 0], others)
        pool = np.column_stack((parents, mates)).ravel()
        x = vary(population.x, pool, space, self._options, rng)[:n]

        # A step along the difference of two neighbours moves linked variables together.
        rows = np.flatnonzero(rng.random(n) < _DIFFERENTIAL_SHARE)
        near = population.x[neighbours[rows // 2]]
        moved = np.clip(population.x[parents[rows // 2]] + (near[:, 0] - near[:, 1]) / 2, 0, 1)
        x[rows] = np.where(space.categorical, x[rows], moved)

        # Mutation's steps are too short to win back a distant part of the front.
        rows = np.flatnonzero(rng.random(n) < _REDRAW_SHARE)
        x[rows, rng.integers(space.dimension, size=len(rows))] = rng.random(len(rows))
        return Candidates(x, np.empty((n, 0)))

    def select(
        self, population: Population, offspring: Population, notes: Floats, context: Context
    ) -> Population:
        n = self.setting.population
        pool = feasible_first(population.join(offspring), n)
        if len(pool) <= n:
            self._normalization, self._strength = (
                Normalization.robust(pool.filled),
                np.ones(len(pool), np.int64),
            )
            return pool

        z = self._normalization.normalize(pool.f, self._options.trade_off)
        rank = ranks(z)
        last_rank = np.partition(rank, n - 1)[n - 1]
        keep, last = rank < last_rank, rank == last_rank
        keep[last] = truncate(z[last], n - int(keep.sum()))
        rows = np.flatnonzero(keep)

        survivors = pool.take(rows)
        self._strength = strengths(z, rows)
        self._normalization = self._normalization.towards(
            Normalization.robust(survivors.f), _SCALE_RATE
        )
        return survivors

    def save(self) -> State:
        return {"strength": self._strength, **vars(self._normalization)}

    def load(self, state: State) -> None:
        self._strength = state["strength"]
        self._normalization = Normalization(state["origin"], state["unit"])

    def _parents(self, n: int, rng: np.random.Generator) -> Ints:
        """Members drawn at random, or as the strongest of a tournament."""
        entrants = rng.integers(len(self._strength), size=(n, _TOURNAMENT))
        contested = rng.random(n) < self._tournament_share
        parents: Ints = entrants[np.arange(n), self._strength[entrants].argmax(axis=1) * contested]
        return parents

    def _mates(
        self, population: Population, parents: Ints, rng: np.random.Generator
    ) -> tuple[Ints, Ints]:
        """For each parent any other member, and two that are near it in objective space."""
        size = len(population)
        others = (
            parents[:, None] + rng.integers(1, size, (len(parents), _NEIGHBOUR_SAMPLE))
        ) % size
        z = self._normalization.normalize(population.filled)
        offsets = z[others] - z[parents, None]
        nearest = np.einsum("ijk,ijk->ij", offsets, offsets).argsort(axis=1, kind="stable")
        return others[:, 0], np.take_along_axis(others, nearest[:, :2], axis=1)
