"""From 100 to 1,000 variables."""

from functools import partial

import numpy as np
from figures import header, row
from runs import cached, search
from synthetic import built_in, rotated, zdt

COUNTS = 100, 200, 201, 300, 1_000
CASES = {
    "dtlz2-3-moved": (partial(built_in, "dtlz2", 3, moved=True), 20_000),
    "zdt1": (partial(zdt, 1), 1_000),
    "maf1-3-moved (held out)": (partial(built_in, "maf1", 3, moved=True), 20_000),
    "rotated (held out)": (rotated, 20_000),
}


def share(make, count, budget, seed):
    problem = make(count)
    return problem.share(search(problem, budget, seed)[1])


def main(seeds):
    header("problem", "budget", *(f"{count:,} variables" for count in COUNTS))
    for name, (make, budget) in CASES.items():
        means = [
            np.mean(
                [
                    cached(f"{name}-{count}-{seed}", partial(share, make, count, budget, seed))
                    for seed in seeds
                ]
            )
            for count in COUNTS
        ]
        row(name, f"{budget:,}", *(f"{mean:.3f}" for mean in means))
