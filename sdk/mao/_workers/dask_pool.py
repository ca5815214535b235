"""Jobs on a Dask cluster, where one that kills its worker takes no other trial with it."""

import time
from concurrent.futures import BrokenExecutor, Future, InvalidStateError
from contextlib import suppress
from functools import partial
from typing import Any

from mao._model.errors import EvaluationError
from mao._workers.jobs import Failure, Job, Task
from mao._workers.pickling import PickledTask

_CLUSTER_POLL_SECONDS = 1.0


def dask_client(executor: Any) -> Any:
    """The client itself, or the one behind its `get_executor()`; None for any other executor."""
    client = getattr(executor, "_client", executor)
    return client if hasattr(client, "nthreads") and not isinstance(client, type) else None


class DaskPool:
    """The user's client, which stays theirs to close. With `workers` at 1, it fills the cluster.

    Dask blames the death of a worker on every job that it had. A `direct` job that Dask gives up
    on therefore runs again `isolated`: in a process of its own, where a crash is its alone.
    """

    queues = False

    def __init__(self, executor: Any, direct: Task | None, isolated: Task, workers: int) -> None:
        self._client = dask_client(executor)
        self._executor = executor.get_executor() if executor is self._client else executor
        self._isolated = PickledTask(isolated)
        self._task = PickledTask(direct) if direct else self._isolated
        self._exposed: set[Future[object]] = set()
        """The direct attempts under way, any of which may kill a worker."""
        self._follows_cluster = workers == 1
        self._size = workers
        self._size_due = 0.0

    def size(self) -> int:
        if self._follows_cluster and time.monotonic() >= self._size_due:
            try:
                self._size = sum(self._client.nthreads().values())
            except Exception as error:
                raise BrokenExecutor(f"the Dask scheduler does not answer: {error}") from error
            self._size_due = time.monotonic() + _CLUSTER_POLL_SECONDS
        # One waiting job makes an empty cluster that scales on demand start a worker.
        return self._size or 1

    def submit(self, job: Job) -> Future[object]:
        outcome: Future[object] = Future()
        self._attempt(self._task, job, outcome)
        return outcome

    def close(self) -> None:
        pass

    def _attempt(self, task: Task, job: Job, outcome: Future[object]) -> None:
        all_isolated = self._task is self._isolated and not self._exposed
        try:
            # Unless it is impure, Dask answers a retry with the failure that it remembers.
            attempt = self._executor.submit(partial(task, job), pure=False)
        except Exception as error:
            raise BrokenExecutor(error) from error
        if task is not self._isolated:
            self._exposed.add(attempt)
        outcome.add_done_callback(lambda _: attempt.cancel())
        attempt.add_done_callback(partial(self._settle, task, job, outcome, all_isolated))

    def _settle(
        self,
        task: Task,
        job: Job,
        outcome: Future[object],
        all_isolated: bool,
        attempt: Future[object],
    ) -> None:
        from distributed import KilledWorker

        self._exposed.discard(attempt)
        if attempt.cancelled():
            outcome.cancel()
            return
        error = attempt.exception()
        killed = isinstance(error, KilledWorker)
        worked = error is None and not isinstance(attempt.result(), Failure)
        if task is self._isolated and (worked or killed):
            # Not sooner, since a function that needs its Dask worker fails in another process.
            self._task = self._isolated
        if isinstance(error, EvaluationError) and task is not self._task:
            # Direct jobs still work, so this is no reason to stop the run.
            error = RuntimeError(f"its Dask worker died, and in another process {error}")
        if killed and not all_isolated and not outcome.done():
            try:
                self._attempt(self._isolated, job, outcome)
                return
            except BrokenExecutor as broken:
                error = broken
        with suppress(InvalidStateError):  # The run has ended, and cancelled it.
            if error is None:
                outcome.set_result(attempt.result())
            else:
                outcome.set_exception(error)
