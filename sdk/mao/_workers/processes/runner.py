"""Runs a function in worker processes, so that a crash or a hang costs one trial.

Neither `multiprocessing` nor `ProcessPoolExecutor` will do: they fork or re-run the user's script,
and one crash breaks the whole pool.
"""

import math
import pickle
import select
import socket
import subprocess
import sys
import time
from contextlib import suppress

from mao._model.errors import EvaluationError
from mao._workers.jobs import Failure, Job
from mao._workers.pickling import PickledTask
from mao._workers.processes.groups import GRACE_SECONDS, ProcessGroups, ending

_BOOTSTRAP = (
    "import sys; _, descriptor, *sys.path[:] = sys.argv; del sys.argv[1:]; "
    "from mao._workers.processes.child import serve; serve(int(descriptor))"
)
_POLL_SECONDS = 0.25


class FunctionRunner:
    """A task for several threads at once. Each call takes an idle process or starts a new one."""

    def __init__(self, function: PickledTask, timeout: float) -> None:
        self._function = function
        self._timeout = timeout
        self._groups = ProcessGroups()
        self._idle: list[_Worker] = []

    def __call__(self, job: Job) -> object:
        idle = self._take_idle()
        worker = idle or _Worker(self._groups)
        try:
            if not idle and (refusal := worker.exchange(self._function, math.inf)):
                raise EvaluationError(refusal)
            answer = worker.exchange(job, self._timeout)
        except BaseException as error:
            code = worker.end()
            if isinstance(error, TimeoutError):
                return Failure(f"timed out after {self._timeout:g} s")
            if isinstance(error, EOFError | ConnectionError):
                return Failure(f"the worker process {ending(code)}")
            raise
        self._idle.append(worker)
        return answer

    def close(self) -> None:
        """Let the idle workers exit by themselves, and end the others."""
        idle = list(iter(self._take_idle, None))
        for worker in idle:
            worker.hang_up()
        deadline = time.monotonic() + GRACE_SECONDS
        try:
            while time.monotonic() < deadline and any(worker.alive for worker in idle):
                time.sleep(0.005)
        finally:
            self._groups.close()

    def _take_idle(self) -> "_Worker | None":
        with suppress(IndexError):
            while not (worker := self._idle.pop()).alive:
                worker.end()
            return worker
        return None


class _Worker:
    def __init__(self, groups: ProcessGroups) -> None:
        self._groups = groups
        try:
            self._socket, theirs = socket.socketpair()
            with theirs:
                # A default socket timeout, which any library may set, makes both non-blocking.
                self._socket.setblocking(True)
                theirs.setblocking(True)
                arguments = [str(theirs.fileno()), *map(str, sys.path)]
                self._process = groups.start(
                    [sys.executable, "-c", _BOOTSTRAP, *arguments],
                    stdin=subprocess.DEVNULL,
                    pass_fds=[theirs.fileno()],
                )
        except OSError as error:
            raise EvaluationError(f"cannot start a worker process: {error}") from error

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def exchange(self, message: object, timeout: float) -> object:
        self._socket.sendall(pickle.dumps(message))
        deadline, reply = time.monotonic() + timeout, select.poll()
        reply.register(self._socket, select.POLLIN)
        while not reply.poll(1000 * min(_POLL_SECONDS, max(0, deadline - time.monotonic()))):
            # A dead worker's forked children may still hold its end of the connection open.
            if not self.alive:
                raise EOFError
            if time.monotonic() >= deadline:
                raise TimeoutError
        with self._socket.makefile("rb") as stream:
            return pickle.load(stream)

    def hang_up(self) -> None:
        self._socket.close()

    def end(self) -> int:
        self._groups.end([self._process])
        self.hang_up()
        return self._process.returncode
