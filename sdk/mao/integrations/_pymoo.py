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
from mao._model.errors import InvalidArgumentError
from mao._model.variables import Integer, Real, Variable
from mao.integrations import _settings

_EQUALITY_TOLERANCE = 1e-4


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
    constraints, h1.. holding |h| - 1e-4. The study is kept by `client`, by default in memory, and
    `settings` are those of `Client.study`.
    """
    _settings.check(client, settings)
    if not isinstance(problem, Problem):
        raise checks.refuse("problem", "a pymoo Problem", problem)
    if settings.get("budget") is None:
        raise checks.refuse("budget", "the number of evaluations", None)
    variables = {key: _variable(key, kind) for key, kind in _declared(problem).items()}

    def columns(letter: str, count: int) -> list[str]:
        return [_settings.unused_name(f"{letter}{i + 1}", variables) for i in range(count)]

    study = _settings.client_or_memory(client).study(
        type(problem).__name__ if name is None else name,
        variables,
        columns("f", problem.n_obj),
        constraints=columns("g", problem.n_ieq_constr) + columns("h", problem.n_eq_constr),
        **settings,
    )
    study.optimize(partial(_evaluate, problem), workers, vectorized=True, progress=progress)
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


def _value(kind: Any, number: float) -> Any:
    if isinstance(kind, kinds.Binary | kinds.Choice):
        return _options(kind)[int(number)]
    return int(number) if isinstance(kind, kinds.Integer) else number


def _evaluate(problem: Problem, x: Floats) -> tuple[Floats, Floats]:
    if getattr(problem, "vars", None):
        points = np.empty(len(x), object)
        for index, row in enumerate(x.tolist()):
            pairs = zip(problem.vars.items(), row, strict=True)
            points[index] = {name: _value(kind, number) for (name, kind), number in pairs}
    else:
        points = x.astype(_array_type(problem))
    out = problem.evaluate(points, return_as_dictionary=True)
    absent = np.empty((len(x), 0))
    equalities = np.abs(out.get("H", absent)) - _EQUALITY_TOLERANCE
    return out["F"], np.hstack([out.get("G", absent), equalities])
