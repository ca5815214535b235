"""The workers, each a thread with a connection of its own."""

import random
import time
from concurrent.futures import ThreadPoolExecutor

import mao

PROBLEM = mao.problems.get("dtlz2", objectives=5)
SPREAD = 0.1


def work(address, start, seconds, seed):
    """For each trial, when the worker asked, began and ended."""
    rng, times = random.Random(seed), []
    with mao.connect(address, wait="10m") as client:
        study = client.get_study("load")
        time.sleep(max(start - time.time(), 0))
        asked, batch = time.time(), study.ask(1)
        while batch:
            began = time.time()
            time.sleep(seconds * rng.uniform(1 - SPREAD, 1 + SPREAD))
            f = PROBLEM.evaluate(batch.x)
            times.append((asked, began, asked := time.time()))
            batch = study.tell_and_ask(batch, f, n=1)
    return times


def crew(address, starts, seconds):
    with ThreadPoolExecutor(len(starts)) as threads:
        workers = [threads.submit(work, address, start, seconds, start) for start in starts]
        return [each for worker in workers for each in worker.result()]
