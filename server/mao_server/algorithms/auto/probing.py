"""A search for the design that achieves a focus, which needs no smoothness.

It probes the best design along single axes. Each probe shows what its move does to every objective
and constraint, so moves whose effects make up for each other can then be tried together.
"""

import numpy as np

from mao._model.arrays import Floats
from mao_server.algorithms.base import Population, Setting, State, nest, total_violation, unnest
from mao_server.algorithms.focus import Focus

_MOVES, _BASES = 120, 4
_SOFTNESS, _SETTLING = 0.15, 200
"""Of the achievement function: at first, and the moves after which it has halved."""
_SHORTEST_STEP = 0.02
_LENGTHS, _OFFERED = (3, 6, 12, 2), 0.6
"""Combinations have up to so many moves. All but the first choose among a share of the moves."""


class Probing:
    def __init__(self, setting: Setting, focus: Focus) -> None:
        self._space, self._focus = setting.space, focus
        self._bases = Population.empty(setting)
        """The best design, and the last few before it, whose probes may still be pending."""
        self._moves: Floats = np.empty((0, 3))
        """The newest: each one's axis, and the values before and after."""
        self._effects: Floats = np.empty((0, setting.objectives + setting.constraints))
        self._seen = 0

    @property
    def best(self) -> Population:
        return self._bases.take(slice(1))

    def probes(self, n: int, rng: np.random.Generator) -> Floats:
        x, rows = self.best.x.repeat(n, axis=0), np.arange(n)
        axes = rng.integers(self._space.dimension, size=n)
        own, step = x[rows, axes], _SHORTEST_STEP ** rng.random(n) * rng.standard_normal(n)
        blocked = own == np.clip(own + step, 0, 1)
        moved = np.clip(own + np.where(blocked, -step, step), 0, 1)
        x[rows, axes] = np.where(self._space.categorical[axes], rng.random(n), moved)
        return x

    def combinations(self, n: int, rng: np.random.Generator) -> Floats:
        """Up to n points, each with several moves that promise a gain if their effects add up."""
        axes = self._moves[:, 0].astype(np.intp)
        applicable = self._moves[:, 1] == self.best.x[0, axes]
        found = []
        for number in range(n if self.best.simulated[0] else 0):
            x, values = self.best.x[0].copy(), np.hstack((self.best.f, self.best.g))
            free = applicable & (rng.random(len(axes)) < (_OFFERED if number else 1))
            for _ in range(_LENGTHS[number % len(_LENGTHS)]):
                moves = np.flatnonzero(free)
                options = np.vstack((values, values + self._effects[moves]))
                if not (choice := self._best_row(*np.hsplit(options, [self.best.f.shape[1]]))):
                    break
                move, values = moves[choice - 1], options[choice : choice + 1]
                x[axes[move]] = self._moves[move, 2]
                free &= axes != axes[move]
            if np.count_nonzero(x != self.best.x[0]) > 1:
                found.append(x)
        rows = np.reshape(found, (-1, self._space.dimension))
        return rows[np.sort(np.unique(rows, axis=0, return_index=True)[1])]

    def observe(self, members: Population, results: Population) -> None:
        """A result that is one axis from a recent best design shows a move, whoever bred it."""
        left = np.ones(len(results), np.bool_)
        for base in map(self._bases.take, np.arange(len(self._bases))[:, None]):
            differs = results.x != base.x
            effects = np.hstack((results.f - base.f, results.g - base.g))
            probes = left & (differs.sum(axis=1) == 1) & ~np.isnan(effects).any(axis=1)
            axes, left = differs[probes].argmax(axis=1), left & ~probes
            moves = np.column_stack((axes, base.x[0, axes], results.x[probes, axes]))
            self._moves = np.vstack((self._moves, moves))[-_MOVES:]
            self._effects = np.vstack((self._effects, effects[probes]))[-_MOVES:]
        self._seen += int(np.count_nonzero(~left))
        pool = members.join(results).join(self.best)
        best = pool.take(np.array([self._best_row(pool.filled, pool.g)]))
        self._bases = best.join(self._bases.take(self._bases.ids != best.ids)).take(slice(_BASES))

    def save(self) -> State:
        arrays = {"moves": self._moves, "effects": self._effects, "seen": np.array([self._seen])}
        return arrays | nest("bases", self._bases.save())

    def load(self, state: State) -> None:
        self._moves, self._effects = state["moves"], state["effects"]
        self._seen, self._bases = int(state["seen"][0]), Population(**unnest("bases", state))

    def _best_row(self, f: Floats, g: Floats) -> int:
        softness = _SOFTNESS / (1 + self._seen / _SETTLING)
        return int(np.lexsort((self._focus.value(f, softness), total_violation(g)))[0])
