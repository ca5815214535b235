"""What a long history costs."""

from concurrent.futures import ThreadPoolExecutor
from statistics import median

from in_memory import peak_megabytes
from service import meanwhile
from setting import ALGORITHMS, Row, drive, new_study, served, timed

import mao

ROUNDS, ROUND_TRIALS = 5, 424


def million():
    one_by_one, wholes, memory, reopening, disk = zip(*map(_million, ALGORITHMS), strict=True)
    yield Row(
        "ask and tell after 1,000,000 trials against 10,000: one trial", one_by_one, at_most=1.3
    )
    yield Row("the same for whole generations", wholes, at_most=1.3)
    yield Row("the server's peak memory, MB", memory, at_most=500)
    yield Row("the store, MB", disk)
    yield Row("first ask after a SIGKILL and restart, s", reopening, at_most=2)


def front():
    shares, first, later, during = zip(*map(_front, ALGORITHMS), strict=True)
    yield Row("front of 100,000 trials in 10 objectives: % non-dominated", shares)
    yield Row("first call, s", first)
    yield Row("a call one generation later, s", later)
    yield Row("longest ask and tell during the first call, ms", during)


def _million(name):
    with served() as (_, young_client), served() as (server, old_client):
        young, old = new_study(young_client, name), new_study(old_client, name)
        drive(young, 10_000)
        drive(old, 1_000_000)

        def slowdown(trials, n):
            # In turns, so that the machine's drift falls on both alike.
            return median(drive(young, trials, n) / drive(old, trials, n) for _ in range(ROUNDS))

        single, whole = slowdown(ROUND_TRIALS, 1), slowdown(10 * ROUND_TRIALS, None)
        memory = peak_megabytes(server.process.pid)
        server.restart()
        reopening = timed(lambda: mao.connect(server.address).get_study(old.name).ask(1))
        memory = max(memory, peak_megabytes(server.process.pid))
        return single, whole, memory, reopening, server.path.stat().st_size / 1e6


def _front(name):
    with served() as (_, client), ThreadPoolExecutor(1) as thread:
        study = new_study(client, name, 10)
        drive(study, 100_000)
        first = thread.submit(timed, study.front)
        waits = meanwhile(study, first)
        share = 100 * len(study.front()) / study.status().completed
        drive(study, 276)
        return share, first.result(), timed(study.front), 1e3 * max(waits)
