"""The places where jobs run, behind the one interface that the loop needs."""

import warnings
from collections.abc import Callable
from concurrent.futures import (
    BrokenExecutor,
    Executor,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
)
from contextlib import closing
from functools import partial
from typing import Any, Protocol

from mao._model import checks
from mao._model.errors import MaoWarning
from mao._workers.jobs import Job, Task
from mao._workers.pickling import picklable


class Pool(Protocol):
    queues: bool
    """Jobs beyond its size wait in one queue, for whichever worker is free first."""

    def size(self) -> int:
        """How many jobs should be running now."""
        ...

    def submit(self, job: Job) -> Future[object]: ...

    def close(self) -> None:
        """End what this pool has started itself."""
        ...


class Runner(Protocol):
    """A task that runs its jobs in child processes, and ends them on `close`."""

    def __call__(self, job: Job) -> object: ...

    def close(self) -> None: ...


class InlinePool:
    """Runs each job at once, in the calling thread."""

    queues = False

    def __init__(self, task: Task) -> None:
        self._task = task

    def size(self) -> int:
        return 1

    def submit(self, job: Job) -> Future[object]:
        future: Future[object] = Future()
        future.set_result(self._task(job))
        return future

    def close(self) -> None:
        pass


class LocalPool:
    """Child processes on this machine, each watched by a thread."""

    queues = True

    def __init__(self, runner: Runner, size: int) -> None:
        self._runner = runner
        self._size = size
        self._threads = ThreadPoolExecutor(size, "mao-worker")

    def size(self) -> int:
        return self._size

    def submit(self, job: Job) -> Future[object]:
        return self._threads.submit(self._runner, job)

    def close(self) -> None:
        self._runner.close()
        self._threads.shutdown(cancel_futures=True)


class ExecutorPool:
    """The user's executor, which stays theirs to shut down.

    With `workers` at its default of 1, the size is the executor's own.
    """

    def __init__(self, executor: Any, task: Task, workers: int) -> None:
        if isinstance(executor, type) or not callable(getattr(executor, "submit", None)):
            raise checks.refuse(
                "executor", "a concurrent.futures executor or Dask client", executor
            )
        self._executor: Executor = executor
        self._task = picklable(task) if isinstance(executor, ProcessPoolExecutor) else task
        self._size = workers if workers > 1 else _size_of(executor)
        self.queues = workers == 1

    def size(self) -> int:
        return self._size

    def submit(self, job: Job) -> Future[object]:
        try:
            return self._executor.submit(partial(self._task, job))
        except Exception as error:
            raise BrokenExecutor(error) from error

    def close(self) -> None:
        pass


def run_once(open_runner: Callable[[], Runner], job: Job) -> object:
    """A job for someone else's worker, which must not be left with processes of ours."""
    with closing(open_runner()) as runner:
        return runner(job)


def _size_of(executor: object) -> int:
    for name in ("_max_workers", "max_workers", "num_workers"):
        if isinstance(size := getattr(executor, name, None), int):
            return size
    message = f"a {type(executor).__name__} does not tell its size: give it as workers="
    warnings.warn(message, MaoWarning, stacklevel=5)
    return 1
