"""Problems in the unit cube, and `auto` run on them in memory."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import moocore
import numpy as np
from figures import kept

from mao_server.algorithms import registry
from mao_server.kernels.space import Space

cached = partial(kept, "any_budget")
REFERENCE = 1.1


@dataclass(frozen=True, eq=False)
class Problem:
    variables: int
    evaluate: Callable
    """An n x d array to n x m objectives and n x k constraints."""
    front: np.ndarray | None = None

    def share(self, f):
        """The hypervolume of these objectives over the front's, in its box up to 1.1."""
        return self._volume(f) / self._whole

    @cached_property
    def _whole(self):
        return self._volume(self.front)

    def _volume(self, f):
        return volume((f - self.front.min(axis=0)) / np.ptp(self.front, axis=0))


def volume(z):
    z = z[(z < REFERENCE).all(axis=1)]
    if z.shape[1] <= 4 or not len(z):
        return moocore.hypervolume(z, ref=REFERENCE)
    return moocore.hv_approx(z, ref=REFERENCE, nsamples=2_048)


def search(problem, budget, seed, stop=None, options=None, known=None):
    """The points in the order evaluated, and their objectives: NaN where infeasible.

    The study is told `budget`, and is left after `stop` evaluations. It is first given the results
    of the `known` points.
    """
    space, stop = Space.continuous(problem.variables), stop or budget
    m, k = (each.shape[1] for each in problem.evaluate(np.full((1, problem.variables), 0.5)))
    plan = registry.plan("auto", options or {}, space, m, None, budget)
    optimizer = registry.create(plan, space, m, k, seed, budget)
    if known is not None:
        optimizer.add(known, *problem.evaluate(known))
    batches = []
    while optimizer.spent < stop:
        ids, x = optimizer.ask()
        f, g = problem.evaluate(x)
        optimizer.tell(ids, f, g)
        batches.append((x, f, g))
    x, f, g = (np.concatenate(column)[:stop] for column in zip(*batches, strict=True))
    return x, np.where((g <= 0).all(axis=1, keepdims=True), f, np.nan)
