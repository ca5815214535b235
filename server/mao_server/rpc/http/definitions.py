"""A definition as JSON, in and out: the tables of a definition file."""

import math
from dataclasses import replace
from typing import Annotated, Any, Literal

from pydantic import ConfigDict, with_config
from typing_extensions import TypedDict

import mao
from mao._model import documents
from mao._model.advice import advice
from mao._model.variables import Value
from mao_server.rpc.http.fields import (
    EXACT,
    FOREVER,
    Fields,
    Flag,
    LargeWhole,
    Lease,
    Many,
    Params,
    Text,
    Whole,
    described_as,
    is_nothing,
    listed,
)

_CLOSED = ConfigDict(extra="forbid", use_attribute_docstrings=True)


@with_config(_CLOSED)
class Variable(TypedDict, total=False):
    """A range has `low` and `high`, an ordinal has `values`, and a choice has `choices`."""

    type: Literal["real", "integer", "ordinal", "choice"]
    """Needed only for an integer."""
    low: float
    high: float
    log: bool
    """Search it on a logarithmic scale."""
    step: float
    values: list[float] | list[str]
    """In order."""
    choices: list[Value]
    """Without an order."""
    when: str
    """A condition on other variables. Where it does not hold, this one is inactive."""


@with_config(_CLOSED)
class Range(TypedDict, total=False):
    """The least and the greatest value that is feasible."""

    min: float | None
    max: float | None


def _variable(given: object) -> object:
    if not isinstance(given, dict):
        return given
    return {
        key: listed(value) if key in ("values", "choices") else value
        for key, value in given.items()
        if key not in documents.VARIABLE_KEYS or not is_nothing(value)
    }


def _changed_variable(given: object) -> object:
    return _variable(given) if isinstance(given, dict) else listed(given)


def _names_or_table(given: object) -> object:
    return [given] if isinstance(given, str) else given


_Limit = str | bool | tuple[float | None, float | None] | Range
Variables = dict[str, Annotated[object, described_as(tuple[float, float] | Variable, _variable)]]
ChangedVariables = dict[
    str, Annotated[object, described_as(list[Value] | Variable, _changed_variable)]
]
Limits = Annotated[object, described_as(dict[str, _Limit])]
Focus = Annotated[object, described_as(dict[str, float] | list[float])]
Objectives = Annotated[
    object, described_as(dict[str, Literal["min", "max"]] | list[str], _names_or_table)
]
Constraints = Annotated[object, described_as(dict[str, _Limit] | list[str], _names_or_table)]


class Problem(Fields):
    """A built-in problem."""

    name: Text
    objectives: Whole | None = None
    variables: Whole | None = None
    position: Whole | None = None
    """The number of position variables of a WFG problem."""
    scale: float | None = None
    """The factor between the objectives of a scaled problem."""


class Statement(Fields):
    """What a new study and a fork both take."""

    objectives: Objectives | None = None
    """By name, "min" or "max". A list of names minimises them all."""
    constraints: Constraints | None = None
    """By name, a limit such as "<= 250", [9e3, 12e3] or true. A list of names means <= 0."""
    input_constraints: Many[Text] | None = None
    """Conditions that every candidate meets, such as "a + b + c == 1"."""
    units: dict[str, Text] | None = None
    """By name, the unit to show. Values are never converted."""
    start: Many[Params] | None = None
    """Designs to evaluate first. The first is the study's baseline."""
    noisy: Flag | None = None
    """Whether the same design may give another result each time."""
    algorithm: Text | None = None
    """One of "auto" (the default), "hpaea", "moea-pie" and "hs-moea"."""
    options: Params | None = None
    """The algorithm's own."""
    population: Whole | None = None
    budget: Whole | None = None
    """Candidates to hand out in all; without it the study has no end."""
    seed: LargeWhole | None = None
    """Beyond 2^53 it is answered as text, which no client rounds."""
    focus: Focus | None = None
    """Aspiration levels for some or all objectives: the search concentrates there."""
    stall: Whole | None = None
    """Finish once this many evaluations have not noticeably improved the front."""


class Definition(Statement):
    """What a study optimizes and how. It needs `variables` and `objectives`, or a `problem`."""

    variables: Variables | None = None
    """By name. A pair is the bounds of a real number."""
    lease: Lease = None
    """Seconds after which a silent worker's candidate is handed out again; 60 by default."""
    problem: Problem | None = None


def read(given: Definition) -> tuple[mao.Definition, list[str]]:
    """The checked definition, and warnings about it."""
    document = {key: getattr(given, key) for key in given.model_fields_set}
    if given.problem:
        document["problem"] = given.problem.model_dump(exclude_none=True)
    problem = documents.problem(document, lambda **spec: mao.problems.get(**spec))
    warnings: list[str] = []
    definition = documents.definition(document, problem, warnings.append)
    if problem:
        definition = replace(definition, problem={"name": problem.name, **problem.arguments})
    return definition, warnings + advice(definition)


def write(definition: mao.Definition) -> dict[str, Any]:
    document = {key: getattr(definition, key) for key in documents.KEYS if key != "name"}
    document["variables"] = {
        name: documents.variable_table(variable) for name, variable in definition.variables.items()
    }
    document["constraints"] = {name: limit.text for name, limit in definition.limits.items()}
    if definition.lease == math.inf:
        document["lease"] = FOREVER
    if (definition.seed or 0) > EXACT:
        document["seed"] = str(definition.seed)
    return document
