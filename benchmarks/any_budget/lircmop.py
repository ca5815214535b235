"""LIR-CMOP1-14: thin feasible bands and infeasible barriers, in 30 variables.

Fan, Li, Cai, Huang, Fang, You, Mo, Wei and Goodman, Soft Computing 23, 2019.
"""

from functools import partial
from pathlib import Path

import numpy as np
from figures import header, row
from runs import Problem, cached, search

from mao import metrics
from mao_server.analysis.front import merge_front
from mao_server.analysis.representatives import representatives

FRONTS = Path(__file__).parents[3] / "shared" / "data" / "lircmop_fronts.npz"
VARIABLES, BUDGET, POINTS = 30, 300_000, 300
TUNED_ON = 1, 4, 5, 8, 9, 11, 13
PPS = 6.41, 4.67, 8.55, 4.68, 1.84, 2.49, 2.80, 2.78, 99.4, 2.11, 2.83, 27.0, 64.6, 64.2
"""The IGD of push and pull search (Fan et al., 2019), in thousandths."""
CONCAVE = 1, 3, 6, 8, 9, 12
_THREE = (1.2, 1.2, 2, 6), (2.25, 2.25, 2.5, 12), (3.5, 3.5, 2.5, 10)
ELLIPSES = {
    5: ((1.6, 1.6, 2, 4), (2.5, 2.5, 2, 8)),
    6: ((1.8, 1.8, 2, 8), (2.8, 2.8, 2, 8)),
    7: _THREE,
    8: _THREE,
    9: ((1.4, 1.4, 1.5, 6),),
    10: ((1.1, 1.2, 2, 4),),
    11: ((1.2, 1.2, 1.5, 5),),
    12: ((1.6, 1.6, 1.5, 6),),
}
"""Forbidden regions of objective space: each one's centre and axes."""
WAVES = {9: 2.0, 10: 1.0, 11: 2.1, 12: 2.5}


def two_objectives(number, x):
    t = x[:, :1]
    angles = (
        np.pi
        / 2
        * t
        * (np.arange(1, VARIABLES + 1) / VARIABLES if number > 4 else np.ones(VARIABLES))
    )
    odd, even = x[:, 2::2] - np.sin(angles[:, 2::2]), x[:, 1::2] - np.cos(angles[:, 1::2])
    distance = np.column_stack(((odd**2).sum(axis=1), (even**2).sum(axis=1)))
    shape = np.hstack((t, 1 - t ** (2 if number in CONCAVE else 0.5)))
    if number <= 4:
        bands = (distance - 0.51) * (distance - 0.5)
        stripes = [0.5 - np.sin(20 * np.pi * t)] * (number > 2)
        return shape + distance, np.hstack((bands, *stripes))
    f = shape + 10 * distance + 0.7057 if number <= 8 else 1.7057 * shape * (10 * distance + 1)
    along, across = (f[:, 0] + f[:, 1]) / 2**0.5, (f[:, 0] - f[:, 1]) / 2**0.5
    g = [
        0.1 - ((along - (p + q) / 2**0.5) / a) ** 2 - ((across - (p - q) / 2**0.5) / b) ** 2
        for p, q, a, b in ELLIPSES[number]
    ]
    if number in WAVES:
        g.append(WAVES[number] - along + np.sin(4 * np.pi * across))
    return f, np.column_stack(g)


def three_objectives(number, x):
    radius = 1.7057 + 10 * ((x[:, 2:] - 0.5) ** 2).sum(axis=1, keepdims=True)
    up, round_ = np.pi / 2 * x[:, :2].T
    f = np.column_stack((np.cos(up) * np.cos(round_), np.cos(up) * np.sin(round_), np.sin(up)))
    inner, outer = np.array([(4, 9), (3.24, 3.61), (2.56, 3.0625)][: number - 11]).T
    return radius * f, (radius**2 - inner) * (outer - radius**2)


def problem(number):
    evaluate = partial(two_objectives if number < 13 else three_objectives, number)
    with np.load(FRONTS) as fronts:
        return Problem(VARIABLES, evaluate, fronts[f"lircmop{number}"])


def ratio(number, seed):
    """The IGD of what `front(size=300, scales=1)` gives, over that of PPS."""
    chosen = problem(number)
    f = search(chosen, BUDGET, seed)[1]
    f = f[~np.isnan(f[:, 0])]
    if not len(f):
        return np.inf
    f = f[merge_front(f[:0], f)[1]]
    if len(f) > POINTS:
        f = f[representatives(f, POINTS, scales=np.ones(f.shape[1]))]
    return 1000 * metrics.igd(f, chosen.front) / PPS[number - 1]


def main(seeds):
    if not FRONTS.exists():
        raise SystemExit(f"LIR-CMOP needs the reference fronts of jMetalPy in {FRONTS}")
    header("problem", "PPS's IGD", "mean ratio", "worst seed's ratio")
    within = 0
    for number in range(1, 15):
        ratios = [cached(f"lircmop{number}-{seed}", partial(ratio, number, seed)) for seed in seeds]
        label = f"LIR-CMOP{number}" + " (held out)" * (number not in TUNED_ON)
        row(label, f"{PPS[number - 1] / 1000:.5f}", f"{np.mean(ratios):.2f}", f"{max(ratios):.2f}")
        within += np.mean(ratios) <= 2
    print(f"\nWithin twice PPS's IGD on {within} of 14 (target: 10).")
