"""What the integrations share: a study's settings, and names and choices from other packages."""

import zlib
from collections.abc import Container, Mapping, Sequence
from contextlib import suppress
from typing import Any, TypedDict

from mao._client import Client, connect
from mao._model import checks, limits
from mao._model.advice import LONG_CHOICE
from mao._model.constraints import AT_MOST_ZERO
from mao._model.errors import InvalidArgumentError, NotFoundError, unknown_name
from mao._model.variables import Choice, Ordinal, Value, Variable, labels


class Settings(TypedDict, total=False):
    """The arguments of `Client.study` that an integration passes on."""

    algorithm: str | None
    options: Mapping[str, Value] | None
    population: int | None
    budget: int | None
    seed: int | None
    lease: float | None
    input_constraints: str | Sequence[str] | None
    units: Mapping[str, str] | None
    start: Sequence[Mapping[str, Value]] | Mapping[str, Value] | None
    noisy: bool


def check(client: object, settings: Settings) -> None:
    if not isinstance(client, Client | None):
        raise checks.refuse("client", "one from mao.connect(), or None", client)
    for key in settings:
        if key not in Settings.__annotations__:
            raise unknown_name("setting", key, Settings.__annotations__)


def client_or_memory(client: Client | None) -> Client:
    return connect(":memory:") if client is None else client


def is_stored(
    client: Client, name: str, variables: Mapping[str, Variable], constraints: Sequence[str]
) -> bool:
    """Whether the study exists with these variables, and with these constraints as <= 0.

    The first release had neither limits nor ordinals, and a study keeps the columns it began with.
    """
    try:
        stored = client.get_study(name).definition
    except NotFoundError:
        return False
    limits = dict.fromkeys(constraints, AT_MOST_ZERO)
    return stored.variables == variables and stored.limits == limits


def legal_name(name: object) -> str:
    """Itself if a study allows it; else stripped, shortened, and with _ for what does not print."""
    with suppress(InvalidArgumentError):
        return checks.name("name", name)
    text = "".join(each if each.isprintable() else "_" for each in str(name).strip())
    if len(text) > limits.NAME_LENGTH:
        return f"{text[: limits.NAME_LENGTH // 2]}~{zlib.crc32(text.encode()):08x}"
    return text or "_"


def unused_name(name: str, taken: Container[str]) -> str:
    name = legal_name(name)
    while name in taken:
        name = legal_name(name + "_")
    return name


def choice_of(values: Sequence[Any]) -> Choice:
    """A choice with the same indices. Values that a study cannot hold, such as None, get labels."""
    try:
        return Choice(values)
    except InvalidArgumentError:
        return Choice([f"option {index}" for index in range(len(values))])


def ordered(variable: Variable, least: int = LONG_CHOICE) -> Variable:
    """A choice of at least so many numbers that rise or fall as an ordinal; else the same."""
    if isinstance(variable, Choice) and len(variable.values) >= least:
        with suppress(InvalidArgumentError):
            if not labels(ordinal := Ordinal(variable.values)):
                return ordinal
    return variable


def position(variable: Variable, number: float) -> int:
    """Which of a choice's or an ordinal's values a number in an array stands for."""
    return variable.values.index(number) if isinstance(variable, Ordinal) else int(number)
