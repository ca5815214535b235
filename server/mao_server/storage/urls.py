"""What the URL of a store says."""

import math
import re
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl

import sqlalchemy as sa

from mao._model import checks
from mao._model.errors import InvalidArgumentError

BUSY_SECONDS = 20.0
_LONGEST_BUSY_SECONDS = 86_400


def sqlite_file(text: str) -> tuple[Path | None, float]:
    """From what follows "sqlite:///": the file, if any, and the seconds to wait for its lock.

    A file that has the whole text for its name is meant, as is one whose ? starts no option.
    """
    name, seconds = text, BUSY_SECONDS
    if (found := re.fullmatch(r"(.+?)\?(\w+=.*)", text)) and not Path(text).expanduser().exists():
        name = found[1]
        for option, value in parse_qsl(found[2], keep_blank_values=True):
            if option != "timeout":
                raise checks.refuse("store", "no option other than ?timeout=SECONDS", option)
            seconds = math.nan
            with suppress(ValueError):
                seconds = float(value)
            if not 0 <= seconds <= _LONGEST_BUSY_SECONDS:
                expected = f"0 to {_LONGEST_BUSY_SECONDS:,} seconds"
                raise checks.refuse("the store's timeout", expected, value)
    return None if name == ":memory:" else Path(name).expanduser().absolute(), seconds


def postgres_parameters(target: str) -> dict[str, Any]:
    """libpq's connection parameters, as it reads the URL or, failing that, as SQLAlchemy does.

    Neither's error is passed on, since it may quote the password.
    """
    from psycopg import ProgrammingError
    from psycopg.conninfo import conninfo_to_dict

    rest = target.partition("://")[2]

    def as_libpq() -> dict[str, Any]:
        return conninfo_to_dict(f"postgresql://{rest}")

    def as_sqlalchemy() -> dict[str, Any]:
        url = sa.make_url(f"postgresql+psycopg://{rest}")
        return conninfo_to_dict(**url.get_dialect()().create_connect_args(url)[1])

    for read in (as_libpq, as_sqlalchemy):
        with suppress(ProgrammingError, sa.exc.ArgumentError, ValueError):
            if _is_plausible(parameters := read()):
                return parameters
    raise InvalidArgumentError(
        "store: expected postgresql://USER:PASSWORD@HOST:PORT/DATABASE, with any @ in the "
        "password written as %40, and after a ? only libpq's connection parameters"
    )


def postgres_label(parameters: dict[str, Any]) -> str:
    """A URL with nothing secret in it."""
    hosts, ports = _listed(parameters, "host"), _listed(parameters, "port")
    ports *= len(hosts) if len(ports) == 1 else 1
    places = [f"[{host}]" if ":" in host else host.replace("/", "%2F") for host in hosts]
    places = [
        f"{place}:{port}".removesuffix(":") for place, port in zip(places, ports, strict=False)
    ]
    user = f"{parameters['user']}@" if "user" in parameters else ""
    return f"postgresql://{user}{','.join(places)}/{parameters.get('dbname', '')}"


def _is_plausible(parameters: dict[str, Any]) -> bool:
    """Not so if a part of the password or a port has been taken for something else."""
    names = [host for host in _listed(parameters, "host") if not host.startswith(("/", "@"))]
    return (
        all(re.fullmatch(r"\d*", port) for port in _listed(parameters, "port"))
        and not any("@" in name or name.count(":") == 1 for name in names)
        and "@" not in parameters.get("dbname", "")
    )


def _listed(parameters: dict[str, Any], name: str) -> list[str]:
    return str(parameters.get(name, "")).split(",")
