"""The gRPC transport: deadlines, retries that ride out a restart, and failing over."""

import logging
import os
import random
from collections.abc import Callable, Sequence
from typing import Any, TypeVar, cast

from mao._model.network import KEEPALIVE_MS, is_loopback  # First: it sets gRPC's environment.

# isort: split
import grpc
from google.protobuf.message import Message

from mao._client.credentials import Credentials
from mao._client.proxies import proxy_for
from mao._client.transport import Patience, R
from mao._model import checks, limits
from mao._model.errors import InvalidArgumentError, LimitError, MaoError, NotFoundError
from mao._model.protocol import ERRORS, METHODS

T = TypeVar("T")

DEFAULT_PORT = 50051
_RETRIED = (
    grpc.StatusCode.UNAVAILABLE,
    grpc.StatusCode.CANCELLED,
    grpc.StatusCode.DEADLINE_EXCEEDED,
)
_CUT_OFF = ("Received RST_STREAM", "Stream removed")
"""How gRPC reports, under various codes, an answer that a reverse proxy could not finish."""
_FROZEN = ("ping timeout", "keepalive watchdog timeout")
_SLOW_FACTOR = 10
_SLOW = (
    "ReadTrialsRequest",
    "PickTrialsRequest",
    "GetMetricsRequest",
    "GetImportanceRequest",
    "PredictRequest",
    "ScoreRequest",
    "AddRequest",
    "UpdateStudyRequest",
    "RetractRequest",
    "ForkStudyRequest",
)

_log = logging.getLogger("mao")
_grpc_process: int | None = None


def split_address(address: str) -> tuple[str, int]:
    host, colon, port = address.rpartition(":")
    if not colon or address.endswith("]"):
        host, port = address, str(DEFAULT_PORT)
    valid = host and not set(host) & set("/\\@ ") and not address.endswith((".db", ".sqlite"))
    if not valid or not port.isdecimal() or not 0 < int(port) < 65_536:
        expected = "'host:port', 'sqlite:///FILE', 'postgresql://...' or ':memory:'"
        raise checks.refuse("server", expected, address.rpartition("@")[2])
    return host, int(port)


