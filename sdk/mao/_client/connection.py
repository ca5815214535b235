"""What a client and its studies share: the transport, the worker's name and its leases."""

import os
import weakref
from typing import Any, Self

from mao._client.leases import LeaseKeeper
from mao._client.transport import Transport


class Connection:
    def __init__(self, transport: Transport, worker: str) -> None:
        self._transport = transport
        self._worker = worker
        self._leases = LeaseKeeper(transport, worker)
        self._close = weakref.finalize(self, _close, self._leases, transport, os.getpid())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __reduce__(self) -> Any:
        raise TypeError("a client or study cannot go to another process: call mao.connect there")

    @property
    def worker(self) -> str:
        """The name under which this client holds candidates."""
        return self._worker

    def close(self) -> None:
        """Give back the candidates still held, and disconnect."""
        self._close()


def _close(leases: LeaseKeeper, transport: Transport, owner: int) -> None:
    if os.getpid() == owner:
        try:
            leases.close()
        finally:
            transport.close()
