"""Ranks a generation under constraints, by an augmented Lagrangian.

Ranking feasible points first makes a distribution shrink against an active constraint, or across a
thin band, before it has reached the optimum. The Lagrangian is smooth there.
"""

import numpy as np

from mao._model.arrays import Bools, Floats, Ints
from mao_server.algorithms.base import total_violation

_RATE = 0.3
"""The share of the usual step that the multipliers take, as a generation's mean is noisy."""


def flags(g: Floats) -> Bools:
    """The columns that say nothing of how far inside a point is, such as true or false."""
    is_flag: Bools = (g == 0).any(axis=0) & ~(g < 0).any(axis=0)
    return is_flag


def rank(f: Floats, g: Floats, repairs: Floats, multipliers: Floats) -> tuple[Ints, Floats]:
    """The rows, best first, and the multipliers for the next generation.

    `repairs` says how far each sample was moved before it was evaluated, in typical steps. Rows
    that break a flag or have no objective come last, by violation, and failures after those.
    """
    violation = total_violation(g)
    flag = flags(g)
    usable = ~np.isnan(f) & ~np.isnan(g).any(axis=1) & ~(g[:, flag] > 0).any(axis=1)
    merit = np.where(violation > 0, violation, np.inf)
    if usable.any():
        f, g = f[usable], g[usable]
        spread = _spread(f + g @ multipliers) or _spread(f) or 1.0
        widths = g.std(axis=0)
        varies = widths > 1e-100
        # One standard deviation of a constraint costs about as much as one of the objective.
        penalties = spread / np.where(varies, widths, 1.0) ** 2 * varies
        slack = np.divide(multipliers, penalties, out=np.zeros(len(widths)), where=penalties > 0)
        excess = np.maximum(g, -slack)
        with np.errstate(over="ignore", invalid="ignore"):
            value = f + excess @ multipliers + excess**2 @ penalties / 2
            merit[usable] = value + spread * repairs[usable] ** 2
            pull = penalties * np.clip(g.mean(axis=0), -3 * widths, 3 * widths)
        multipliers = np.clip(multipliers + _RATE * pull, 0, 1e150)
    return np.lexsort((repairs, merit, ~usable)), multipliers


def _spread(values: Floats) -> float:
    """Near the standard deviation of normal values, and blind to penalties among the worst."""
    ordered = np.sort(values)
    return float(ordered[len(values) // 2] - ordered[len(values) // 8])
