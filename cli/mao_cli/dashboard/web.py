"""HTTP on loopback: the page, and five read-only answers for it."""

import re
from http import HTTPStatus

from starlette.applications import Starlette
from starlette.datastructures import Headers
from starlette.middleware import Middleware
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, PlainTextResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp, Receive, Scope, Send

import mao
from mao._model.network import listen
from mao._web import WebServer
from mao.plot._page import page
from mao_cli.dashboard.source import Source

HOST = "127.0.0.1"
# A web page that points a name of its own at 127.0.0.1 still sends that name. Any port will do,
# as an SSH tunnel may use another.
_LOCAL_HOST = re.compile(r"(localhost|127\.0\.0\.1|\[::1\])(:\d+)?", re.IGNORECASE)
_STATUSES = {
    mao.NotFoundError: HTTPStatus.NOT_FOUND,
    mao.InvalidArgumentError: HTTPStatus.BAD_REQUEST,
    mao.UnavailableError: HTTPStatus.SERVICE_UNAVAILABLE,
    mao.MaoError: HTTPStatus.BAD_GATEWAY,
}


class Dashboard(WebServer):
    """Listens from its creation, and answers for the length of a `with` block."""

    def __init__(self, source: Source, port: int) -> None:
        document = page("dashboard")

        def trials(request: Request) -> Response:
            packet = source.trials(_study(request), _whole(request, "after") or 0)
            return Response(packet, media_type="application/octet-stream")

        def explanation(request: Request) -> Response:
            return JSONResponse(source.explanation(_study(request), _whole(request, "trial")))

        app = Starlette(
            routes=[
                Route("/", lambda _: HTMLResponse(document)),
                Route("/api/studies", lambda _: JSONResponse(source.studies())),
                Route("/api/trials", trials),
                Route("/api/front", lambda request: JSONResponse(source.front(_study(request)))),
                Route(
                    "/api/history", lambda request: JSONResponse(source.history(_study(request)))
                ),
                Route("/api/explanation", explanation),
                Route("/{other:path}", self._missing),
            ],
            middleware=[Middleware(self._local_only)],
            exception_handlers={mao.MaoError: _refusal},
        )
        super().__init__(app, listen(HOST, port, "--port"), tls=None, grace=0)
        self.url += "/"

    def _missing(self, request: Request) -> Response:
        raise mao.NotFoundError(f"no such page: the dashboard is at {self.url}")

    def _local_only(self, app: ASGIApp) -> ASGIApp:
        async def guarded(scope: Scope, receive: Receive, send: Send) -> None:
            local = _LOCAL_HOST.fullmatch(Headers(scope=scope).get("host", ""))
            message = f"the dashboard answers only at {self.url}"
            answer = app if local else PlainTextResponse(message, HTTPStatus.FORBIDDEN)
            await answer(scope, receive, send)

        return guarded


def _refusal(request: Request, error: Exception) -> Response:
    status = next(code for kind, code in _STATUSES.items() if isinstance(error, kind))
    return PlainTextResponse(str(error), status)


def _study(request: Request) -> str:
    return request.query_params.get("study", "")


def _whole(request: Request, name: str) -> int | None:
    text = request.query_params.get(name, "")
    try:
        return int(text) if text else None
    except ValueError:
        message = f"{name}: expected a whole number, got {text[:40]!r}"
        raise mao.InvalidArgumentError(message) from None
