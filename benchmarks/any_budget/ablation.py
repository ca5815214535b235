"""Each of `auto`'s aids, and each of their parts, switched off in turn.

benchmarks/large_budget does the same for the parts of the evolution.
"""

from contextlib import nullcontext
from functools import partial
from unittest.mock import patch

import biobjective
import lircmop
import narrow
import numpy as np
from figures import header, row
from runs import cached, search
from synthetic import built_in

from mao_server.algorithms.auto import algorithm, descent, evolution, push_pull, schedule
from mao_server.algorithms.local import coordinates
from mao_server.algorithms.surrogate import algorithm as surrogate
from mao_server.algorithms.surrogate import outcomes
from mao_server.kernels import crowding
from mao_server.models import gaussian_process


def share(budget, *given, **options):
    def measure(seed):
        problem = built_in(*given, **options)
        return problem.share(search(problem, budget, seed)[1])

    return measure


def targets(budget, functions):
    return lambda seed: float(
        biobjective.reached([biobjective.gaps(n, [budget], seed) for n in functions]).mean()
    )


MEASURES = {
    "share, DTLZ2 moved, 300": share(300, "dtlz2", 3, moved=True),
    "share, DTLZ1, 3,000": share(3_000, "dtlz1", 3),
    "share, 300 variables, 20,000": share(20_000, "dtlz2", 3, 300, moved=True),
    "bbob-biobj, 200": targets(200, biobjective.TUNED_ON[::2]),
    "bbob-biobj, 100,000": targets(100_000, biobjective.TUNED_ON[::3]),
    "bbob-biobj's rippled pairs, 100,000": targets(100_000, (7, 17, 25, 31, 37, 47, 51)),
    "IGD ratio, LIR-CMOP1": partial(lircmop.ratio, 1),
    "hypervolume, slab": partial(narrow.hypervolume, narrow.THIN["a slab"]),
    "feasible, a small box": partial(narrow.completed, narrow.BOX),
    "completed, crashes": partial(narrow.completed, narrow.CRASHING["crashes, front in a corner"]),
}
# Each replaces one name in one module, and is measured on what it is there for.
VARIANTS = {
    "the surrogate": ((surrogate, "_BATCHES_PER_SELECTION", 0), "share, DTLZ2 moved, 300"),
    "its uncertainty": ((surrogate, "_DOUBT_FADES", (0, 1)), "bbob-biobj, 200"),
    "leaving a poor model": ((surrogate, "_ERRORS", (1e8, 1e9)), "share, DTLZ1, 3,000"),
    "its squared warp": (
        (gaussian_process, "_SHIFTS", gaussian_process._SHIFTS[:-1]),
        "hypervolume, slab",
    ),
    "its caution": ((outcomes, "_CAUTION", 0), "completed, crashes"),
    "its strict batches": ((surrogate, "_STRICT", 0), "feasible, a small box"),
    "a growing population": ((schedule, "_SMALL_POPULATIONS", (276, 276)), "share, DTLZ1, 3,000"),
    "the descent": ((algorithm, "_DESCENT_SHARE", 0.0), "bbob-biobj, 100,000"),
    "its large runs": ((descent, "_SIZES", (0, 0)), "bbob-biobj's rippled pairs, 100,000"),
    "its runs to the ends": ((descent, "_END_WEIGHT", 1.0), "bbob-biobj, 100,000"),
    "its sweeps": ((coordinates, "_USEFUL_AXES", 10**6), "share, 300 variables, 20,000"),
    "truncation by area": (
        (evolution, "truncate_by_area", crowding.truncate),
        "bbob-biobj, 100,000",
    ),
    "push and pull": ((algorithm, "_PUSH_PULL_SHARE", 0.0), "IGD ratio, LIR-CMOP1"),
    "its pull": ((push_pull, "_PULL", 0), "IGD ratio, LIR-CMOP1"),
}


def mean(variant, change, measure, seeds):
    def run(seed):
        with patch.object(*change) if change else nullcontext():
            return MEASURES[measure](seed)

    return np.mean([cached(f"{variant}-{measure}-{seed}", partial(run, seed)) for seed in seeds])


def main(seeds):
    header("part", "measure", "with it", "without it")
    for variant, (change, measure) in VARIANTS.items():
        figures = mean("whole", None, measure, seeds), mean(variant, change, measure, seeds)
        row(variant, measure, *(f"{figure:.3g}" for figure in figures))
