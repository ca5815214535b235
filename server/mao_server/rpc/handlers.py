"""The routes as gRPC handlers: errors become status codes, and every call is observed."""

import time
from collections.abc import Iterator, Mapping
from typing import Any, NoReturn

import grpc
from google.protobuf.descriptor import MethodDescriptor
from google.protobuf.message import DecodeError
from google.protobuf.message_factory import GetMessageClass

from mao._model.errors import InvalidArgumentError
from mao._model.protocol import SERVICES
from mao_server.rpc.outcomes import Observer, Outcomes, code_of
from mao_server.rpc.routes import Route

_DETAILS_BYTES = 2_000
"""Percent-encoding can triple this, and over 8 KB gRPC reports another error instead."""


def add_handlers(
    server: grpc.Server, routes: Mapping[str, Route], observe: Observer | None
) -> None:
    for service in SERVICES:
        methods = {
            method.name: _Call(method, routes[method.input_type.name], observe).handler()
            for method in service.methods
        }
        server.add_registered_method_handlers(service.full_name, methods)


class _Call:
    def __init__(self, method: MethodDescriptor, route: Route, observe: Observer | None) -> None:
        self._method, self._route = method, route
        self._parse = GetMessageClass(method.input_type).FromString
        self._outcomes = Outcomes(method.name, observe)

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
        self._outcomes.succeeded(start)
        return answer

    def _stream(self, payload: bytes, context: grpc.ServicerContext) -> Iterator[bytes]:
        start = time.perf_counter()
        try:
            for answer in self._route(self._parse(payload)):
                yield answer.SerializeToString()
        except Exception as error:
            self._abort(context, error, start)
        self._outcomes.succeeded(start)

    def _abort(self, context: grpc.ServicerContext, error: Exception, start: float) -> NoReturn:
        if isinstance(error, DecodeError):
            error = InvalidArgumentError(f"the request is no valid {self._method.name}Request")
        error = self._outcomes.failed(error, start)
        details = str(error).encode(errors="replace")[:_DETAILS_BYTES].decode(errors="ignore")
        context.abort(grpc.StatusCode[code_of(error)], details)
