"""How near the pick for an aspiration point comes to the true front's best for that point."""

import numpy as np
from figures import header, kept, row
from pymoo.algorithms.moo.rnsga3 import RNSGA3
from pymoo.core.problem import Problem
from pymoo.optimize import minimize
from scipy.optimize import brentq

import mao

OBJECTIVES, BUDGET, PEER_BUDGET = 10, 2_000, 10_000
PROBLEMS = "dtlz2", "maf1", "wfg4"
OFFSETS = {"ambitious": -0.1, "modest": 0.1}
"""From a point of the true front, in every objective's range."""


class Case:
    """Each seed has its own point of the front. That is a sphere, or for MaF1 a simplex."""

    def __init__(self, name, seed, offset):
        self.problem, self.seed = mao.problems.get(name, objectives=OBJECTIVES), seed
        self._ranges = np.arange(1, OBJECTIVES + 1) * 2.0 if name == "wfg4" else 1.0
        weights = np.random.default_rng(seed).dirichlet(np.full(OBJECTIVES, 2.0))
        levels = (1 - weights if name == "maf1" else weights / np.linalg.norm(weights)) + offset
        self.aspiration = levels * self._ranges

        def beyond_the_front(shortfall):
            if name == "maf1":
                return np.minimum(levels + shortfall, 1).sum() - (OBJECTIVES - 1)
            return np.linalg.norm(np.maximum(levels + shortfall, 0)) - 1

        self._least = brentq(beyond_the_front, -2, 2)

    def gap(self, f):
        """The worst shortfall of the best of these results, less the least that is possible."""
        return float(((f - self.aspiration) / self._ranges).max(axis=1).min() - self._least)


def picked(cases, focus):
    """The gap of the pick for each case's aspiration, all from one study."""
    problem, seed = cases[0].problem, cases[0].seed
    with mao.connect(":memory:") as client:
        study = client.study("focus", problem=problem, budget=BUDGET, seed=seed, focus=focus)
        while batch := study.ask():
            study.tell(batch, problem.evaluate(batch.x))
        return [case.gap(study.pick(aspiration=case.aspiration).f) for case in cases]


def rnsga3(case):
    """The gap of the best of all that it evaluated, which nobody could pick without the front."""
    problem, found = case.problem, []

    class Recorded(Problem):
        def _evaluate(self, x, out):
            out["F"] = problem.evaluate(x)
            found.append(out["F"])

    bounds = {"xl": problem.lower, "xu": problem.upper}
    minimize(
        Recorded(n_var=problem.variables, n_obj=OBJECTIVES, **bounds),
        RNSGA3(case.aspiration[None], pop_per_ref_point=55, mu=0.05),
        ("n_eval", PEER_BUDGET),
        seed=case.seed,
    )
    return case.gap(np.vstack(found)[:PEER_BUDGET])


def gaps(name, seed):
    """For each offset: with a focus, without, and R-NSGA-III's."""
    cases = [Case(name, seed, offset) for offset in OFFSETS.values()]
    unfocused = kept("changes", f"{name}-unfocused-{seed}", picked, cases, None)
    for kind, case, plain in zip(OFFSETS, cases, unfocused, strict=True):
        [focused] = kept("changes", f"{name}-{kind}-{seed}", picked, [case], case.aspiration)
        yield focused, plain, kept("changes", f"{name}-{kind}-rnsga3-{seed}", rnsga3, case)


def main(seeds):
    titles = "focused", "worst seed", "unfocused", "ratio", "R-NSGA-III, 10,000", "ratio"
    header("problem", "aspiration", *titles)
    for name in PROBLEMS:
        table = np.array([[*gaps(name, seed)] for seed in seeds])
        for kind, runs in zip(OFFSETS, table.transpose(1, 0, 2), strict=True):
            ours, plain, theirs = runs.mean(axis=0)
            cells = ours, runs[:, 0].max(), plain, ours / plain, theirs, ours / theirs
            row(name, kind, *(f"{cell:.3f}" for cell in cells))
    print("\nTargets: the first ratio is at most 0.5, and the second below 1.")
