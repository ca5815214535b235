"""How long things take to start."""

import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

from setting import REPEATS, Row, timed

from support.servers import Server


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

    with tempfile.TemporaryDirectory() as folder:

        def ready(number):
            return timed(
                lambda: Server(f"{folder}/{number}", env={"NUMBA_CACHE_DIR": folder}).kill()
            )

        yield Row("a server's first start, compiling, s", [ready(0)])
        yield Row("a later start, s", [median(ready(1 + n) for n in range(REPEATS))], at_most=3)
