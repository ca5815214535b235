"""Classic problems, with their optimum moved off the centre and the bounds."""

import numpy as np
from runs import Problem

from mao import problems


def best_values(n):
    return 0.2 + 0.6 * (np.arange(1, n + 1) * 0.618034 % 1)


def built_in(name, objectives, variables=None, moved=False):
    """`moved` is for DTLZ2 and MaF1, whose fronts are scaled by one plus a squared distance."""
    problem = problems.get(name, objectives, **({"variables": variables} if variables else {}))
    best = best_values(problem.variables - objectives + 1)

    def evaluate(x):
        x, factor = problem.lower + x * (problem.upper - problem.lower), 1.0
        if moved:
            factor += ((x[:, objectives - 1 :] - best) ** 2).sum(axis=1, keepdims=True)
            x[:, objectives - 1 :] = 0.5
        return factor * problem.evaluate(x), problem.evaluate_constraints(x)

    return Problem(problem.variables, evaluate, problem.front(30_000))


def zdt(number, variables, moved=False):
    """The first or second problem of Zitzler, Deb and Thiele (2000)."""
    best, power = best_values(variables - 1) * moved, 0.5 if number == 1 else 2

    def evaluate(x):
        g = 1 + 9 * np.abs(x[:, 1:] - best).mean(axis=1)
        return np.column_stack((x[:, 0], g * (1 - (x[:, 0] / g) ** power))), x[:, :0]

    f1 = np.linspace(0, 1, 2_000)
    return Problem(variables, evaluate, np.column_stack((f1, 1 - f1**power)))


def rotated(variables):
    """A straight front, from which a rotated bowl rises with curvatures a factor of ten apart."""
    n = variables - 1
    turn = (
        np.linalg.qr(np.random.default_rng(0).normal(size=(n, n)))[0]
        * np.logspace(-0.5, 0.5, n) ** 0.5
    )

    def evaluate(x):
        distance = (((x[:, 1:] - best_values(n)) @ turn) ** 2).sum(axis=1, keepdims=True)
        return np.column_stack((x[:, 0], 1 - x[:, 0])) + distance, x[:, :0]

    return Problem(variables, evaluate, np.linspace([0, 1], [1, 0], 2_000))
