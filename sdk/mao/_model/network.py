"""What both ends of a gRPC connection agree on. Import it before `grpc`."""

import ipaddress
import os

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
