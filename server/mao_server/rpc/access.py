"""Who may call what: TLS, and bearer tokens for full or read-only access."""

import hashlib
import hmac
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import grpc
from google.protobuf.descriptor_pb2 import MethodOptions

from mao._model.errors import InvalidArgumentError
from mao._model.protocol import METHODS

_SHORTEST_TOKEN = 16
_OPEN = "/grpc.health.v1.Health/Check"
_WATCH = "/grpc.health.v1.Health/Watch"
_REFLECTION = "/grpc.reflection."
_READS = {
    f"/{method.containing_service.full_name}/{method.name}"
    for method in METHODS.values()
    if method.GetOptions().idempotency_level == MethodOptions.NO_SIDE_EFFECTS
}


@dataclass(frozen=True)
class Access:
    """The certificates and key are PEM text. Without tokens, everybody has full access."""

    certificate: bytes | None = None
    key: bytes | None = field(default=None, repr=False)
    client_ca: bytes | None = None
    """If given, clients need a certificate that it signed."""
    tokens: Sequence[str] = field(default=(), repr=False)
    read_tokens: Sequence[str] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        if (self.certificate is None) != (self.key is None) or (self.client_ca and not self.key):
            raise InvalidArgumentError("TLS needs both --tls-cert and --tls-key")
        if any(len(token) < _SHORTEST_TOKEN for token in (*self.tokens, *self.read_tokens)):
            raise InvalidArgumentError(
                f"a token needs at least {_SHORTEST_TOKEN} characters: try `openssl rand -hex 24`"
            )
        if set(self.tokens) & set(self.read_tokens):
            raise InvalidArgumentError("the same token is given for full and for read-only access")

    @property
    def has_tokens(self) -> bool:
        return bool(self.tokens or self.read_tokens)

    def credentials(self) -> grpc.ServerCredentials | None:
        if self.key is None or self.certificate is None:
            return None
        pair = (self.key, self.certificate)
        return grpc.ssl_server_credentials([pair], self.client_ca, self.client_ca is not None)


class TokenCheck(grpc.ServerInterceptor):
    """Stands before every RPC but the health check, so a refused request is never even read."""

    def __init__(self, access: Access) -> None:
        self._full = [_digest(token) for token in access.tokens]
        self._read_only = [_digest(token) for token in access.read_tokens]

    def intercept_service(
        self,
        continuation: Callable[[grpc.HandlerCallDetails], Any],
        details: grpc.HandlerCallDetails,
    ) -> Any:
        header = dict(details.invocation_metadata or ()).get("authorization", "")
        scheme, _, token = str(header).partition(" ")
        offered, method = _digest(token if scheme.lower() == "bearer" else ""), details.method
        full, read_only = _among(offered, self._full), _among(offered, self._read_only)
        reads = method in _READS or method == _WATCH or method.startswith(_REFLECTION)
        if full or (read_only and reads) or method == _OPEN:
            return continuation(details)
        if read_only:
            return _refusal(grpc.StatusCode.PERMISSION_DENIED, "this token is read-only")
        problem = "does not accept this token" if header else "needs a token"
        message = f"the server {problem}: set MAO_TOKEN, or pass token= to mao.connect"
        return _refusal(grpc.StatusCode.UNAUTHENTICATED, message)


def _digest(token: str) -> bytes:
    """Digests have one length, so comparing them tells nothing of a token's."""
    return hashlib.sha256(token.encode(errors="replace")).digest()


def _among(offered: bytes, known: Iterable[bytes]) -> bool:
    return sum(hmac.compare_digest(offered, each) for each in known) > 0


def _refusal(code: grpc.StatusCode, message: str) -> Any:
    def refuse(requests: Iterator[bytes], context: grpc.ServicerContext) -> Any:
        context.abort(code, message)

    return grpc.stream_stream_rpc_method_handler(refuse)
