"""Which HTTP proxy gRPC takes from the environment on the way to a host."""

import ipaddress
import os
from contextlib import suppress

from mao._model.network import is_loopback


def proxy_for(host: str) -> str | None:
    """Its address and variable, as in "proxy:3128 in https_proxy", and never its password."""
    variable, url = _first_set("grpc_proxy", "https_proxy", "http_proxy")
    exempt = [each.strip() for each in _first_set("no_grpc_proxy", "no_proxy")[1].split(",")]
    direct = is_loopback(host) or any(_covers(each, host) for each in exempt if each)
    if direct or not url.startswith("http://"):
        return None
    return f"{url.removeprefix('http://').rpartition('@')[2].rstrip('/')} in {variable}"


def _first_set(*variables: str) -> tuple[str, str]:
    return next(((each, os.environ[each]) for each in variables if each in os.environ), ("", ""))


def _covers(entry: str, host: str) -> bool:
    with suppress(ValueError):
        if ipaddress.ip_address(host.strip("[]")) in ipaddress.ip_network(entry, strict=False):
            return True
    return entry == "*" or host.lower().endswith(entry.lower())
