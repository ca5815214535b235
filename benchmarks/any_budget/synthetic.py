"""Classic problems, with their optimum moved off the centre and the bounds."""

import numpy as np
from runs import Problem

from mao import problems


def best_values(n):
    return 0.2 + 0.6 * (np.arange(1, n + 1) * 0.618034 % 1)


def built_in(name, objectives, variables=None, moved=False):
    """`moved` is for a DTLZ or MaF problem whose distance variables are best at 0.5."""
    problem = problems.get(name, objectives, **({"variables": variables} if variables else {}))
    shift = np.zeros(problem.variables)
    if moved:
        shift[objectives - 1 :] = 0.5 - best_values(problem.variables - objectives + 1)

    def evaluate(x):
        # Reflected at the bounds, so that no part of the cube is flat.
        x = 1 - np.abs(1 - np.abs(x + shift)) if moved else x
        x = problem.lower + x * (problem.upper - problem.lower)
        return problem.evaluate(x), problem.evaluate_constraints(x)

    return Problem(problem.variables, evaluate, problem.front(2_000))


def zdt(number, variables, moved=False):
    """The first or second problem of Zitzler, Deb and Thiele (2000)."""
    best, power = best_values(variables - 1) * moved, 0.5 if number == 1 else 2

    def evaluate(x):
        g = 1 + 9 * np.abs(x[:, 1:] - best).mean(axis=1)
        return np.column_stack((x[:, 0], g * (1 - (x[:, 0] / g) ** power))), x[:, :0]

    f1 = np.linspace(0, 1, 2_000)
    return Problem(variables, evaluate, np.column_stack((f1, 1 - f1**power)))
