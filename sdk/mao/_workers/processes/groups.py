"""Starts processes so that they end together with all that they have started in turn."""

import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Collection, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeAlias

from mao._model.errors import EvaluationError

Process: TypeAlias = "subprocess.Popen[bytes]"

GRACE_SECONDS = 1.0
"""From SIGTERM to SIGKILL, for a simulator to stop its ranks or hand back its licence."""
_POLL_SECONDS = 0.005


class ProcessGroups:
    """Each process leads a group that outlives neither this object nor this process. Thread-safe.

    The groups are outside the terminal's session, so Ctrl-C reaches only the parent.
    """

    def __init__(self) -> None:
        if os.name != "posix":
            raise EvaluationError(
                "worker processes, timeouts and programs need Linux, macOS or WSL: "
                "pass an executor instead"
            )
        self._lock = threading.Lock()
        self._leaders: set[Process] = set()
        self._closed = False
        self._reaper = subprocess.Popen(
            [sys.executable, "-I", "-S", Path(__file__).with_name("reaper.py")],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            bufsize=0,
            start_new_session=True,
        )

    def start(self, command: Sequence[str], **options: Any) -> Process:
        with self._lock:
            if self._closed:
                raise CancelledError
            leader = subprocess.Popen(command, start_new_session=True, **options)
            self._leaders.add(leader)
            self._notify(leader.pid)
        return leader

    def end(self, leaders: Collection[Process]) -> None:
        """End these groups, and return when their leaders are gone."""
        deadline = time.monotonic() + GRACE_SECONDS
        alive = [leader for leader in leaders if _signal(leader, signal.SIGTERM)]
        try:
            while alive and time.monotonic() < deadline:
                time.sleep(_POLL_SECONDS)
                alive = [leader for leader in alive if _signal(leader, 0)]
        finally:
            for leader in alive:
                _signal(leader, signal.SIGKILL)
        for leader in leaders:
            leader.wait()
            with self._lock:
                self._leaders.discard(leader)
                self._notify(-leader.pid)

    def close(self) -> None:
        with self._lock:
            self._closed = True
            leaders = list(self._leaders)
        self.end(leaders)
        with self._lock, self._reaper:
            self._reaper.kill()

    def _notify(self, number: int) -> None:
        pipe = self._reaper.stdin
        if pipe and not pipe.closed:
            with suppress(BrokenPipeError):
                pipe.write(b"%d\n" % number)


def ending(code: int) -> str:
    """How a process ended, from its return code."""
    if code >= 0:
        return f"exited with status {code}"
    names = {each.value: each.name for each in signal.Signals}
    return f"was killed by {names.get(-code, f'signal {-code}')}"


def _signal(leader: Process, number: int) -> bool:
    """Signal a group; false if it has no members left."""
    leader.poll()
    try:
        os.killpg(leader.pid, number)
    except (ProcessLookupError, PermissionError):
        return False
    return True
