"""What the integrations share: a study's settings, and names and choices from other packages."""

from collections.abc import Container, Mapping, Sequence
from typing import Any, TypedDict

from mao._client import Client, connect
from mao._model import checks
from mao._model.errors import InvalidArgumentError, unknown_name
from mao._model.variables import Choice, Value


class Settings(TypedDict, total=False):
    """The arguments of `Client.study` that an integration passes on."""

    algorithm: str | None
    options: Mapping[str, Value] | None
    population: int | None
    budget: int | None
    seed: int | None
    lease: float | None


def check(client: object, settings: Settings) -> None:
    if not isinstance(client, Client | None):
        raise checks.refuse("client", "one from mao.connect(), or None", client)
    for key in settings:
        if key not in Settings.__annotations__:
            raise unknown_name("setting", key, Settings.__annotations__)


def client_or_memory(client: Client | None) -> Client:
    return connect(":memory:") if client is None else client


def unused_name(name: str, taken: Container[str]) -> str:
    while name in taken:
        name += "_"
    return name


def choice_of(values: Sequence[Any]) -> Choice:
    """A choice with the same indices. Values that a study cannot hold, such as None, get labels."""
    try:
        return Choice(values)
    except InvalidArgumentError:
        return Choice([f"option {index}" for index in range(len(values))])
