"""When `stall=200` ends a study, and what going on for as long again would have added."""

import moocore
import numpy as np
from figures import header, kept, row
from widening import PROBLEMS, create

import mao

STALL, LONGEST = 200, 10_000


def run(design, seed):
    with mao.connect(":memory:") as client:
        study = create(client, design, 1.0, budget=LONGEST, stall=STALL, seed=seed)
        ends = []
        for _ in range(2):
            while batch := study.ask():
                study.tell(batch, *design.evaluate(batch.x))
            ends.append((study.status().evaluations, study.front().f))
            study.update(stall=0, budget=2 * ends[-1][0])
    (evaluations, early), (_, late) = ends
    volumes = [
        moocore.hypervolume((f - late.min(axis=0)) / np.ptp(late, axis=0), ref=1.1)
        for f in (early, late)
    ]
    return evaluations, volumes[0] / volumes[1]


def main(seeds):
    header("problem", "ends after", "hypervolume over that of twice as long", "worst seed")
    for name, design in PROBLEMS.items():
        runs = [kept("changes", f"stall-{name}-{seed}", run, design, seed) for seed in seeds]
        ends, shares = np.transpose(runs)
        span = f"{ends.min():,.0f} to {ends.max():,.0f}"
        row(name, span, f"{shares.mean():.3f}", f"{shares.min():.3f}")
