"""Optimizing a problem written for pymoo."""

from functools import partial
from typing import Any, Unpack

import numpy as np
from pymoo.core import variable as kinds
from pymoo.core.problem import Problem

from mao._client.client import Client
from mao._client.study import Study
from mao._model import checks
from mao._model.arrays import Floats
from mao._model.constraints import AT_MOST_ZERO
from mao._model.definition import Definition, results_of
from mao._model.errors import InvalidArgumentError
from mao._model.variables import Integer, Real, Variable
from mao.integrations import _settings

_EQUALITY_TOLERANCE = 1e-4
"""pymoo's own."""


def optimize(
    problem: Problem,
    client: Client | None = None,
    name: str | None = None,
    *,
    workers: int = 1,
    progress: bool = True,
    **settings: Unpack[_settings.Settings],
) -> Study:
    """Run a study of a pymoo problem to its `budget`, and return it.

    The columns are x1.. (or the names in `problem.vars`), f1.., g1.. and, for equality
    constraints, h1.. with the limit "== 0 +- 0.0001". Further keys of `out` are kept as outputs.
    The study is kept by `client`, by default in memory, and `settings` are those of `Client.study`.
    """
    _settings.check(client, settings)
    if not isinstance(problem, Problem):
        raise checks.refuse("problem", "a pymoo Problem", problem)
    if settings.get("budget") is None:
        raise checks.refuse("budget", "the number of evaluations", None)
    variables = {key: _variable(key, kind) for key, kind in _declared(problem).items()}

    def columns(letter: str, count: int) -> list[str]:
        return [_settings.unused_name(f"{letter}{i + 1}", variables) for i in range(count)]

    client = _settings.client_or_memory(client)
    name = type(problem).__name__ if name is None else name
    g, h = columns("g", problem.n_ieq_constr), columns("h", problem.n_eq_constr)
    limits = dict.fromkeys(g + h, "<= 0")
    if not _settings.is_stored(client, name, variables, g + h):
        variables = {key: _settings.ordered(each) for key, each in variables.items()}
        limits |= dict.fromkeys(h, f"== 0 +- {_EQUALITY_TOLERANCE}")
    objectives = columns("f", problem.n_obj)
    study = client.study(name, variables, objectives, constraints=limits, **settings)
    evaluate = partial(_evaluate, problem, study.definition)
    study.optimize(evaluate, workers, vectorized=True, progress=progress)
    return study


def _declared(problem: Problem) -> dict[str, Any]:
    """The problem's variables as pymoo's own kinds, whichever way it gives them."""
    if getattr(problem, "vars", None):
        return dict(problem.vars)
    kind = {"b": kinds.Binary, "i": kinds.Integer}.get(_array_type(problem).kind, kinds.Real)
    if kind is kinds.Binary:
        return {f"x{i + 1}": kind() for i in range(problem.n_var)}
    if not problem.has_bounds():
        raise checks.refuse("problem", "one with the bounds xl and xu", problem)
    pairs = zip(problem.xl, problem.xu, strict=True)
    return {f"x{i}": kind(bounds=pair) for i, pair in enumerate(pairs, 1)}


def _array_type(problem: Problem) -> np.dtype[Any]:
    return np.dtype(problem.vtype or float)


def _variable(name: str, kind: Any) -> Variable:
    if isinstance(kind, kinds.Binary | kinds.Choice):
        return _settings.choice_of(_options(kind))
    try:
        return (Integer if isinstance(kind, kinds.Integer) else Real)(*kind.bounds)
    except InvalidArgumentError as error:
        raise InvalidArgumentError(f"variable {name!r}: {error}") from None


def _options(kind: Any) -> list[Any]:
    return [False, True] if isinstance(kind, kinds.Binary) else list(kind.options)


def _value(kind: Any, variable: Variable, number: float) -> Any:
    if isinstance(kind, kinds.Binary | kinds.Choice):
        return _options(kind)[_settings.position(variable, number)]
    return int(number) if isinstance(kind, kinds.Integer) else number


def _evaluate(problem: Problem, definition: Definition, x: Floats) -> dict[str, Any]:
    if getattr(problem, "vars", None):
        points = np.empty(len(x), object)
        for index, row in enumerate(x.tolist()):
            values = map(_value, problem.vars.values(), definition.variables.values(), row)
            points[index] = dict(zip(problem.vars, values, strict=True))
    else:
        points = x.astype(_array_type(problem))
    out = dict(problem.evaluate(points, return_as_dictionary=True))
    f, g, h = (out.pop(key, np.empty((len(x), 0))) for key in "FGH")
    if h.size and definition.limits[definition.constraints[-1]] == AT_MOST_ZERO:
        h = np.abs(h) - _EQUALITY_TOLERANCE  # As a study of the first release holds an equality.
    results = dict(zip(results_of(definition), np.hstack((f, g, h)).T, strict=True))
    for key, column in out.items():
        results[_settings.unused_name(str(key), {*definition.variables, *results})] = column
    return results
