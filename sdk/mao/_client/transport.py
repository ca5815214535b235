"""How requests reach a server, embedded or remote, and how its errors come back."""

import logging
import random
import time
from typing import Protocol, TypeVar

from google.protobuf.message import Message

from mao._model import errors

R = TypeVar("R", bound=Message)

_SILENT_SECONDS = 3.0


class Transport(Protocol):
    """A request's type names its RPC. Failures are raised as `MaoError`."""

    def call(self, request: Message, response: type[R], patience: float | None = None) -> R:
        """`patience` overrides the seconds for which an unavailable server is waited for."""
        ...

    def stream(self, request: Message, response: type[R]) -> list[R]: ...

    def close(self) -> None: ...


class Patience:
    """Paces the attempts at one call. With the client's usual patience, a long wait is logged."""

    def __init__(self, usual: float, override: float | None) -> None:
        self._seconds = usual if override is None else override
        self._quiet = override is not None
        self._start = time.monotonic()

    def pause(self, problem: str) -> None:
        """Sleep before the next attempt, or raise if the time is up."""
        waited = time.monotonic() - self._start
        if waited >= self._seconds:
            raise errors.UnavailableError(problem) from None
        if waited >= _SILENT_SECONDS and not self._quiet:
            self._quiet = True
            logging.getLogger("mao").warning("%s (trying for %g s)", problem, self._seconds)
        time.sleep(min(0.02 + waited / 4, 1.0) * random.SystemRandom().uniform(0.5, 1.0))
