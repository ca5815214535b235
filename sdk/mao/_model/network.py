"""Addresses, and what both ends of a gRPC connection agree on. Import it before `grpc`."""

import ipaddress
import os
import socket

from mao._model.errors import MaoError

# gRPC's fork handlers can hang a process that starts subprocesses while a call is under way.
os.environ.setdefault("GRPC_ENABLE_FORK_SUPPORT", "0")
# Its own log would repeat, on standard error, what the raised errors say.
os.environ.setdefault("GRPC_VERBOSITY", "NONE")

KEEPALIVE_MS = 20_000


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def listen(host: str, port: int, flag: str) -> socket.socket:
    """A listening socket, on IPv4 if the host has both. `flag` is the option that set the port."""
    try:
        found = socket.getaddrinfo(host.strip("[]"), port, type=socket.SOCK_STREAM)
        family, _, _, _, address = min(found, key=lambda each: each[0] != socket.AF_INET)
        both = address[0] == "::" and socket.has_dualstack_ipv6()
        return socket.create_server(address[:2], family=family, dualstack_ipv6=both)
    except OSError as error:
        cause = (error.strerror or str(error)).partition(" (while")[0].lower()
        advice = (
            f"; is another server running? Choose a different {flag}" if "in use" in cause else ""
        )
        raise MaoError(f"cannot listen on {host}:{port}: {cause}{advice}") from None
