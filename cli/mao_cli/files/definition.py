"""A study's definition, from a TOML file."""

import re
import tomllib
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import mao
from mao import InvalidArgumentError
from mao._model import checks, documents
from mao._model.definition import results_of
from mao._model.variables import Value
from mao._workers.programs.settings import BACKSLASH_HINT
from mao_cli.files.evaluator import Evaluator, read_evaluator
from mao_cli.files.text import ENCODING_HINT, Text, read_text

_TABLES = (*documents.TABLES, "evaluator")
_KEYS = (*documents.KEYS, "evaluator")


@dataclass(frozen=True)
class DefinitionFile:
    """What a definition file says, checked as far as can be done without a server."""

    name: str
    definition: mao.Definition
    problem: "mao.problems.Problem | None"
    evaluator: Evaluator | None

    def create(self, client: mao.Client, update: bool = False) -> mao.Study:
        """Create the study, or join the one of this name if it matches, or is to be updated."""
        arguments = self._arguments()
        arguments["problem"] = self.problem
        if self.problem:
            arguments |= dict.fromkeys(documents.COLUMNS)
        return client.study(self.name, **arguments, update=update)

    def fork(self, source: mao.Study, so_far: Mapping[str, Value]) -> mao.Study:
        """Create the study with the results of another."""
        old, new, arguments = source.definition, self.definition, self._arguments()
        # A name that is dropped and given again loses its former role and limit.
        drop = [*(name for name in old.variables if name not in new.variables), *results_of(old)]
        del arguments["problem"], arguments["lease"]
        return source.fork(self.name, **arguments, drop=drop, so_far=so_far)

    def _arguments(self) -> dict[str, Any]:
        arguments = {key.name: getattr(self.definition, key.name) for key in fields(mao.Definition)}
        limits = arguments.pop("limits")
        return arguments | {"constraints": limits}


def read_definition(path: Path, encoding: str | None = None) -> DefinitionFile:
    """Read and check a definition. Every error names the file and the key."""
    text = read_text(path, encoding)
    with checks.within(text.source):
        document = _parse(text)
        for key in ("command", "templates", "results"):
            if key in document:
                place = "[evaluator.results]" if key == "results" else "[evaluator]"
                raise InvalidArgumentError(f"unknown key {key!r}: it goes in the table {place}")
        documents.check_keys(document, _KEYS)
        _check_tables(document)
        problem = documents.problem(document, lambda **spec: mao.problems.get(**spec))
        definition = documents.definition(document, problem)
        evaluator = None
        if "evaluator" in document:
            with checks.within("[evaluator]"):
                evaluator = read_evaluator(document["evaluator"], path.absolute().parent)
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
    if text.syntax_hint:
        return text.syntax_hint
    place = re.search(r"at line (\d+)", str(error))
    if not place:
        return ""
    line = text.content.split("\n")[int(place[1]) - 1]
    if "\\" in line:
        return f"; {BACKSLASH_HINT}"
    if re.search("[\u2018\u2019\u201c\u201d\u201e]", line):
        return "; use straight quotes"
    return f" in: {line.strip()[:80]}"


def _check_tables(document: dict[str, Any]) -> None:
    """TOML gives a key to the table above it, which is easily missed when adding a setting."""
    columns = {
        column
        for name in documents.COLUMNS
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
        return key in documents.ELSEWHERE
    match table, value:
        case "variables", dict():
            return any(each in documents.VARIABLE_KEYS for each in value)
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
        case (("start" | "focus"), _):
            return key in columns
    return table == "problem" and key in documents.PROBLEM_KEYS
