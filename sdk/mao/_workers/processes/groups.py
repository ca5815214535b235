"""Starts processes so that they end together with all that they have started in turn."""

import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Collection, Mapping, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any, TypeAlias

from mao._workers.processes import system
from mao._workers.processes.families import Family, family_of

Process: TypeAlias = "subprocess.Popen[bytes]"

GRACE_SECONDS = 1.0
"""From SIGTERM to SIGKILL, for a simulator to stop its ranks or hand back its licence."""
_POLL_SECONDS = 0.005
_WINDOWS_CRASHES = 0xC0000000


class ProcessGroups:
    """Each process leads a family that outlives neither this object nor this process. Thread-safe.

    They are kept apart from the terminal, so Ctrl-C reaches only the parent.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._families: dict[Process, Family] = {}
        self._closed = False
        self._reaper = subprocess.Popen(
            python_command("reaper"),
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            bufsize=0,
            **system.APART,
        )

    def start(
        self, command: Sequence[str], env: Mapping[str, str] | None = None, **options: Any
    ) -> Process:
        mark = "" if system.has_groups() else f"MAO_FAMILY_{os.urandom(8).hex().upper()}"
        marked = {**(env or os.environ), mark: "1"} if mark else env
        with self._lock:
            if self._closed:
                raise CancelledError
            leader = subprocess.Popen(command, env=marked, **system.APART, **options)
            self._families[leader] = family_of(leader.pid, mark)
            self._notify(f"{leader.pid} {mark}")
        return leader

    def end(self, leaders: Collection[Process]) -> None:
        """End these families, and return when their leaders are gone."""
        deadline = time.monotonic() + GRACE_SECONDS
        with self._lock:
            alive = {each: self._families[each] for each in leaders if each in self._families}
        alive = {leader: family for leader, family in alive.items() if family.terminate()}
        try:
            while alive and time.monotonic() < deadline:
                time.sleep(_POLL_SECONDS)
                for leader in alive:
                    leader.poll()
                alive = {leader: family for leader, family in alive.items() if family.is_alive()}
        finally:
            for family in alive.values():
                family.kill()
        for leader in leaders:
            leader.wait()
            with self._lock:
                self._families.pop(leader, None)
                self._notify(f"-{leader.pid}")

    def close(self) -> None:
        with self._lock:
            self._closed = True
            leaders = list(self._families)
        self.end(leaders)
        with self._lock, self._reaper:
            self._reaper.kill()

    def _notify(self, line: str) -> None:
        pipe = self._reaper.stdin
        if pipe and not pipe.closed:
            with suppress(OSError):
                pipe.write(f"{line}\n".encode())


def python_command(module: str, *arguments: int) -> list[str]:
    """Calls `main` of a module in this package, in a Python with the import path of this one."""
    code = (
        "import sys; sys.path[:] = sys.argv[1:]; del sys.argv[1:]; "
        f"from {__package__}.{module} import main; main(*{arguments})"
    )
    return [sys.executable, "-c", code, *map(str, sys.path)]


def ending(code: int) -> str:
    """How a process ended, from its return code."""
    if code >= _WINDOWS_CRASHES:
        return f"crashed with status 0x{code:X}"
    if code >= 0:
        return f"exited with status {code}"
    names = {each.value: each.name for each in signal.Signals}
    return f"was killed by {names.get(-code, f'signal {-code}')}"
