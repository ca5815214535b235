"""The `[evaluator]` table of a definition file."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mao import InvalidArgumentError
from mao._model import checks, limits
from mao._model.documents import check_keys

BACKSLASH_HINT = "write a path with backslashes in single quotes, as in 'C:\\sim\\run.exe'"
_KEYS = ("command", "function", "jobs", "timeout", "retries", "result_file", "directory")
_JOBS = 10_000


@dataclass(frozen=True)
class Evaluator:
    """The `[evaluator]` table. It has a `command` or a `function`, never both."""

    folder: Path
    """Where the definition is: the command's files and the function's module are found from it."""
    command: tuple[str, ...] | None = None
    function: str | None = None
    jobs: int = 1
    timeout: float | None = None
    retries: int = 0
    result_file: str | None = None
    """Within a trial's own directory."""
    directory: Path | None = None
    """Absolute. It holds the trials' directories."""


def read_evaluator(table: dict[str, Any], folder: Path) -> Evaluator:
    check_keys(table, _KEYS)
    if ("command" in table) == ("function" in table):
        raise InvalidArgumentError("expected either a command or a function")
    timeout = table.get("timeout")
    if timeout is not None and checks.finite("timeout", timeout) <= 0:
        raise checks.refuse("timeout", "a positive number of seconds", timeout)
    directory = _path("directory", table.get("directory"))
    return Evaluator(
        folder,
        command=_command(table["command"]) if "command" in table else None,
        function=_path("function", table.get("function")),
        jobs=checks.whole("jobs", table.get("jobs", 1), 1, _JOBS),
        timeout=timeout,
        retries=checks.whole("retries", table.get("retries", 0), 0, limits.RETRIES),
        result_file=_path("result_file", table.get("result_file")),
        directory=folder / Path(directory).expanduser() if directory else None,
    )


def _command(given: object) -> tuple[str, ...]:
    if not (isinstance(given, list) and given and all(isinstance(word, str) for word in given)):
        raise checks.refuse("command", 'a list of texts such as ["python", "sim.py"]', given)
    _path("command", given[0])
    return tuple(given)


def _path(key: str, given: object) -> str | None:
    if given is None:
        return None
    if not isinstance(given, str) or not given:
        raise checks.refuse(key, "text that is not empty", given)
    if re.search(r"[\x00-\x1f]", given):
        raise InvalidArgumentError(f"{key}: {given!r} has a control character; {BACKSLASH_HINT}")
    return given
