"""Real dashboards on free loopback ports."""

import re
import subprocess
from contextlib import contextmanager

from mao_cli.dashboard.source import Source
from mao_cli.dashboard.web import Dashboard
from support.servers import CLI


@contextmanager
def dashboard_process(target):
    """`mao-cli dashboard`, and the address that it prints."""
    command = [*CLI, "dashboard", "--server", target, "--port", "0"]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdout=pipe, stderr=pipe, text=True) as process:
        try:
            line = process.stdout.readline() or process.stderr.read()
            yield process, re.match(r"Dashboard at (\S+)", line)[1]
        finally:
            process.kill()


def dashboard_thread(client):
    """The same web server in this process, reading through `client`, for a `with` block."""
    return Dashboard(Source(lambda: client), 0)
