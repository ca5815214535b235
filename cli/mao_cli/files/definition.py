"""A study's definition, from a TOML file."""

import re
import tomllib
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import mao
from mao import InvalidArgumentError
from mao._model import checks, limits
from mao._model.definition import columns_of, define
from mao._model.errors import unknown_name
from mao._model.variables import Variable
from mao_cli.files.text import ENCODING_HINT, Text, read_text

_SETTINGS = ("algorithm", "population", "budget", "seed", "lease")
_COLUMNS = ("variables", "objectives", "constraints")
_TABLES = ("variables", "objectives", "options", "problem", "evaluator")
_KEYS = ("name", *_SETTINGS, "constraints", *_TABLES)
_PROBLEM_KEYS = ("name", "objectives", "variables", "position", "scale")
_EVALUATOR_KEYS = ("command", "function", "jobs", "timeout", "retries", "result_file", "directory")
_VARIABLE_KEYS = {
    "real": ("low", "high", "log"),
    "integer": ("low", "high"),
    "choice": ("choices",),
}
_JOBS = 10_000
_BACKSLASH_HINT = "write a path with backslashes in single quotes, as in 'C:\\sim\\run.exe'"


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


@dataclass(frozen=True)
class DefinitionFile:
    """What a definition file says, checked as far as can be done without a server."""

    name: str
    definition: mao.Definition
    problem: "mao.problems.Problem | None"
    evaluator: Evaluator | None

    def create(self, client: mao.Client) -> mao.Study:
        """Create the study, or join the one of this name if it matches."""
        keys = (*_SETTINGS, "options", *(() if self.problem else _COLUMNS))
        arguments = {key: getattr(self.definition, key) for key in keys}
        return client.study(self.name, problem=self.problem, **arguments)


def read_definition(path: Path, encoding: str | None = None) -> DefinitionFile:
    """Read and check a definition. Every error names the file and the key."""
    text = read_text(path, encoding)
    with checks.within(text.source):
        document = _parse(text)
        _check_keys(document, _KEYS)
        _check_tables(document)
        problem = _problem(document)
        if problem:
            columns: tuple[object, object, object] = columns_of(problem)
        else:
            variables = {name: _variable(name, v) for name, v in document["variables"].items()}
            columns = (variables, document["objectives"], document.get("constraints"))
        settings = {key: document.get(key) for key in (*_SETTINGS, "options")}
        definition = define(*columns, **settings)
        evaluator = None
        if "evaluator" in document:
            with checks.within("[evaluator]"):
                evaluator = _evaluator(document["evaluator"], path.absolute().parent)
        name = checks.name("name", document.get("name", path.stem))
    return DefinitionFile(name, definition, problem, evaluator)


def _parse(text: Text) -> dict[str, Any]:
    try:
        document = tomllib.loads(text.content)
    except (ValueError, RecursionError) as error:
        raise InvalidArgumentError(f"not valid TOML: {error}{_syntax_hint(text, error)}") from None
    if not text.certain and not repr(document).isascii():
        raise InvalidArgumentError(
            f"it has accented or other letters, not in UTF-8: {ENCODING_HINT}"
        )
    return document


def _syntax_hint(text: Text, error: Exception) -> str:
    place = re.search(r"at line (\d+)", str(error))
    if not place:
        return ""
    line = text.content.split("\n")[int(place[1]) - 1]
    if "\\" in line:
        return f"; {_BACKSLASH_HINT}"
    if re.search("[\u2018\u2019\u201c\u201d\u201e]", line):
        return "; use straight quotes"
    return f" in: {line.strip()[:80]}"


def _check_keys(table: dict[str, Any], valid: Collection[str], needed: Sequence[str] = ()) -> None:
    for key in table:
        if key not in valid:
            raise unknown_name("key", key, valid)
    for key in needed:
        if key not in table:
            raise InvalidArgumentError(f"the key {key!r} is missing")


def _check_tables(document: dict[str, Any]) -> None:
    """TOML gives a key to the table above it, which is easily missed when adding a setting."""
    for name in _TABLES:
        table = document.get(name, {})
        if name == "objectives" and isinstance(table, list):
            continue
        if not isinstance(table, dict):
            raise checks.refuse(name, f"a table, [{name}]", table)
        for key, value in table.items():
            if key in _KEYS and not _belongs(name, key, value):
                raise InvalidArgumentError(f"{key!r} is in [{name}]: move it above the first table")


def _belongs(table: str, key: str, value: object) -> bool:
    if table == "variables":
        return isinstance(value, dict) or (isinstance(value, list) and key != "constraints")
    if table == "objectives":
        return isinstance(value, str) and value.lower().startswith(("min", "max"))
    return table == "problem" and key in _PROBLEM_KEYS


def _problem(document: dict[str, Any]) -> "mao.problems.Problem | None":
    if "problem" not in document:
        if "variables" not in document or "objectives" not in document:
            raise InvalidArgumentError("expected [variables] and [objectives], or [problem]")
        return None
    for key in _COLUMNS:
        if key in document:
            raise InvalidArgumentError(f"[problem] brings its own {key}: remove one of the two")
    with checks.within("[problem]"):
        _check_keys(document["problem"], _PROBLEM_KEYS, ["name"])
        return mao.problems.get(**document["problem"])


def _variable(name: str, given: object) -> Variable:
    with checks.within(f"variable {name!r}"):
        if isinstance(given, list) and len(given) == 2 and not isinstance(given[0], str | bool):
            return mao.Real(*given)
        if not isinstance(given, dict):
            forms = '[low, high], { type = "integer", low = 1, high = 5 } or { choices = [...] }'
            raise InvalidArgumentError(f"expected {forms}, got {given!r:.80}")
        _check_keys(given, ("type", "low", "high", "log", "choices"))
        kind = str(given.get("type", "choice" if "choices" in given else "real"))
        if kind not in _VARIABLE_KEYS:
            raise unknown_name("type", kind, _VARIABLE_KEYS)
        keys = _VARIABLE_KEYS[kind]
        _check_keys(given, ("type", *keys), [key for key in keys if key != "log"])
        if kind == "choice":
            if not isinstance(given["choices"], list):
                raise checks.refuse("choices", "a list of values", given["choices"])
            return mao.Choice(given["choices"])
        if kind == "integer":
            return mao.Integer(given["low"], given["high"])
        return mao.Real(given["low"], given["high"], given.get("log", False))


def _evaluator(table: dict[str, Any], folder: Path) -> Evaluator:
    _check_keys(table, _EVALUATOR_KEYS)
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
        raise InvalidArgumentError(f"{key}: {given!r} has a control character; {_BACKSLASH_HINT}")
    return given
