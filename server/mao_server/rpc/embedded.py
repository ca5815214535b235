"""A server inside the client's own process."""

from typing import Any

from google.protobuf.message import Message

from mao_server.rpc.routes import routes
from mao_server.storage.store import Store
from mao_server.studies.catalog import Catalog
from mao_server.studies.live import Clock


class EmbeddedServer:
    def __init__(self, target: str, clock: Clock | None = None) -> None:
        self._store = Store(target)
        self._routes = routes(Catalog(self._store, clock or Clock()))

    def handle(self, request: Message) -> Any:
        """The response to a request, or an iterator of them."""
        return self._routes[type(request).__name__](request)

    def close(self) -> None:
        self._store.close()
