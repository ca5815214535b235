"""From a target and credentials to a client."""

import os
from collections.abc import Callable, Sequence
from datetime import timedelta
from functools import partial
from typing import TypeVar

from mao._client import credentials
from mao._client.client import Client
from mao._client.credentials import PathLike
from mao._client.embedded import EmbeddedTransport
from mao._client.transport import Patience
from mao._model import checks
from mao._model.errors import UnavailableError
from mao._model.installation import require_server
from mao._workers.names import new_name
from mao._workers.stopping import seconds_of
from mao.v1 import study_pb2 as pb

T = TypeVar("T")

DEFAULT_SERVER = "localhost:50051"
_FIRST_CONTACT_SECONDS = 4.0


def connect(
    target: str | Sequence[str] | None = None,
    *,
    token: str | None = None,
    tls: bool | None = None,
    tls_ca: PathLike | None = None,
    tls_cert: PathLike | None = None,
    tls_key: PathLike | None = None,
    timeout: float = 60.0,
    patience: float = 300.0,
    wait: float | timedelta | str = 0.0,
    worker: str | None = None,
) -> Client:
    """Connect to a server, or open a store in this process.

    Args:
        target: "host:port", or several (a list, or with commas) that share a database; or a store:
            "sqlite:///runs.db", "postgresql://..." or ":memory:". By default `MAO_SERVER`, else
            "localhost:50051".
        token: By default `MAO_TOKEN`, or the first line of the file `MAO_TOKEN_FILE`.
        tls: Encrypt. By default when `MAO_TLS=1` or a certificate is given.
        tls_ca: The authority to trust instead of the usual ones (`MAO_TLS_CA`).
        tls_cert: This client's certificate (`MAO_TLS_CERT`), with `tls_key` (`MAO_TLS_KEY`).
        timeout: Seconds for one attempt at a call; large reads and metrics get ten times that.
        patience: Seconds for which a server that has gone away is waited for.
        wait: How long a server or database that is not there yet is waited for, in seconds or
            as a text such as "10m". A server is always given four seconds.
        worker: The name that trials record; by default the host and process.
    """
    if target is None:
        target = os.environ.get("MAO_SERVER") or DEFAULT_SERVER
    if not isinstance(target, Sequence) or not target or not isinstance(target[0], str):
        raise checks.refuse("target", "an address such as 'localhost:50051', or a store", target)
    if checks.finite("timeout", timeout) <= 0 or checks.finite("patience", patience) < 0:
        raise checks.refuse("timeout and patience", "positive seconds", (timeout, patience))
    waiting = Patience(seconds_of(wait, "wait"), None)
    worker = worker or new_name()
    checks.worker(worker)
    if isinstance(target, str) and (target == ":memory:" or "://" in target):
        require_server("opening a store in this process", "connect to a server as HOST:PORT")
        from mao_server.rpc.embedded import EmbeddedServer

        server = _once_available(partial(EmbeddedServer, target), waiting)
        return Client(EmbeddedTransport(server, patience), worker)

    from mao._client.remote import RemoteTransport

    addresses = target.split(",") if isinstance(target, str) else target
    proof = credentials.gather(token, tls, tls_ca, tls_cert, tls_key)
    remote = RemoteTransport([each.strip() for each in addresses], proof, timeout, patience)
    greet = partial(
        remote.call, pb.GetServerRequest(), pb.GetServerResponse, _FIRST_CONTACT_SECONDS
    )
    try:
        _once_available(greet, waiting)
    except BaseException:
        remote.close()
        raise
    return Client(remote, worker)


def _once_available(attempt: Callable[[], T], waiting: Patience) -> T:
    while True:
        try:
            return attempt()
        except UnavailableError as error:
            waiting.pause(str(error))
