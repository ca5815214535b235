"""A study's definition, from a TOML file."""

import re
import tomllib
import warnings
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import mao
from mao import InvalidArgumentError, MaoWarning
from mao._model import checks, limits
from mao._model.definition import columns_of, define
from mao._model.errors import unknown_name
from mao._model.variables import Variable
from mao_cli.files.text import ENCODING_HINT, Text, read_text

_SETTINGS = ("algorithm", "population", "budget", "seed", "lease", "input_constraints", "noisy")
_COLUMNS = ("variables", "objectives", "constraints")
_TABLES = (*_COLUMNS, "units", "start", "options", "problem", "evaluator")
_KEYS = ("name", *_SETTINGS, *_TABLES)
_PROBLEM_KEYS = ("name", "objectives", "variables", "position", "scale")
_EVALUATOR_KEYS = ("command", "function", "jobs", "timeout", "retries", "result_file", "directory")
_VARIABLE_KEYS = ("type", "low", "high", "log", "step", "values", "choices", "when")
_RANGES = {"real": mao.Real, "integer": mao.Integer}
_LISTS: dict[str, tuple[str, type[mao.Ordinal | mao.Choice]]] = {
    "ordinal": ("values", mao.Ordinal),
    "choice": ("choices", mao.Choice),
}
_VARIABLE_FORMS = (
    '[low, high], { type = "integer", low = 1, high = 5 }, { values = [...] } in order, '
    "or { choices = [...] } without one"
)
_ELSEWHERE = {
    "unit": "a unit goes in the table [units]",
    "units": "a unit goes in the table [units]",
    "start": "a design to start from goes in [[start]]",
    "baseline": "the baseline is the first design in [[start]]",
    "limits": "limits go in the table [constraints]",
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
        arguments = {key.name: getattr(self.definition, key.name) for key in fields(mao.Definition)}
        arguments |= {"constraints": arguments.pop("limits"), "problem": self.problem}
        if self.problem:
            arguments |= dict.fromkeys(_COLUMNS)
        return client.study(self.name, **arguments)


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
            _check_limits(document.get("constraints"))
            columns = (variables, document["objectives"], document.get("constraints"))
        settings = {key: document.get(key) for key in (*_SETTINGS, "units", "start", "options")}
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
        if key not in valid and key in _ELSEWHERE:
            raise InvalidArgumentError(f"unknown key {key!r}: {_ELSEWHERE[key]}")
        if key not in valid:
            raise unknown_name("key", key, valid)
    for key in needed:
        if key not in table:
            raise InvalidArgumentError(f"the key {key!r} is missing")


def _check_tables(document: dict[str, Any]) -> None:
    """TOML gives a key to the table above it, which is easily missed when adding a setting."""
    columns = {
        column
        for name in _COLUMNS
        if isinstance(document.get(name), dict | list)
        for column in document[name]
        if isinstance(column, str)
    }
    for name, title, table in _tables(document):
        for key, value in table.items():
            if key in _KEYS and not _belongs(name, key, value, columns):
                flag = name == "constraints" and isinstance(value, bool)
                hint = f'; a constraint of that name is written "{str(value).lower()}"' * flag
                raise InvalidArgumentError(
                    f"{key!r} is in {title}: move it above the first table{hint}"
                )


def _tables(document: dict[str, Any]) -> Iterator[tuple[str, str, dict[str, Any]]]:
    """Each table with its name and heading. That of one variable or constraint has no name."""
    for name in _TABLES:
        table = document.get(name, {})
        if isinstance(table, dict):
            yield name, f"[{name}]", table
        elif name == "start" and isinstance(table, list):
            yield from ((name, "[[start]]", each) for each in table if isinstance(each, dict))
        elif not (name in ("objectives", "constraints") and isinstance(table, list)):
            raise checks.refuse(name, f"a table, [{name}]", table)
        if name in ("variables", "constraints") and isinstance(table, dict):
            yield from (("", f"[{name}.{k}]", v) for k, v in table.items() if isinstance(v, dict))


def _belongs(table: str, key: str, value: object, columns: Collection[str]) -> bool:
    """Whether an entry with the name of a setting is a variable, objective or the like instead."""
    if key == "input_constraints":
        return False
    if not table:
        return key in _ELSEWHERE
    match table, value:
        case "variables", dict():
            return any(each in _VARIABLE_KEYS for each in value)
        case "constraints", dict():
            return "min" in value or "max" in value
        case "constraints", str():
            return bool(re.search(r"[<>=≤≥±]|\+/?-|\d\s*(to|\.\.)|^(true|false)$", value))
        case (("variables" | "constraints"), _):
            return isinstance(value, list) and {*map(type, value)} in ({int}, {float}, {int, float})
        case "objectives", str():
            return value.lower().startswith(("min", "max"))
        case "units", str():
            return key in columns
        case "start", _:
            return key in columns
    return table == "problem" and key in _PROBLEM_KEYS


def _check_limits(constraints: object) -> None:
    for name, limit in constraints.items() if isinstance(constraints, dict) else ():
        if isinstance(limit, dict):
            with checks.within(f"constraint {name!r}"):
                for key, value in limit.items():
                    if isinstance(value, str) and key not in ("min", "max", *_ELSEWHERE):
                        raise InvalidArgumentError(
                            f'expected min or max; a name such as "{name}.{key}" needs quotes'
                        )
                _check_keys(limit, ("min", "max"))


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
            raise InvalidArgumentError(f"expected {_VARIABLE_FORMS}, got {given!r:.80}")
        _check_keys(given, _VARIABLE_KEYS)
        implied = next((kind for kind, (key, _) in _LISTS.items() if key in given), "real")
        kind = str(given.get("type", implied))
        arguments = {key: value for key, value in given.items() if key != "type"}
        if kind in _LISTS:
            key, catalogue = _LISTS[kind]
            _check_keys(arguments, (key, "when"), [key])
            if not isinstance(given[key], list):
                raise checks.refuse(key, "a list of values", given[key])
            return catalogue(given[key], when=given.get("when"))
        if kind not in _RANGES:
            raise unknown_name("type", kind, [*_RANGES, *_LISTS])
        _check_keys(arguments, ("low", "high", "log", "step", "when"), ("low", "high"))
        variable: Variable = _RANGES[kind](**arguments)
    if "type" not in given and all(type(given.get(key)) is int for key in ("low", "high", "step")):
        warnings.warn(
            f"variable {name!r} is a real, with values such as {given['low']}.0: add "
            'type = "integer" for whole numbers, or type = "real" to keep it so',
            MaoWarning,
            stacklevel=1,
        )
    return variable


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
