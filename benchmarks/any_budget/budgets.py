"""Whether a larger budget ever gives less, and whether it slows the start."""

from functools import partial

import numpy as np
from figures import header, row
from runs import cached, search
from synthetic import built_in, zdt

TUNED_ON = {
    "zdt1": partial(zdt, 1, 30),
    "zdt1-moved": partial(zdt, 1, 30, moved=True),
    "dtlz2-5-moved": partial(built_in, "dtlz2", 5, moved=True),
    "dtlz1-3": partial(built_in, "dtlz1", 3),
    "wfg4-3": partial(built_in, "wfg4", 3),
}
HELD_OUT = {
    "zdt2-moved": partial(zdt, 2, 12, moved=True),
    "maf1-4-moved": partial(built_in, "maf1", 4, moved=True),
    "wfg9-3": partial(built_in, "wfg9", 3),
    "c2-dtlz2-3": partial(built_in, "c2-dtlz2", 3),
    "wfg7-2": partial(built_in, "wfg7", 2),
}
MODELLED = 250, 500, 1_000, 2_000, 2_100, 4_000, 8_000, 16_000, 32_000, 49_999
CHEAP = 50_000, 64_000
EARLY = 300


def measure(problem, seed):
    """The shares at every budget, and those after 300 evaluations under three plans.

    One run serves all the budgets on one side of the threshold. The three plans are run apart, and
    their candidates must be those of the long run.
    """
    (x, f), cheap = search(problem, MODELLED[-1], seed), search(problem, CHEAP[-1], seed)[1]
    early = [search(problem, budget, seed, EARLY) for budget in (EARLY, 5_000, None)]
    if not all(np.array_equal(points, x[:EARLY]) for points, _ in early):
        raise SystemExit("the candidates depend on the budget, so one run cannot serve several")
    found = [f[:stop] for stop in MODELLED] + [cheap[:stop] for stop in CHEAP]
    return [problem.share(each) for each in found + [values for _, values in early]]


def main(seeds):
    budgets = MODELLED + CHEAP
    header("problem", *(f"{n:,}" for n in budgets), "largest loss", "in any seed", "unplanned")
    for name, make in (TUNED_ON | HELD_OUT).items():
        runs = np.array(
            [cached(f"{name}-{seed}", partial(measure, make(), seed)) for seed in seeds]
        )
        shares, early = runs[:, : len(budgets)], runs[:, len(budgets) :].mean(axis=0)
        means = shares.mean(axis=0)
        row(
            name + " (held out)" * (name in HELD_OUT),
            *(f"{share:.3f}" for share in means),
            f"{loss(means):.1%}",
            f"{max(map(loss, shares)):.1%}",
            f"{early[1:].min() / early[0]:.2f}" if early[0] else "-",
        )


def loss(shares):
    """The most by which any budget falls below a smaller one."""
    best = np.maximum.accumulate(shares)
    return float(((best - shares) / np.maximum(best, 1e-12)).max())
