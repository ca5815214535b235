"""The transport to a server inside the client's own process: plain calls."""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Protocol, TypeVar, cast

from google.protobuf.message import Message

from mao._client.transport import Patience, R
from mao._model.errors import InvalidArgumentError, MaoError, UnavailableError

T = TypeVar("T")


class Server(Protocol):
    def handle(self, request: Message) -> Any: ...

    def close(self) -> None: ...


class EmbeddedTransport:
    def __init__(self, server: Server, patience: float) -> None:
        self._server = server
        self._patience = patience
        self._process = os.getpid()
        self._closed = False

    def call(self, request: Message, response: type[R], patience: float | None = None) -> R:
        return self._retry(request, lambda answer: cast(R, answer), patience)

    def stream(self, request: Message, response: type[R]) -> list[R]:
        return self._retry(request, list, None)

    def close(self) -> None:
        self._closed = True
        self._server.close()

    def _retry(self, request: Message, read: Callable[[Any], T], patience: float | None) -> T:
        if os.getpid() != self._process:
            raise MaoError(
                "a client cannot be used in a forked process: start the process with "
                "multiprocessing.get_context('spawn') and call mao.connect there"
            )
        waiting = Patience(self._patience, patience)
        while not self._closed:
            try:
                with _whole():
                    return read(self._server.handle(request))
            except UnavailableError as error:
                waiting.pause(str(error))
        raise InvalidArgumentError("the client is closed")


@contextmanager
def _whole() -> Iterator[None]:
    """Hold back a first Ctrl-C until the block ends, since it could leave a lock held."""
    on_main = threading.current_thread() is threading.main_thread()
    if not on_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    pressed = False

    def note(*_: object) -> None:
        nonlocal pressed
        if pressed:
            raise KeyboardInterrupt
        pressed = True

    try:
        signal.signal(signal.SIGINT, note)
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        if pressed:
            raise KeyboardInterrupt
