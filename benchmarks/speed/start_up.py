"""How long things take to start."""

import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median
from subprocess import PIPE

import numpy as np
from setting import Row, timed

import mao
from mao_server.studies.warm_up import warm_up
from support.servers import Server

README = Path(__file__).resolve().parents[2] / "README.md"
ROUNDS = 5


def start_up():
    def seconds(*command):
        return median(
            timed(subprocess.run, command, check=True, capture_output=True) for _ in range(15)
        )

    base = seconds(sys.executable, "-c", "import numpy, grpc")
    for label, command in {
        "`import mao`": [sys.executable, "-c", "import mao"],
        "the same with all that a remote client loads": [
            sys.executable,
            "-c",
            "import mao._client.client, mao._client.remote",
        ],
        "`mao-cli --help`": [Path(sys.executable).with_name("mao-cli"), "--help"],
    }.items():
        measure = f"{label}, times `import numpy, grpc` ({base * 1e3:.0f} ms)"
        yield Row(measure, [seconds(*command) / base], at_most=2)

    first, whole = np.median([_readme_loop() for _ in range(ROUNDS)], axis=0)
    yield Row("the README's loop with nothing compiled: first candidates, s", [first], at_most=3)
    yield Row("the whole loop with its pick and report, s", [whole], at_most=10)
    with tempfile.TemporaryDirectory() as folder:
        cold = [_served(f"{folder}/{n}", {"NUMBA_CACHE_DIR": f"{folder}/{n}"}) for n in "abc"]
        yield Row("a server with nothing compiled: first candidates, s", [median(cold)], at_most=3)
        warm_up()
        yield Row(
            "after a later start, s", [median(_served(f"{folder}/{n}") for n in "def")], at_most=3
        )


def _readme_loop():
    """The seconds from starting Python until the first design is evaluated, and until it ends."""
    code = re.search(r"```python\n(.*?)```", README.read_text(), re.DOTALL)[1]
    code, marks = re.subn(r"(def beam\(p\):\n)", r"\1    print(flush=True)\n", code)
    with tempfile.TemporaryDirectory() as folder:
        env = {name: value for name, value in os.environ.items() if "_NUM_THREADS" not in name}
        start, env["NUMBA_CACHE_DIR"] = time.perf_counter(), folder
        command = [sys.executable, "-c", code]
        with subprocess.Popen(command, cwd=folder, env=env, stdout=PIPE, stderr=PIPE) as process:
            process.stdout.readline()
            first = time.perf_counter() - start
            _, errors = process.communicate()
        if process.returncode or not marks:
            raise RuntimeError(f"the README's loop did not run as expected: {errors}")
        return first, time.perf_counter() - start


def _served(folder, env=None):
    start = time.perf_counter()
    with Server(folder, env=env) as server, mao.connect(server.address) as client:
        client.study("beam", {"width": (0.5, 4), "height": (1, 6)}, ["mass", "paint"]).ask()
        return time.perf_counter() - start
