"""A study whose bounds are widened halfway, beside a new one that is given the remaining half."""

import moocore
import numpy as np
from figures import header, kept, row
from small_budget import engineering

import mao

BUDGETS = 200, 1_000, 100_000
NARROW = 0.3
"""The share of each range, from its lower end, that the study has at first."""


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


def ranges(design, share):
    pairs = enumerate(design.bounds)
    return {f"x{i}": (low, high - (1 - share) * (high - low)) for i, (low, high) in pairs}


def create(client, design, share, **settings):
    f, g = design.evaluate(np.mean(design.bounds, axis=1)[None])
    objectives, constraints = ([f"{k}{i}" for i in range(v.size)] for k, v in (("f", f), ("g", g)))
    return client.study("s", ranges(design, share), objectives, constraints=constraints, **settings)


def front(design, budget, seed, widened):
    with mao.connect(":memory:") as client:
        study = create(client, design, NARROW if widened else 1.0, budget=budget // 2, seed=seed)
        for half in range(1 + widened):
            if half:
                study.update(variables=ranges(design, 1.0), budget=budget)
            while batch := study.ask():
                study.tell(batch, *design.evaluate(batch.x))
        return study.front().f


def ratios(design, budget, seeds):
    """Of the hypervolumes, for each seed, in the box of the joint front up to 1.1."""
    fronts = [front(design, budget, seed, widened) for seed in seeds for widened in (True, False)]
    best = moocore.filter_dominated(np.vstack(fronts))
    scaled = [(f - best.min(axis=0)) / np.ptp(best, axis=0) for f in fronts]
    volumes = np.reshape([moocore.hypervolume(z, ref=1.1) for z in scaled], (-1, 2))
    return (volumes[:, 0] / volumes[:, 1].mean()).tolist()


def main(seeds):
    header("problem", *(f"budget {budget:,}" for budget in BUDGETS))
    for name, design in PROBLEMS.items():
        found = [
            kept("changes", f"widening-{name}-{n}-{len(seeds)}", ratios, design, n, seeds)
            for n in BUDGETS
        ]
        row(name, *(f"{np.mean(each):.3f} ({min(each):.3f})" for each in found))
    print("\nThe widened study over the new one: the mean, and the worst seed. Target: 1 or more.")
