"""The commands that make up one trial, such as mesh, solve and post-process."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import PurePath

from mao._model import checks
from mao._model.documents import check_keys
from mao._workers.programs import settings

_KEYS = ("command", "stdin", "stdout", "exit_codes")


@dataclass(frozen=True)
class Step:
    program: str
    arguments: tuple[str, ...]
    stdin: str | None = None
    stdout: PurePath | None = None
    exit_codes: tuple[int, ...] = (0,)
    """Those that mean success."""


def as_steps(given: object) -> tuple[Step, ...]:
    """From one command's words, or from a list of commands, each a list or a table."""
    items = settings.listed(given)
    if not items or not all(isinstance(item, list | tuple | Mapping) for item in items):
        return (_step({"command": given}),)
    steps = []
    for number, item in enumerate(items, 1):
        with checks.within(f"step {number}"):
            steps.append(_step(dict(item) if isinstance(item, Mapping) else {"command": item}))
    return tuple(steps)


def _step(table: dict[str, object]) -> Step:
    check_keys(table, _KEYS, ["command"])
    given = table["command"]
    items = given if isinstance(given, list | tuple) else ()
    words = [os.fspath(each) for each in items if isinstance(each, str | os.PathLike)]
    if not words or len(words) < len(items) or any("\0" in word for word in words):
        expected = 'a list of texts such as ["python", "sim.py"], or a list of such lists'
        raise checks.refuse("command", expected, given)
    codes = settings.listed(table.get("exit_codes", 0))
    if not codes:
        raise checks.refuse("exit_codes", "one or more", codes)
    return Step(
        settings.path("command", words[0]),
        tuple(words[1:]),
        stdin=settings.path("stdin", table["stdin"]) if "stdin" in table else None,
        stdout=settings.inner_path("stdout", table["stdout"]) if "stdout" in table else None,
        exit_codes=tuple(checks.whole("exit_codes", code, 0, 2**32) for code in codes),
    )
