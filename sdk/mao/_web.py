"""The web server of the HTTP API and of the dashboard: uvicorn, in a thread of its own."""

import logging
import socket
import ssl
import threading
from typing import Self

import uvicorn
from starlette.types import ASGIApp

from mao._model.errors import MaoError

_HEADERS = [
    ("Cache-Control", "no-store"),
    ("Cross-Origin-Resource-Policy", "same-origin"),
    ("X-Content-Type-Options", "nosniff"),
]
_KEEP_ALIVE_SECONDS = 75
"""Longer than proxies usually keep a connection, so that they do not reuse one as it closes."""


class WebServer:
    """Answers for the length of a `with` block. Requests under way then get `grace` seconds."""

    def __init__(
        self, app: ASGIApp, listener: socket.socket, tls: ssl.SSLContext | None, grace: int
    ) -> None:
        # Connections inherit this. Without it, an answer's body waits for its head to be confirmed.
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        host, self.port = listener.getsockname()[:2]
        self.url = f"http{'s' * bool(tls)}://{f'[{host}]' if ':' in host else host}:{self.port}"
        config = uvicorn.Config(
            app,
            loop="asyncio",
            ws="none",
            lifespan="off",
            workers=1,
            log_config=None,
            log_level="error",
            access_log=False,
            proxy_headers=False,
            server_header=False,
            headers=_HEADERS,
            timeout_keep_alive=_KEEP_ALIVE_SECONDS,
            timeout_graceful_shutdown=grace,
        )
        config.load()
        config.ssl = tls
        self._server = uvicorn.Server(config)
        self._thread = threading.Thread(
            target=self._server.run, args=[[listener]], name="mao-web", daemon=True
        )

    def __enter__(self) -> Self:
        self._thread.start()
        while not self._server.started:
            self._thread.join(0.005)
            if not self._thread.is_alive():
                raise MaoError(f"the web server at {self.url} did not start")
        return self

    def __exit__(self, *exception: object) -> None:
        # It would log a traceback for each request that it has to cut off.
        log, silence = logging.getLogger("uvicorn.error"), logging.Filter("nothing")
        log.addFilter(silence)
        self.stop()
        self._thread.join()
        log.removeFilter(silence)

    def stop(self) -> None:
        """Take no more requests, without waiting for those under way."""
        self._server.should_exit = True
