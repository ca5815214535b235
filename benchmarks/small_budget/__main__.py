"""Hypervolume found by `auto` in 500 evaluations, beside pymoo's NSGA-III and Optuna.

Every run is kept in benchmarks/results/small_budget/, so the command resumes.
docs/measurements/small-budget.md explains the measure.
"""

import argparse
import os
import sys
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path

import cost
import engineering
import moocore
import numpy as np
import peers
from engineering import Design, violation_as_objective
from threadpoolctl import threadpool_limits

import mao

RESULTS = Path(__file__).parents[1] / "results" / "small_budget"
EXAMPLES = Path(__file__).parents[2] / "examples"
SMALL, LARGE = 500, 2500
POPULATIONS = 36, 100
REFERENCE = 1.1


def built_in(name, objectives, **arguments):
    problem = mao.problems.get(name, objectives=objectives, **arguments)

    def evaluate(x):
        return problem.evaluate(x), problem.evaluate_constraints(x)

    return Design(evaluate, list(zip(problem.lower, problem.upper, strict=True)))


def example(folder, module):
    sys.path.insert(0, str(EXAMPLES / folder))
    return import_module(module)


def engine():
    """The example's model over a continuous box, since the peers know no steps or catalogues."""
    simulate = example("engine_calibration", "engine").evaluate
    bounds = {
        "spark": (0.0, 40.0),
        "phi": (0.75, 1.25),
        "egr": (0.0, 0.2),
        "boost": (1.0, 2.0),
        "intake_close": (30.0, 90.0),
        "compression": (8.5, 13.0),
    }
    signs = {"fuel": 1, "torque": -1, "nox": 1, "co": 1, "noise": 1}
    limits = {"knock": 1, "peak_pressure": 100, "exhaust": 950, "burn": 35}

    def evaluate(x):
        runs = [simulate(dict(zip(bounds, row, strict=True))) for row in x.tolist()]
        excess = columns(runs, limits) / list(limits.values()) - 1
        return columns(runs, signs) * list(signs.values()), excess

    return Design(evaluate, list(bounds.values()))


def workflow():
    cloud = example("cloud_workflow", "cloud")
    simulate = cloud.Simulator(example("cloud_workflow", "workflow").generate())
    variables = simulate.variables.values()
    choices = {axis: v.values for axis, v in enumerate(variables) if isinstance(v, mao.Choice)}

    def run(row):
        values = [choices[axis][n] if axis in choices else n for axis, n in enumerate(row)]
        return simulate(dict(zip(simulate.variables, values, strict=True)))

    def evaluate(x):
        runs = [run(row) for row in x.astype(int).tolist()]
        return columns(runs, cloud.OBJECTIVES), columns(runs, ["makespan"]) - simulate.deadline

    bounds = [
        (0, len(choices[axis]) - 1) if axis in choices else (v.low, v.high)
        for axis, v in enumerate(variables)
    ]
    integers = tuple(axis for axis in range(len(bounds)) if axis not in choices)
    return Design(evaluate, bounds, integers, tuple(choices))


def columns(runs, names):
    return np.array([[run[name] for name in names] for run in runs], float)


TUNED_ON = {
    "workflow": workflow,
    "crashworthiness": lambda: engineering.crashworthiness,
    "side-impact": lambda: engineering.side_impact,
    "storm-drainage": lambda: engineering.storm_drainage,
    "welded-beam": lambda: engineering.welded_beam,
    "speed-reducer-v": lambda: violation_as_objective(engineering.speed_reducer),
    "dtlz2-5": partial(built_in, "dtlz2", 5),
    "maf1-5": partial(built_in, "maf1", 5),
    "wfg4-3": partial(built_in, "wfg4", 3),
    "dtlz1-3": partial(built_in, "dtlz1", 3),
}
HELD_OUT = {
    "engine": engine,
    "four-bar-truss": lambda: engineering.four_bar_truss,
    "two-bar-truss": lambda: engineering.two_bar_truss,
    "disc-brake": lambda: engineering.disc_brake,
    "bulk-carrier": lambda: engineering.bulk_carrier,
    "dtlz7-3": partial(built_in, "dtlz7", 3),
    "c2-dtlz2-3": partial(built_in, "c2-dtlz2", 3),
}
PROBLEMS = TUNED_ON | HELD_OUT


