"""The parameters that most commands share, and the connection that they name."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

import mao
from mao._model.installation import require_server

_SQLITE = "sqlite:///"
_DEFAULT_FILE = "mao.db"

StudyArgument = Annotated[str, typer.Argument(metavar="STUDY", help="The study's name.")]
ServerOption = Annotated[
    str | None,
    typer.Option(
        "--server",
        envvar="MAO_SERVER",
        metavar="TARGET",
        help="HOST:PORT, or a store: sqlite:///FILE or postgresql://...",
    ),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON.")]


def open_client(
    server: str | None, *, create: bool = False, patience: float = 300.0, wait: str | None = None
) -> "mao.Client":
    """Connect. Only with `create` may the target be a SQLite file that does not exist yet.

    `wait` is for a server that is not there yet, and is the least patience after that.
    """
    from mao._workers.stopping import seconds_of

    seconds = seconds_of(wait or 0, "--wait")
    if server and not create:
        check_exists(server)
    try:
        return mao.connect(server, patience=max(patience, seconds), wait=seconds)
    except mao.UnavailableError as error:
        if server or not Path(_DEFAULT_FILE).is_file():
            raise
        hint = f"For the store in this folder, add `--server {_SQLITE}{_DEFAULT_FILE}`."
        raise mao.UnavailableError(f"{error} {hint}") from None


def open_calculator(server: str | None) -> "mao.Client":
    """A client for what involves no study, and so needs no server unless one is named."""
    if not server:
        require_server("computing this here", "name a server with --server")
    return open_client(server or ":memory:")


@contextmanager
def open_study(server: str | None, name: str) -> Iterator["mao.Study"]:
    """An existing study, connected for the length of a `with` block."""
    with open_client(server) as client:
        yield client.get_study(name)


def check_exists(target: str) -> None:
    """Refuse a SQLite file that is not there, which opening would create."""
    if not target.startswith(_SQLITE):
        return
    require_server("opening a store in this process", "connect to a server as HOST:PORT")
    from mao_server.storage.urls import sqlite_file

    file, _ = sqlite_file(target.removeprefix(_SQLITE))
    if file and not file.exists():
        raise mao.NotFoundError(f"no store at {file}: the file does not exist")
