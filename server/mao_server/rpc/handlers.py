"""The routes as gRPC handlers: errors become status codes, and every call is observed."""

import logging
import time
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NoReturn

import grpc
from google.protobuf.descriptor import MethodDescriptor
from google.protobuf.message import DecodeError
from google.protobuf.message_factory import GetMessageClass

from mao._model.errors import InvalidArgumentError, MaoError, StoreError, UnavailableError
from mao._model.protocol import ERRORS, SERVICES
from mao_server.rpc.routes import Route

Observer = Callable[[str, str, float], None]
"""Hears of each call's method, status code and seconds."""

_DETAILS_BYTES = 2_000
"""Percent-encoding can triple this, and over 8 KB gRPC reports another error instead."""
_REPEAT_SECONDS = 10.0

_log = logging.getLogger("mao.server")


def handlers(routes: Mapping[str, Route], observe: Observer | None) -> list[grpc.GenericRpcHandler]:
    return [
        grpc.method_handlers_generic_handler(
            service.full_name,
            {
                method.name: _Call(method, routes[method.input_type.name], observe).handler()
                for method in service.methods
            },
        )
        for service in SERVICES
    ]


class _Call:
    def __init__(self, method: MethodDescriptor, route: Route, observe: Observer | None) -> None:
        self._method, self._route, self._observe = method, route, observe
        self._parse = GetMessageClass(method.input_type).FromString
        self._quiet_until = 0.0

    def handler(self) -> Any:
        if self._method.server_streaming:
            return grpc.unary_stream_rpc_method_handler(self._stream)
        return grpc.unary_unary_rpc_method_handler(self._unary)

    def _unary(self, payload: bytes, context: grpc.ServicerContext) -> bytes:
        start = time.perf_counter()
        try:
            answer: bytes = self._route(self._parse(payload)).SerializeToString()
        except Exception as error:
            self._abort(context, error, start)
        self._finish("OK", start)
        return answer

    def _stream(self, payload: bytes, context: grpc.ServicerContext) -> Iterator[bytes]:
        start = time.perf_counter()
        try:
            for answer in self._route(self._parse(payload)):
                yield answer.SerializeToString()
        except Exception as error:
            self._abort(context, error, start)
        self._finish("OK", start)

    def _abort(self, context: grpc.ServicerContext, error: Exception, start: float) -> NoReturn:
        name = self._method.name
        if isinstance(error, DecodeError):
            error = InvalidArgumentError(f"the request is no valid {name}Request")
        if not isinstance(error, MaoError):
            _log.error("%s broke off", name, exc_info=error)
            error = MaoError(f"internal error ({type(error).__name__}); the server's log has more")
        if isinstance(error, StoreError | UnavailableError) and start >= self._quiet_until:
            self._quiet_until = start + _REPEAT_SECONDS
            _log.error("%s: %s", name, error)
        code = next((code for code, kind in ERRORS.items() if isinstance(error, kind)), "INTERNAL")
        self._finish(code, start)
        details = str(error).encode(errors="replace")[:_DETAILS_BYTES].decode(errors="ignore")
        context.abort(grpc.StatusCode[code], details)

    def _finish(self, code: str, start: float) -> None:
        seconds = time.perf_counter() - start
        _log.debug("%s %s %.1f ms", self._method.name, code, 1000 * seconds)
        if self._observe is not None:
            self._observe(self._method.name, code, seconds)
