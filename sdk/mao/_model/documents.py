"""A definition from a document: the tables of a TOML file, or the same in JSON."""

import warnings
from collections.abc import Callable, Collection, Sequence
from dataclasses import asdict
from typing import Any, TypeVar

from mao._model import checks
from mao._model.definition import BuiltInProblem, Definition, columns_of, define
from mao._model.errors import InvalidArgumentError, MaoWarning, unknown_name
from mao._model.variables import Choice, Integer, Ordinal, Real, Variable

_Problem = TypeVar("_Problem")

_SETTINGS = (
    "algorithm",
    "population",
    "budget",
    "seed",
    "lease",
    "input_constraints",
    "noisy",
    "stall",
)
COLUMNS = ("variables", "objectives", "constraints")
TABLES = (*COLUMNS, "units", "start", "focus", "options", "problem")
KEYS = ("name", *_SETTINGS, *TABLES)
PROBLEM_KEYS = ("name", "objectives", "variables", "position", "scale")
VARIABLE_KEYS = ("type", "low", "high", "log", "step", "values", "choices", "when")
_RANGES = {"real": Real, "integer": Integer}
_LISTS: dict[str, tuple[str, type[Ordinal | Choice]]] = {
    "ordinal": ("values", Ordinal),
    "choice": ("choices", Choice),
}
_VARIABLE_FORMS = (
    '[low, high], { type = "integer", low = 1, high = 5 }, { values = [...] } in order, '
    "or { choices = [...] } without one"
)
ELSEWHERE = {
    "unit": "a unit goes in the table [units]",
    "units": "a unit goes in the table [units]",
    "start": "a design to start from goes in [[start]]",
    "baseline": "the baseline is the first design in [[start]]",
    "limits": "limits go in the table [constraints]",
}


def _warn(note: str) -> None:
    warnings.warn(note, MaoWarning, stacklevel=1)


def definition(
    document: dict[str, Any], problem: BuiltInProblem | None, warn: Callable[[str], None] = _warn
) -> Definition:
    """The caller has checked its keys, and that its tables are tables."""
    if problem:
        columns: tuple[object, object, object] = columns_of(problem)
    else:
        variables = {name: variable(name, v, warn) for name, v in document["variables"].items()}
        check_limits(document.get("constraints"))
        columns = (variables, document["objectives"], document.get("constraints"))
    settings = {
        key: document.get(key) for key in (*_SETTINGS, "units", "start", "focus", "options")
    }
    return define(*columns, **settings)


def problem(document: dict[str, Any], get: Callable[..., _Problem]) -> _Problem | None:
    """The built-in problem that it names, as `get` makes it."""
    if "problem" not in document:
        if "variables" not in document or "objectives" not in document:
            raise InvalidArgumentError("expected [variables] and [objectives], or [problem]")
        return None
    for key in COLUMNS:
        if key in document:
            raise InvalidArgumentError(f"[problem] brings its own {key}: remove one of the two")
    with checks.within("[problem]"):
        check_keys(document["problem"], PROBLEM_KEYS, ["name"])
        return get(**document["problem"])


def check_keys(table: dict[str, Any], valid: Collection[str], needed: Sequence[str] = ()) -> None:
    for key in table:
        if key not in valid and key in ELSEWHERE:
            raise InvalidArgumentError(f"unknown key {key!r}: {ELSEWHERE[key]}")
        if key not in valid:
            raise unknown_name("key", key, valid)
    for key in needed:
        if key not in table:
            raise InvalidArgumentError(f"the key {key!r} is missing")


def check_limits(constraints: object) -> None:
    for name, limit in constraints.items() if isinstance(constraints, dict) else ():
        if isinstance(limit, dict):
            with checks.within(f"constraint {name!r}"):
                for key, value in limit.items():
                    if isinstance(value, str) and key not in ("min", "max", *ELSEWHERE):
                        raise InvalidArgumentError(
                            f'expected min or max; a name such as "{name}.{key}" needs quotes'
                        )
                check_keys(limit, ("min", "max"))


def variable(name: str, given: object, warn: Callable[[str], None] = _warn) -> Variable:
    with checks.within(f"variable {name!r}"):
        if isinstance(given, list) and len(given) == 2 and not isinstance(given[0], str | bool):
            return Real(*given)
        if not isinstance(given, dict):
            raise InvalidArgumentError(f"expected {_VARIABLE_FORMS}, got {given!r:.80}")
        check_keys(given, VARIABLE_KEYS)
        implied = next((kind for kind, (key, _) in _LISTS.items() if key in given), "real")
        kind = str(given.get("type", implied))
        arguments = {key: value for key, value in given.items() if key != "type"}
        if kind in _LISTS:
            key, catalogue = _LISTS[kind]
            check_keys(arguments, (key, "when"), [key])
            if not isinstance(given[key], list):
                raise checks.refuse(key, "a list of values", given[key])
            return catalogue(given[key], when=given.get("when"))
        if kind not in _RANGES:
            raise unknown_name("type", kind, [*_RANGES, *_LISTS])
        check_keys(arguments, ("low", "high", "log", "step", "when"), ("low", "high"))
        ranged: Variable = _RANGES[kind](**arguments)
    if "type" not in given and all(type(given.get(key)) is int for key in ("low", "high", "step")):
        warn(
            f"variable {name!r} is a real, with values such as {given['low']}.0: add "
            'type = "integer" for whole numbers, or type = "real" to keep it so'
        )
    return ranged


def variable_table(variable: Variable) -> dict[str, Any]:
    """What `variable` reads."""
    keys = {key: value for key, value in asdict(variable).items() if value is not None}
    if isinstance(variable, Choice):
        keys = {"choices": keys.pop("values"), **keys}
    if isinstance(variable, Integer) and not variable.log:
        del keys["log"]
    return {"type": type(variable).__name__.lower(), **keys}
