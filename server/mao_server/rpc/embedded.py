"""A server inside the client's own process."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from google.protobuf.message import Message
from threadpoolctl import ThreadpoolController

from mao.v1.study_pb2 import RenewLeasesRequest
from mao_server.rpc.routes import routes
from mao_server.storage.store import Store
from mao_server.studies.catalog import Catalog
from mao_server.studies.live import Clock

_BLAS = ThreadpoolController().select(user_api="blas")
_LIMITING = threading.Lock()


@contextmanager
def _one_blas_thread() -> Iterator[None]:
    """Threaded BLAS is slower on the models' small matrices.

    The setting is the whole process's. Of calls that overlap, only the first changes it, since a
    later one would take the limit for the user's own setting and put that back.
    """
    with ExitStack() as stack:
        if _LIMITING.acquire(blocking=False):
            stack.callback(_LIMITING.release)
            stack.enter_context(_BLAS.limit(limits=1))
        yield


class EmbeddedServer:
    def __init__(self, target: str, clock: Clock | None = None) -> None:
        self._store = Store(target)
        self._routes = routes(Catalog(self._store, clock or Clock()))

    def handle(self, request: Message) -> Any:
        """The response to a request, or a list of them."""
        route = self._routes[type(request).__name__]
        if isinstance(request, RenewLeasesRequest):
            # It comes from a thread of its own, and must not take the limit from the user's call.
            return route(request)
        with _one_blas_thread():
            answer = route(request)
            return list(answer) if isinstance(answer, Iterator) else answer

    def close(self) -> None:
        self._store.close()
