"""Small budgets where little of the space is feasible, or where most of it crashes."""

from functools import partial

import moocore
import numpy as np
from figures import header, row
from runs import Problem, cached, search


def slab(x):
    """Within 0.01 of a plane, told as an absolute value. The best hypervolume is 3.83."""
    x = 2 * x - 1
    return (x[:, :2] - 0.8) ** 2 + x[:, 2:] ** 2, np.abs(x.sum(axis=1, keepdims=True) - 0.5) - 0.01


def shell(x):
    """A curved equality, as two limits 0.002 apart."""
    u = 2 * x - 1
    return slab(x)[0], ((u**2).sum(axis=1, keepdims=True) - 0.5) * [1, -1] - 1e-3


def crashing(objectives):
    """It runs only in a box around the centre, which is a thousandth of the space."""

    def evaluate(x):
        works = (np.abs(x - 0.5) <= 0.25).all(axis=1, keepdims=True)
        return np.where(works, np.column_stack(objectives(x.T)), np.nan), x[:, :0]

    return Problem(10, evaluate)


def box(x):
    """One design in 600 is feasible, and the limit has kinks that a smooth model misses."""
    f = np.column_stack((x[:, 0], x[:, 1] - x[:, 0]))
    return f, np.abs(x - 0.7).max(axis=1, keepdims=True) - 0.1


BOX = Problem(4, box)
THIN = {"a slab": Problem(3, slab), "a curved shell": Problem(3, shell)}
CRASHING = {
    "crashes, front inside": crashing(
        lambda x: np.add([x[0], 1 - x[0]], ((x[1:] - 0.5) ** 2).sum(0))
    ),
    "crashes, ends outside": crashing(lambda x: [(x**2).sum(0), ((x - 1) ** 2).sum(0)]),
    "crashes, front in a corner": crashing(lambda x: [x[0], 1 - x[0] + x[1:].sum(0)]),
}


def hypervolume(problem, seed):
    f = search(problem, 300, seed)[1]
    return moocore.hypervolume(f[~np.isnan(f[:, 0])], ref=2)


def completed(problem, seed):
    f = search(problem, 200, seed, known=np.full((1, problem.variables), 0.5))[1]
    return int(np.count_nonzero(~np.isnan(f[:, 0])))


def main(seeds):
    header("problem", "measure", "mean", "worst seed")
    for problems, measure, what, digits in [
        (THIN, hypervolume, "hypervolume after 300", 2),
        ({"a small box": BOX}, completed, "feasible of 200", 0),
        (CRASHING, completed, "completed of 200", 0),
    ]:
        for name, problem in problems.items():
            runs = [cached(f"{name}-{seed}", partial(measure, problem, seed)) for seed in seeds]
            row(name, what, f"{np.mean(runs):.{digits}f}", f"{min(runs):.{digits}f}")
