"""Real server processes on loopback, for tests and benchmarks."""

import os
import re
import signal
import socket
import subprocess
import sys
import textwrap
import time
from pathlib import Path

CLI = [sys.executable, "-m", "mao_cli"]
_START_SECONDS = 150


class Server:
    """`mao-cli serve` on free ports, which it keeps across restarts."""

    def __init__(self, folder, *arguments, store=None, env=None, prefix=()):
        folder = Path(folder)
        folder.mkdir(parents=True, exist_ok=True)
        self.path = folder / "mao.db"
        self.store = store or f"sqlite:///{self.path}"
        self.port = 0
        self.process = None
        self._log = folder / "server.log"
        self._command = [*prefix, *CLI, "serve", "--store", self.store, *map(str, arguments)]
        self._env = {**os.environ, **(env or {})}
        self.start()

    @property
    def address(self):
        return f"127.0.0.1:{self.port}"

    @property
    def url(self):
        """That of the HTTP API, if it was started with `--http-port`."""
        return re.search(r"HTTP on (\S+),", self.log)[1]

    @property
    def log(self):
        return self._log.read_text()

    def start(self):
        deadline = time.monotonic() + _START_SECONDS
        while not self._launch(deadline):
            # For a moment the port can be some client's own end of a connection.
            if not self.port or "in use" not in self.log or time.monotonic() > deadline:
                raise RuntimeError(f"the server did not start:\n{self.log}")

    def kill(self):
        self.process.kill()
        self.process.wait()

    def restart(self):
        """SIGKILL, unless it has ended, and start again."""
        self.kill()
        self.start()

    def stop(self):
        """SIGTERM; returns the exit code."""
        self.process.send_signal(signal.SIGTERM)
        try:
            return self.process.wait(30)
        finally:
            self.kill()

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.kill()

    def _launch(self, deadline):
        with self._log.open("w") as log:
            command = [*self._command, "--port", str(self.port)]
            self.process = subprocess.Popen(command, stdout=log, stderr=log, env=self._env)
        while self.process.poll() is None and time.monotonic() < deadline:
            if found := re.search(r"serving on \S+:(\d+) ", self.log):
                self.port = int(found[1])
                if "--http-port" in self._command:
                    place = self._command.index("--http-port") + 1
                    self._command[place] = self.url.rpartition(":")[2]
                return True
            time.sleep(0.01)
        self.kill()
        return False


def free_port():
    """For a program that cannot choose its own."""
    with socket.create_server(("127.0.0.1", 0)) as unused:
        return unused.getsockname()[1]


def python(code, *arguments, folder=None):
    """Runs code in a new interpreter, which must succeed. Returns the finished process."""
    command = [sys.executable, "-c", textwrap.dedent(code), *arguments]
    finished = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=150)
    assert finished.returncode == 0, finished.stderr
    return finished
