"""Through gRPC to a server process, on a synced SQLite file."""

import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from setting import (
    ALGORITHMS,
    GENERATIONS,
    POPULATIONS,
    REPEATS,
    Row,
    drive,
    in_turns,
    new_study,
    problem,
    served,
    timed,
)

import mao

SINGLE_TRIALS = 1_060
TIMES_PYMOO = {5: 3, 10: 2}
CLIENTS, CROWD_SECONDS = 32, 5


def generations():
    import peers

    with served() as (_, client):
        for m, size in POPULATIONS.items():
            yield from in_turns(
                f"whole generations, {m} objectives: evaluations a second",
                partial(_rate, client, m, size * GENERATIONS, None),
                [("pymoo's NSGA-III in memory", partial(peers.pymoo_nsga3, m), TIMES_PYMOO[m])],
            )


def single():
    import peers

    with served() as (_, client):
        rates, ratios = in_turns(
            "one trial an ask and tell: trials a second",
            partial(_rate, client, 5, SINGLE_TRIALS, 1),
            [("Optuna through its proxy", peers.optuna_through_its_proxy, 50)],
            REPEATS,
        )
    yield from (rates, ratios)
    call, commit = peers.empty_call_seconds(), peers.synced_commit_seconds()
    floor = f"an empty call ({call * 1e3:.2f} ms) and a commit ({commit * 1e3:.2f} ms)"
    yield Row(f"time against {floor}", 1 / rates.figures / (call + commit))


def _rate(client, objectives, trials, n, algorithm, turn):
    return drive(new_study(client, algorithm, objectives), trials, n)


def crowd():
    totals, ratios, tails = [], [], []
    spawn = multiprocessing.get_context("spawn")
    with served() as (server, client), ProcessPoolExecutor(CLIENTS, spawn) as pool:
        list(pool.map(_warm_up, [server.address] * CLIENTS))
        for name in ALGORITHMS:
            rates = []
            for clients in (1, CLIENTS):
                task = server.address, new_study(client, name).name, time.time() + 4
                runs = [pool.submit(_hammer, *task) for _ in range(clients)]
                seconds = np.concatenate([run.result() for run in runs])
                rates.append(len(seconds) / CROWD_SECONDS)
            totals.append(rates[1])
            ratios.append(rates[1] / rates[0])
            tails.append(1e3 * np.percentile(seconds, 99))
    yield Row("32 client processes, one trial each: trials a second", totals)
    yield Row("times one client's", ratios, 1)
    yield Row("99th percentile of an ask and its tell, ms", tails)


def meanwhile(study, running):
    """The seconds of each single ask and tell until a future is done."""
    waits = [timed(drive, study, 1, 1)]
    while not running.done():
        waits.append(timed(drive, study, 1, 1))
    running.result()
    return waits


def _warm_up(address):
    """Long enough that each process of the pool gets one."""
    mao.connect(address).close()
    time.sleep(10)


def _hammer(address, name, start):
    evaluate, seconds = problem(5).evaluate, []
    with mao.connect(address) as client:
        study = client.get_study(name)
        batch = study.ask(1)
        time.sleep(start - time.time())
        while True:
            before = time.time()
            batch = study.tell_and_ask(batch, evaluate(batch.x), n=1)
            if time.time() > start + CROWD_SECONDS:
                return seconds
            seconds.append(time.time() - before)
