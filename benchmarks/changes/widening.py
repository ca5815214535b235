"""A study whose bounds are widened halfway, beside a new one that is given the remaining half."""

import moocore
import numpy as np
from figures import header, kept, row
from small_budget import engineering

import mao

BUDGETS = 200, 1_000
STARTS = {"all ranges 30%": (0.3,), "every third 50%": (0.5, 1, 1)}
"""The shares of the ranges, from their lower ends, that the study has at first."""


def built_in(name, objectives):
    problem = mao.problems.get(name, objectives=objectives)
    return engineering.Design(
        lambda x: (problem.evaluate(x), problem.evaluate_constraints(x)),
        list(zip(problem.lower, problem.upper, strict=True)),
    )


PROBLEMS = {
    "dtlz2-3": built_in("dtlz2", 3),
    "dtlz7-3": built_in("dtlz7", 3),
    "wfg4-3": built_in("wfg4", 3),
    "crashworthiness": engineering.crashworthiness,
    "welded-beam": engineering.welded_beam,
    "side-impact": engineering.side_impact,
}


def ranges(design, shares):
    low, high = np.transpose(design.bounds)
    high = high - (1 - np.resize(shares, len(low))) * (high - low)
    return {f"x{i}": bounds for i, bounds in enumerate(zip(low, high, strict=True))}


def create(client, design, shares, **settings):
    f, g = design.evaluate(np.mean(design.bounds, axis=1)[None])
    objectives, constraints = ([f"{k}{i}" for i in range(v.size)] for k, v in (("f", f), ("g", g)))
    return client.study(
        "s", ranges(design, shares), objectives, constraints=constraints, **settings
    )


def front(design, budget, seed, shares):
    """With `shares` of 1 it is the new study."""
    with mao.connect(":memory:") as client:
        study = create(client, design, shares, budget=budget // 2, seed=seed)
        for half in range(1 if shares == 1 else 2):
            if half:
                study.update(variables=ranges(design, 1.0), budget=budget)
            while batch := study.ask():
                study.tell(batch, *design.evaluate(batch.x))
        return study.front().f


def ratios(design, budget, seeds):
    """For each start and seed, the hypervolume over the new studies' mean."""
    starts = [1, *STARTS.values()]
    fronts = [front(design, budget, seed, shares) for shares in starts for seed in seeds]
    best = moocore.filter_dominated(np.vstack(fronts))
    scaled = [(f - best.min(axis=0)) / np.ptp(best, axis=0) for f in fronts]
    volumes = np.reshape([moocore.hypervolume(z, ref=1.1) for z in scaled], (len(starts), -1))
    return (volumes[1:] / volumes[0].mean()).tolist()


def main(seeds):
    header("problem", "at first", *(f"budget {budget:,}" for budget in BUDGETS))
    for name, design in PROBLEMS.items():
        found = [
            kept("changes", f"widening-{name}-{n}-{len(seeds)}", ratios, design, n, seeds)
            for n in BUDGETS
        ]
        for start, *cells in zip(STARTS, *found, strict=True):
            row(name, start, *(f"{np.mean(each):.3f} ({min(each):.3f})" for each in cells))
    print("\nThe widened study over the new one: the mean, and the worst seed. Target: 1 or more.")
