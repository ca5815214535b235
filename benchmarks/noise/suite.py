"""Noisy problems in the unit cube. `HELD_OUT` was fixed before any tuning."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import moocore
import numpy as np

from mao import problems

REFERENCE = 1.1


def normal(truth, rng):
    return 0.1 * rng.standard_normal(truth.shape)


def heavy_tailed(truth, rng):
    return 0.1 * rng.standard_t(3, truth.shape) / 3**0.5


def proportional(truth, rng):
    return (0.02 + 0.15 * truth) * rng.standard_normal(truth.shape)


def second_only(truth, rng):
    return normal(truth, rng) * (np.arange(truth.shape[1]) > 0)


@dataclass(frozen=True, eq=False)
class Problem:
    """Its front spans about 0 to 1 in each objective, so the usual noise is a tenth of that."""

    variables: int
    objectives: int
    truth: Callable
    """Points to their objectives and then their constraints, which are met when <= 0."""
    find_front: Callable
    noise: Callable = normal
    constraints: int = 0
    levels: int = 0
    """If not 0, each variable takes only so many values."""

    def draw(self, x, rng):
        truth = self.truth(x)
        return truth + self.noise(truth, rng)

    @cached_property
    def front(self):
        return self.find_front()

    def share(self, truth):
        """The hypervolume of the truly feasible rows over the front's, in its box up to 1.1.

        With one objective it is 1 less the distance to the optimum.
        """
        f = truth[(truth[:, self.objectives :] <= 0).all(axis=1), : self.objectives]
        if self.objectives == 1:
            return float(1 - (f - self.front).min(initial=1))
        low, span = self.front.min(axis=0), np.ptp(self.front, axis=0)
        return _volume((f - low) / span) / _volume((self.front - low) / span)


def _volume(z):
    z = z[(z < REFERENCE).all(axis=1)]
    if z.shape[1] <= 3 or not len(z):
        return float(moocore.hypervolume(z, ref=REFERENCE))
    return float(moocore.hv_approx(moocore.filter_dominated(z), ref=REFERENCE, nsamples=16_384))


def _best(n):
    """Values away from both the centre and the bounds."""
    return 0.2 + 0.6 * (np.arange(1, n + 1) * 0.618034 % 1)


def dtlz2(objectives, variables, moved=False, **more):
    problem, shift = problems.get("dtlz2", objectives, variables=variables), np.zeros(variables)
    shift[objectives - 1 :] = (0.5 - _best(variables - objectives + 1)) * moved

    def truth(x):
        return problem.evaluate(1 - np.abs(1 - np.abs(x + shift)))

    return Problem(variables, objectives, truth, lambda: problem.front(2_000), **more)


def zdt(number, variables, moved=False, **more):
    """The first or second problem of Zitzler, Deb and Thiele (2000)."""
    best, power = _best(variables - 1) * moved, 0.5 if number == 1 else 2
    f1 = np.linspace(0, 1, 2_000)

    def truth(x):
        g = 1 + 9 * np.abs(x[:, 1:] - best).mean(axis=1)
        return np.column_stack((x[:, 0], g * (1 - (x[:, 0] / g) ** power)))

    return Problem(variables, 2, truth, lambda: np.column_stack((f1, 1 - f1**power)), **more)


def rugged(variables, levels, objectives, seed):
    """A grid on which each design has an offset of its own, which no model can learn."""
    smooth = dtlz2(objectives, variables, moved=True)
    shape = (levels,) * variables
    offsets = 0.1 * np.random.default_rng(seed).standard_normal((*shape, objectives))

    def truth(x):
        return smooth.truth(x) + offsets[*(x * levels).astype(int).T]

    def find_front():
        cells = np.indices(shape).reshape(variables, -1).T
        return moocore.filter_dominated(truth((cells + 0.5) / levels))

    return Problem(variables, objectives, truth, find_front, levels=levels)


def constrained():
    """DTLZ2 with a noisy constraint that cuts off one end of its front."""
    plain = dtlz2(2, 6, moved=True)

    def truth(x):
        f = plain.truth(x)
        return np.column_stack((f, f[:, 0] - f[:, 1] - 0.5))

    return Problem(6, 2, truth, lambda: (f := plain.front)[f[:, 0] - f[:, 1] <= 0.5], constraints=1)


def bowl(variables, rotated):
    """One objective: a quadratic, whose axes may be turned and stretched."""
    axes = np.eye(variables)
    if rotated:
        axes = np.linalg.qr(np.random.default_rng(0).standard_normal(axes.shape))[0]
        axes = axes * np.geomspace(0.5, 3, variables)

    def truth(x):
        return (((x - _best(variables)) @ axes) ** 2).sum(axis=1, keepdims=True)

    return Problem(variables, 1, truth, lambda: np.zeros((1, 1)))


TUNING = {
    "dtlz2-moved": dtlz2(3, 8, moved=True),
    "dtlz2": dtlz2(3, 8),
    "zdt1": zdt(1, 10),
    "zdt1-moved": zdt(1, 10, moved=True),
    "rugged-4096": rugged(4, 8, 2, seed=1),
    "rugged-64": rugged(2, 8, 2, seed=2),
    "bowl": bowl(6, rotated=False),
}
HELD_OUT = {
    "zdt2-moved-exact-f1": zdt(2, 6, moved=True, noise=second_only),
    "dtlz2-5-proportional": dtlz2(5, 9, moved=True, noise=proportional),
    "dtlz2-heavy-tails": dtlz2(2, 6, moved=True, noise=heavy_tailed),
    "constrained": constrained(),
    "rugged-1000": rugged(3, 10, 3, seed=3),
    "bowl-rotated": bowl(8, rotated=True),
}
PROBLEMS = TUNING | HELD_OUT