def auto(problem, objectives, constraints, budget, seed):
    """A study with every default, through the SDK."""

    def declare(axis, low, high):
        if axis in problem.choices:
            return mao.Choice(range(low, high + 1))
        return (mao.Integer if axis in problem.integers else mao.Real)(low, high)

    with mao.connect(":memory:") as client:
        study = client.study(
            "small-budget",
            variables={f"x{i}": declare(i, *bounds) for i, bounds in enumerate(problem.bounds)},
            objectives={f"f{i}": "min" for i in range(objectives)},
            constraints=[f"g{i}" for i in range(constraints)],
            budget=budget,
            seed=seed,
        )
        while batch := study.ask():
            f, g = problem.evaluate(batch.x)
            study.tell(batch, f, constraints=g if constraints else None)


METHODS = {
    "mao": partial(auto, budget=SMALL),
    **{f"nsga3-{n}": partial(peers.nsga3, budget=LARGE, population=n) for n in POPULATIONS},
    "optuna": partial(peers.optuna_default, budget=SMALL),
}


def run(problem, method, seed):
    """Objectives in the order evaluated; NaN where infeasible."""
    found = []

    def record(x):
        f, g = problem.evaluate(x)
        found.append(np.where((g <= 0).all(axis=1, keepdims=True), f, np.nan))
        return f, g

    f, g = problem.evaluate(np.array(problem.bounds, float).mean(axis=1)[None])
    method(replace(problem, evaluate=record), f.shape[1], g.shape[1], seed=seed)
    return np.concatenate(found)


def cached_run(name, method, seed):
    path = RESULTS / f"{name}.{method}.{seed}.npz"
    if not path.exists():
        RESULTS.mkdir(parents=True, exist_ok=True)
        unfinished = path.with_suffix(f".{os.getpid()}.npz")
        np.savez_compressed(unfinished, f=run(PROBLEMS[name](), METHODS[method], seed))
        unfinished.replace(path)
    with np.load(path) as saved:
        return saved["f"]


def front(f):
    feasible = f[np.isfinite(f).all(axis=1)]
    return moocore.filter_dominated(feasible) if len(feasible) > 1 else feasible


def compare(name, seeds, optuna_seeds):
    """Mean hypervolumes: ours, NSGA-III's at both budgets (its better population), Optuna's."""
    runs = {
        method: [
            cached_run(name, method, seed)[:LARGE]
            for seed in range(1, 1 + (optuna_seeds if method == "optuna" else seeds))
        ]
        for method in METHODS
    }
    best = front(np.concatenate([front(f) for found in runs.values() for f in found]))
    ideal, nadir = best.min(axis=0), best.max(axis=0)
    box = np.full(len(ideal), REFERENCE)

    def score(method, budget):
        scaled = [(front(f[:budget]) - ideal) / (nadir - ideal) for f in runs[method]]
        volumes = [moocore.hypervolume(f, ref=box) / box.prod() for f in scaled]
        return np.mean(volumes) if volumes else np.nan

    nsga3 = [max(score(f"nsga3-{n}", budget) for n in POPULATIONS) for budget in (SMALL, LARGE)]
    return score("mao", SMALL), *nsga3, score("optuna", SMALL)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--problems", nargs="+", choices=PROBLEMS, default=list(PROBLEMS))
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--optuna-seeds", type=int, default=5, help="its runs take the longest")
    parser.add_argument("--again", action="store_true", help="repeat mao's runs, keep the peers'")
    parser.add_argument("--cost", action="store_true", help="measure the server's time instead")
    arguments = parser.parse_args()
    if arguments.cost:
        cost.main()
        return
    if arguments.again:
        for path in RESULTS.glob("*.mao.*"):
            path.unlink()

    print("| problem | auto | NSGA-III | NSGA-III, 2,500 | Optuna | ratio to NSGA-III, 2,500 |")
    print("|---|---|---|---|---|---|")
    rows = []
    for name in arguments.problems:
        rows.append(row := compare(name, arguments.seeds, arguments.optuna_seeds))
        label = f"{name} (held out)" if name in HELD_OUT else name
        cells = [label, *(f"{volume:.4f}" for volume in row), f"{row[0] / row[2]:.3f}"]
        print("|", " | ".join(cells), "|", flush=True)

    ours, small, large, optuna = np.array(rows).T
    print(f"\nOf {len(rows)} problems, auto in {SMALL} evaluations at least equals")
    print(f"  NSGA-III in {LARGE:,} on {(ours >= large).sum()} (target: 70% of them)")
    print(f"  NSGA-III in {SMALL} on {(ours >= small).sum()} (target: all)")
    print(f"  Optuna in {SMALL} on {(ours >= optuna).sum()}")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
