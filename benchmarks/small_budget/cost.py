"""What the surrogate costs a real server at 30 variables and 10 objectives, and other studies."""

import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import psutil

import mao

sys.path.insert(0, str(Path(__file__).parents[2] / "tests"))
from support.servers import Server

BUDGET = 500
LARGE = mao.problems.get("dtlz2", objectives=10, variables=30)
OTHER = mao.problems.get("dtlz2", objectives=3)


def run_with_surrogate(client, name):
    study = client.study(name, problem=LARGE, options={"surrogate": True}, budget=BUDGET, seed=1)
    while batch := study.ask():
        study.tell(batch, LARGE.evaluate(batch.x))


def latency(study, finished):
    """Of one ask and tell every 5 ms, until `finished`."""
    seconds = []
    while not finished():
        start = time.perf_counter()
        batch = study.ask(1)
        study.tell(batch, OTHER.evaluate(batch.x))
        seconds.append(time.perf_counter() - start)
        time.sleep(0.005)
    median, tail = 1000 * np.percentile(seconds, [50, 99])
    return f"median {median:.1f} ms, 99th percentile {tail:.1f} ms"


def main():
    with (
        tempfile.TemporaryDirectory() as folder,
        Server(folder) as server,
        mao.connect(server.address) as client,
        ThreadPoolExecutor(1) as thread,
    ):
        process = psutil.Process(server.process.pid)
        before = sum(process.cpu_times())
        run_with_surrogate(client, "alone")
        each = 1000 * (sum(process.cpu_times()) - before) / BUDGET
        print(f"the server's CPU time an evaluation: {each:.1f} ms (target: 10)")

        other = client.study("other", problem=OTHER, seed=1)
        print("another study alone:", latency(other, thread.submit(time.sleep, 4).done))
        running = thread.submit(run_with_surrogate, client, "beside")
        print("beside the surrogate:", latency(other, running.done))
        running.result()
