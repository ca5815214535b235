"""The problems, by name. The held-out ones play no part in choosing `auto`'s defaults."""

import sys
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path

import engineering
import numpy as np
from engineering import Design, violation_as_objective

import mao

EXAMPLES = Path(__file__).parents[2] / "examples"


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
    "dtlz7-3": partial(built_in, "dtlz7", 3),
}
HELD_OUT = {
    "engine": engine,
    "four-bar-truss": lambda: engineering.four_bar_truss,
    "two-bar-truss": lambda: engineering.two_bar_truss,
    "disc-brake": lambda: engineering.disc_brake,
    "bulk-carrier": lambda: engineering.bulk_carrier,
    "c2-dtlz2-3": partial(built_in, "c2-dtlz2", 3),
}
HARD_TUNED_ON = {
    "filter": lambda: engineering.low_pass_filter,
    "speed-reducer": lambda: engineering.speed_reducer,
    "noisy-dtlz2-3": lambda: replace(built_in("dtlz2", 3, variables=8), noise=(0.1, 0.1, 0.1)),
}
HARD_HELD_OUT = {
    "spring": lambda: engineering.spring,
    "osyczka": lambda: engineering.osyczka,
    "noisy-four-bar-truss": lambda: replace(engineering.four_bar_truss, noise=(160, 0.004)),
    "noisy-crashworthiness": lambda: replace(engineering.crashworthiness, noise=(3.4, 0.46, 0.022)),
}
"""Barely feasible, or with noise of a tenth of the front's range."""
PROBLEMS = TUNED_ON | HELD_OUT | HARD_TUNED_ON | HARD_HELD_OUT
