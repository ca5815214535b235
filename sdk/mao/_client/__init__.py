"""Reaching a server: `connect`, and the `Client` and `Study` that it leads to."""

from mao._client.client import Client
from mao._client.connecting import connect
from mao._client.study import Study

__all__ = ["Client", "Study", "connect"]
