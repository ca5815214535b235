"""Keeps costly requests from taking the memory and threads that asks and tells need."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from mao._model.errors import LimitError

_RUNNING = 4
_ADMITTED = 128


class Throttle:
    def __init__(self) -> None:
        self._admitted = threading.BoundedSemaphore(_ADMITTED)
        self._running = threading.BoundedSemaphore(_RUNNING)

    @contextmanager
    def turn(self) -> Iterator[None]:
        if not self._admitted.acquire(blocking=False):
            raise LimitError(
                f"front, pick, metric, model and problem requests: at most {_ADMITTED} at once"
            )
        try:
            with self._running:
                yield
        finally:
            self._admitted.release()
