"""A study's definition, checked in one place for the SDK and the server alike."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

from mao._model import checks, limits
from mao._model.arrays import Floats
from mao._model.errors import InvalidArgumentError
from mao._model.variables import Real, Value, Variable, as_variable, scalar

DEFAULT_LEASE = 60.0
_DIRECTIONS = {
    "min": "min",
    "minimize": "min",
    "minimise": "min",
    "max": "max",
    "maximize": "max",
    "maximise": "max",
}


@dataclass(frozen=True)
class Definition:
    """What a study optimizes and how. In `study.definition` every default is filled in."""

    variables: dict[str, Variable]
    objectives: dict[str, str]
    """Each one's direction: "min" or "max"."""
    constraints: tuple[str, ...] = ()
    algorithm: str | None = None
    options: dict[str, Value] = field(default_factory=dict)
    population: int | None = None
    budget: int | None = None
    seed: int | None = None
    lease: float | None = None
    problem: dict[str, Any] | None = None
    """The arguments of `mao.problems.get`, if it was defined from a built-in problem."""


def define(
    variables: object,
    objectives: object,
    constraints: object = None,
    algorithm: object = None,
    options: object = None,
    population: object = None,
    budget: object = None,
    seed: object = None,
    lease: object = None,
    problem: dict[str, Any] | None = None,
) -> Definition:
    """A checked definition from the forms that users write."""
    if not isinstance(variables, Mapping) or not variables:
        raise checks.refuse("variables", "a dict such as {'x': (0.0, 1.0)}", variables)
    limits.check("variables", len(variables), limits.VARIABLES)
    if not isinstance(options, Mapping | None):
        raise checks.refuse("options", "a dict", options)
    if population is not None:
        population = checks.whole("population", population, 2, limits.POPULATION)
    definition = Definition(
        variables={
            checks.name("a variable's name", name): as_variable(name, given)
            for name, given in variables.items()
        },
        objectives=_directions(objectives),
        constraints=_names("constraints", () if constraints is None else constraints),
        algorithm=None if algorithm is None else checks.name("algorithm", algorithm),
        options={
            checks.name("an option's name", name): scalar(f"option {name!r}", value)
            for name, value in (options or {}).items()
        },
        population=population,
        budget=None if budget is None else checks.whole("budget", budget, 1, limits.BUDGET),
        seed=None if seed is None else checks.whole("seed", seed, 0, 2**64 - 1),
        lease=None if lease is None else checks.lease(lease),
        problem=problem,
    )
    limits.check("constraints", len(definition.constraints), limits.CONSTRAINTS)
    check_distinct([*definition.variables, *definition.objectives, *definition.constraints])
    return definition


def check_distinct(names: Iterable[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise InvalidArgumentError(
                f"the name {name!r} is used {count} times: every variable, objective and "
                "constraint needs its own"
            )


class BuiltInProblem(Protocol):
    lower: Floats
    upper: Floats
    objectives: int
    constraints: int


def columns_of(problem: BuiltInProblem) -> tuple[dict[str, Real], list[str], list[str]]:
    """The variables, objectives and constraints of a built-in problem: x1.., f1.., g1.."""
    bounds = zip(problem.lower, problem.upper, strict=True)
    return (
        {f"x{i}": Real(low, high) for i, (low, high) in enumerate(bounds, 1)},
        [f"f{i + 1}" for i in range(problem.objectives)],
        [f"g{i + 1}" for i in range(problem.constraints)],
    )


def _names(what: str, given: object) -> tuple[str, ...]:
    if isinstance(given, str | bytes | set) or not isinstance(given, Iterable):
        raise checks.refuse(what, "a list of names", given)
    return tuple(checks.name(f"a name in {what}", name) for name in given)


def _directions(objectives: object) -> dict[str, str]:
    if not isinstance(objectives, Mapping | list | tuple) or len(objectives) < 2:
        expected = "two or more, as in {'cost': 'min', 'power': 'max'}"
        raise checks.refuse("objectives", expected, objectives)
    limits.check("objectives", len(objectives), limits.OBJECTIVES)
    names = _names("objectives", objectives)
    check_distinct(names)
    directions = {}
    for name in names:
        given = objectives[name] if isinstance(objectives, Mapping) else "min"
        if not isinstance(given, str) or given.lower() not in _DIRECTIONS:
            raise checks.refuse(f"objective {name!r}", "'min' or 'max'", given)
        directions[name] = _DIRECTIONS[given.lower()]
    return directions
