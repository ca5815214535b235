"""The algorithms alone, evaluation included."""

import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from statistics import median

import peers
from setting import (
    ALGORITHMS,
    GENERATIONS,
    OPTIONS,
    POPULATIONS,
    REPEATS,
    Row,
    check_converged,
    in_turns,
    problem,
)

from mao_server.algorithms import registry
from mao_server.kernels.space import Space
from mao_server.studies.warm_up import warm_up

LARGE, LARGE_GENERATIONS = 2_760, 40


def rate(m, size, generations, algorithm, seed):
    dtlz2, budget = problem(m), size * generations
    space = Space.continuous(dtlz2.variables)
    plan = registry.plan(algorithm, OPTIONS, space, m, size, budget)
    start = time.perf_counter()
    optimizer = registry.create(plan, space, m, 0, seed, budget)
    while optimizer.available:
        ids, x = optimizer.ask()
        optimizer.tell(ids, dtlz2.evaluate(x))
    seconds = time.perf_counter() - start
    if generations == GENERATIONS:
        check_converged(algorithm, optimizer.population.f)
    return budget / seconds


def alone():
    warm_up()
    for m, size in POPULATIONS.items():
        yield from in_turns(
            f"alone, {m} objectives: evaluations a second",
            partial(rate, m, size, GENERATIONS),
            [
                ("pymoo's NSGA-III", partial(peers.pymoo_nsga3, m), 15),
                ("pygmo's NSGA-III", partial(peers.pygmo_nsga3, m), 2),
                ("pygmo's MOEA/D", partial(peers.pygmo_moead, m), None),
            ],
        )


def population():
    figures = []
    for name in ALGORITHMS:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            figures.append(fresh.submit(_growth, name).result())
    ratios, megabytes = zip(*figures, strict=True)
    yield Row("population 2,760 against 276: time a generation", ratios, at_most=100)
    yield Row("peak memory of that process, MB", megabytes)


def peak_megabytes(process="self"):
    status = Path(f"/proc/{process}/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6


def _growth(name):
    warm_up()
    small, large = (
        size / median(rate(10, size, LARGE_GENERATIONS, name, seed) for seed in range(REPEATS))
        for size in (POPULATIONS[10], LARGE)
    )
    return large / small, peak_megabytes()