class RemoteTransport:
    """Talks to one server at a time, and moves to the next when that one is unavailable."""

    def __init__(
        self, addresses: Sequence[str], credentials: Credentials, timeout: float, patience: float
    ) -> None:
        _check_process()
        self._addresses = [split_address(address) for address in addresses]
        self._channels = [_open(host, port, credentials) for host, port in self._addresses]
        self._callables: dict[tuple[int, str], Any] = {}
        self._current = random.SystemRandom().randrange(len(addresses))
        token = credentials.token
        self._metadata = (("authorization", f"Bearer {token}"),) if token else None
        self._secure = credentials.secure
        self._timeout = timeout
        self._patience = patience
        self._closed = False

    def call(self, request: Message, response: type[R], patience: float | None = None) -> R:
        return self._retry(request, response, lambda answer: cast(R, answer), patience)

    def stream(self, request: Message, response: type[R]) -> list[R]:
        return self._retry(request, response, list, None)

    def close(self) -> None:
        self._closed = True
        if _grpc_process == os.getpid():
            for channel in self._channels:
                channel.close()

    def _retry(
        self, request: Message, response: type[R], read: Callable[[Any], T], patience: float | None
    ) -> T:
        _check_process()
        name, payload = type(request).__name__, request.SerializeToString()
        limits.check("bytes in a request", len(payload), limits.MESSAGE_BYTES)
        timeout = self._timeout * (_SLOW_FACTOR if name in _SLOW else 1)
        if patience is not None:
            timeout = min(timeout, max(patience / len(self._channels), 1.0))
        waiting, failures = Patience(self._patience, patience), 0
        while True:
            if self._closed:
                raise InvalidArgumentError("the client is closed")
            server = self._current
            try:
                rpc = self._callable(server, name, response)
                return read(rpc(payload, timeout=timeout, metadata=self._metadata))
            except grpc.RpcError as error:
                code, details = error.code(), error.details() or ""
            if code == grpc.StatusCode.UNIMPLEMENTED:
                raise MaoError(
                    f"the server has no {METHODS[name].name}: it is not mao, or needs an upgrade"
                )
            if details.endswith("http2 header with status: 413"):
                raise LimitError(
                    f"a proxy before the server refuses a request of {len(payload):,} bytes: "
                    "raise its limit, which in nginx is client_max_body_size"
                )
            if code not in _RETRIED and not details.startswith(_CUT_OFF):
                failure = ERRORS.get(code.name, MaoError)(details or code.name)
                if failures and name == "DeleteStudyRequest" and isinstance(failure, NotFoundError):
                    return read(response())  # The attempt whose answer was lost deleted it.
                raise failure
            failures += 1
            self._current = (server + 1) % len(self._channels)
            if failures % len(self._channels) == 0:
                waiting.pause(self._explain(code, details))

    def _callable(self, server: int, name: str, response: type[R]) -> Any:
        if (server, name) not in self._callables:
            method, channel = METHODS[name], self._channels[server]
            make: Any = channel.unary_stream if method.server_streaming else channel.unary_unary
            path = f"/{method.containing_service.full_name}/{method.name}"
            self._callables[server, name] = make(
                path, response_deserializer=response.FromString, _registered_method=True
            )
        return self._callables[server, name]

    def _explain(self, code: grpc.StatusCode, details: str) -> str:
        where = " or ".join(f"{host}:{port}" for host, port in self._addresses)
        if details.startswith("the store"):
            return f"the mao server at {where} is up, but {details}."
        cause = " ".join(details.rpartition("last error: ")[2].split())
        for host, _ in self._addresses:
            if proxy := proxy_for(host):
                return (
                    f"cannot reach a mao server at {where} through the proxy {proxy} ({cause}). "
                    f"Check that both are up, or add {host} to no_proxy."
                )
        if code == grpc.StatusCode.DEADLINE_EXCEEDED or any(each in details for each in _FROZEN):
            hint = "Check that `mao-cli serve` runs there and that no firewall is in the way."
            return f"no answer in time from a mao server at {where}. {hint}"
        if "refused" in details.lower():
            command = f"mao-cli serve --port {self._addresses[0][1]}"
            return f"no mao server at {where}: connection refused. Start one with `{command}`."
        hint = "with certificates that match" if self._secure else "and whether it needs TLS"
        return (
            f"cannot reach a mao server at {where} ({cause}). Check `mao-cli serve` there, {hint}."
        )


def _check_process() -> None:
    global _grpc_process
    if _grpc_process is None:
        _grpc_process = os.getpid()
    elif _grpc_process != os.getpid():
        raise MaoError(
            "this process was forked after its parent connected to a server, and gRPC does not "
            "survive a fork: start it with multiprocessing.get_context('spawn') and connect there"
        )


def _open(host: str, port: int, credentials: Credentials) -> grpc.Channel:
    options = [
        ("grpc.max_receive_message_length", limits.MESSAGE_BYTES),
        ("grpc.initial_reconnect_backoff_ms", 100),
        ("grpc.max_reconnect_backoff_ms", 1000),
        ("grpc.keepalive_time_ms", KEEPALIVE_MS),
        ("grpc.keepalive_timeout_ms", KEEPALIVE_MS),
        ("grpc.http2.ping_timeout_ms", KEEPALIVE_MS),  # Newer versions of gRPC go by this one.
        ("grpc.http2.max_pings_without_data", 0),
        ("grpc.use_local_subchannel_pool", 1),
        ("grpc.enable_retries", 0),
        ("grpc.enable_channelz", 0),
        ("grpc.service_config_disable_resolution", 1),
        ("grpc.enable_http_proxy", int(proxy_for(host) is not None)),
    ]
    target = f"dns:///{host}:{port}"
    if not credentials.secure:
        if credentials.token and not is_loopback(host):
            _log.warning("the token goes to %s unencrypted: connect with TLS", host)
        return grpc.insecure_channel(target, options)
    tls = grpc.ssl_channel_credentials(credentials.ca, credentials.key, credentials.certificate)
    return grpc.secure_channel(target, tls, options)
