"""What `noisy=True` gains, whether its standard errors hold, and what it costs.

docs/measurements/noise.md explains the measures. Runs are kept in benchmarks/results/noise.
"""

import argparse
import sys
import time
from contextlib import nullcontext
from pathlib import Path
from unittest.mock import patch

sys.path.append(str(Path(__file__).parents[1]))

import numpy as np
from figures import header, kept, row
from suite import HELD_OUT, PROBLEMS
from threadpoolctl import threadpool_limits

import mao
from mao_server.algorithms.noise import Denoised
from mao_server.studies.warm_up import warm_up

CLASSIC = ["dtlz2", "zdt1", "zdt1-moved", "dtlz2-moved"]
SEEDS = {80: 5, 150: 5, 500: 5, 10_000: 3}
VARIANTS = {
    "noisy": nullcontext,
    "plain": nullcontext,
    "no-repeats": lambda: patch.object(Denoised, "_weigh", _without_repeats),
    "told-values": lambda: patch.object(Denoised, "_estimated", lambda _, results, *rest: results),
}
_weigh = Denoised._weigh


def _without_repeats(*arguments):
    return 0 * _weigh(*arguments)


def create(client, problem, **settings):
    variable = mao.Integer(0, problem.levels - 1) if problem.levels else (0, 1)
    return client.study(
        "noise",
        {f"x{i}": variable for i in range(problem.variables)},
        [f"f{i}" for i in range(problem.objectives)],
        constraints=[f"g{i}" for i in range(problem.constraints)],
        **settings,
    )


def run(problem, budget, seed, noisy):
    def in_cube(x):
        return (x + 0.5) / problem.levels if problem.levels else x

    rng, started = np.random.default_rng(seed), time.process_time()
    with mao.connect(":memory:") as client:
        study = create(client, problem, budget=budget, seed=seed, noisy=noisy)
        while batch := study.ask():
            study.tell(batch, *np.hsplit(problem.draw(in_cube(batch.x), rng), [problem.objectives]))
        seconds = time.process_time() - started
        front, x = study.front(), study.trials().x
    truth, shown = problem.truth(in_cube(front.x)), front.estimates if noisy else front
    errors = np.hstack((shown.f, shown.g)) - truth
    figures = {
        "share": problem.share(truth),
        "tried": problem.share(problem.truth(in_cube(x))),
        "error": np.sqrt(np.mean(errors**2)),
        "repeats": 1 - len(np.unique(x, axis=0)) / len(x),
        "seconds": seconds,
    }
    if noisy:
        std = np.hstack((shown.f_std, shown.g_std))
        figures["covered"] = np.mean((np.abs(errors) < 1.96 * std)[std != 0])
    return figures


def measured(name, budget, variant):
    """The mean of each figure over the seeds, and the share's standard error."""

    def measure(seed):
        with VARIANTS[variant]():
            return run(PROBLEMS[name], budget, seed, variant != "plain")

    seeds = range(1, SEEDS[budget] + 1)
    runs = [kept("noise", f"{name}-{budget}-{variant}-{seed}", measure, seed) for seed in seeds]
    means = {key: np.mean([each[key] for each in runs]) for key in runs[0]}
    error = np.std([each["share"] for each in runs], ddof=1) / len(runs) ** 0.5
    return means | {"shown": f"{means['share']:.3f} ± {error:.3f}"}


def compare(cases):
    for title, held_out in (("problem", False), ("held-out problem", True)):
        if all((name in HELD_OUT) != held_out for name, _ in cases):
            continue
        shares = "share, plain", "share, noisy", "of all tried"
        header(
            title,
            "budget",
            *shares,
            "error, plain",
            "error, noisy",
            "covered",
            "repeats",
            "seconds",
        )
        for name, budget in sorted(cases, key=lambda case: list(PROBLEMS).index(case[0])):
            if (name in HELD_OUT) == held_out:
                plain, noisy = (measured(name, budget, each) for each in ("plain", "noisy"))
                row(
                    *(name, f"{budget:,}", plain["shown"], noisy["shown"]),
                    *(f"{each:.3f}" for each in (noisy["tried"], plain["error"], noisy["error"])),
                    *(f"{noisy[key]:.0%}" for key in ("covered", "repeats")),
                    f"{noisy['seconds']:.1f}",
                )


def classic():
    small = [(name, budget) for name in CLASSIC for budget in (80, 500)]
    compare(small + [(name, 10_000) for name in CLASSIC[:2]])


def others():
    small = [(name, 500) for name in PROBLEMS if name not in CLASSIC]
    compare(small + [(name, 10_000) for name in CLASSIC[2:]])


def ablation():
    header(
        "problem",
        "budget",
        "whole",
        "no repeats",
        "selecting on told values",
        "covered, no repeats",
    )
    for name, budget in (("rugged-4096", 500), ("rugged-1000", 500), ("zdt1-moved", 10_000)):
        found = [measured(name, budget, each) for each in ("noisy", "no-repeats", "told-values")]
        row(name, f"{budget:,}", *(each["shown"] for each in found), f"{found[1]['covered']:.0%}")


def reading():
    """The seconds that DTLZ2's estimates take, which no run is kept of."""
    header("results", "first `front()`", "`pick()` after it", "`front()` after one more result")
    problem, rng = PROBLEMS["dtlz2"], np.random.default_rng(0)
    for n in (500, 10_000, 100_000):
        with mao.connect(":memory:") as client:
            study, x = create(client, problem, noisy=True), rng.random((n, problem.variables))
            seconds = []
            for points, read in ((x, study.front), (None, study.pick), (x[:1], study.front)):
                if points is not None:
                    study.add(points, problem.draw(points, rng))
                started = time.process_time()
                read()
                seconds.append(time.process_time() - started)
        row(f"{n:,}", *(f"{each:.3f}" for each in seconds))


PARTS = {each.__name__: each for each in (classic, others, ablation, reading)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=PARTS, default="classic")
    part = PARTS[parser.parse_args().part]
    with threadpool_limits(1):
        warm_up()
        part()
