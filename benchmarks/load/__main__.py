"""A thousand workers with slow evaluations on one study of `auto`, beside sixteen workers.

docs/measurements/load.md explains the measures. The exit code is 1 if a target is missed.
"""

import argparse
import multiprocessing
import os
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, closing
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path += [str(Path(__file__).parents[1]), str(Path(__file__).resolve().parents[2] / "tests")]

import numpy as np
from crews import PROBLEM, crew
from figures import header, row

import mao

FEW, PROCESSES = 16, 8
TARGETS = 0.97, 0.25, 0.95


def under_load(folder, store, options):
    """The share of the time that the workers are busy, their waits, and the front."""
    from support.servers import Server

    spawn, workers = multiprocessing.get_context("spawn"), options.workers
    with Server(folder, store=store) as server, mao.connect(server.address) as client:
        study = client.study("load", problem=PROBLEM, budget=options.budget, seed=1)
        starts = time.time() + 15 + np.linspace(0, options.ramp, workers)
        with ProcessPoolExecutor(PROCESSES, spawn) as pool:
            shares = (starts[first::PROCESSES].tolist() for first in range(PROCESSES))
            crews = [pool.submit(crew, server.address, each, options.seconds) for each in shares]
            asked, began, ended = np.vstack([each.result() for each in crews]).T
        if (status := study.status()).completed != options.budget or not status.finished:
            raise RuntimeError(f"the study did not end as planned: {status}")
        last = began.max()
        busy = (np.minimum(ended, last) - began).sum() / (last - starts).sum()
        return busy, began - asked, study.front().f


def with_few_workers(budget):
    """They tell in the order that they asked. Neither time nor the store changes a candidate."""
    with mao.connect(":memory:") as client:
        study = client.study("few", problem=PROBLEM, budget=budget, seed=1)
        held = [study.ask(1) for _ in range(FEW)]
        while held:
            batch = held.pop(0)
            held += filter(None, [study.tell_and_ask(batch, PROBLEM.evaluate(batch.x), n=1)])
        return study.front().f


def main():
    from support.postgres import Postgres

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--store", choices=["sqlite", "postgres"], help="only this one")
    parser.add_argument("--workers", type=int, default=1_000)
    parser.add_argument("--seconds", type=float, default=20, help="of an evaluation")
    parser.add_argument("--ramp", type=float, default=20, help="seconds over which workers start")
    parser.add_argument("--budget", type=int, default=10_000)
    options = parser.parse_args()
    resource.setrlimit(resource.RLIMIT_NOFILE, [resource.getrlimit(resource.RLIMIT_NOFILE)[1]] * 2)
    few, met = mao.metrics.hypervolume(with_few_workers(options.budget), 1.1), True
    header(
        "store", "busy", "median wait", "99th percentile", "longest", f"hypervolume over {FEW}'s"
    )
    for name in [options.store] if options.store else ["sqlite", "postgres"]:
        with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
            database = stack.enter_context(closing(Postgres())) if name == "postgres" else None
            busy, waits, front = under_load(
                Path(folder), database and database.new_store(), options
            )
        share, (median, tail, longest) = (
            mao.metrics.hypervolume(front, 1.1) / few,
            np.percentile(waits, [50, 99, 100]),
        )
        row(
            name,
            f"{busy:.2%}",
            *(f"{1e3 * s:.0f} ms" for s in (median, tail, longest)),
            f"{share:.3f}",
        )
        met &= busy >= TARGETS[0] and tail < TARGETS[1] and share >= TARGETS[2]
    print("\nTargets: 97% busy, a 99th percentile under 250 ms, and 0.95 of the hypervolume.")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
