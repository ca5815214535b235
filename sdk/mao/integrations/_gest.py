"""A generator for the gest-api standard."""

import copy
import math
from functools import cached_property
from numbers import Real as Number
from typing import TYPE_CHECKING, Any, Self, Unpack

import numpy as np
from gest_api import vocs as kinds
from gest_api.generator import Generator

from mao._client.client import Client
from mao._client.study import Study
from mao._model import checks, inputs
from mao._model.arrays import Floats
from mao._model.definition import Definition, define, design_space, results_of
from mao._model.designs import is_missing
from mao._model.errors import InvalidArgumentError, NotFoundError
from mao._model.results import as_results
from mao._model.variables import Choice, Integer, Real, Variable
from mao.integrations import _settings

if TYPE_CHECKING:
    import pandas as pd

Point = dict[str, Any]
_BOOKKEEPING = ("_id", "xopt_error", "xopt_error_str")
_NO_LIMIT = ("< inf", "<= inf", "> -inf", ">= -inf")


class GestGenerator(Generator):  # type: ignore[misc]
    """Suggests the candidates of a study defined by a VOCS, and tells it their results.

    The study is kept by `client`, by default in memory; `settings` are those of `Client.study`.
    """

    returns_id = True

    def __init__(
        self,
        vocs: kinds.VOCS,
        client: Client | None = None,
        name: str = "gest",
        **settings: Unpack[_settings.Settings],
    ) -> None:
        _settings.check(client, settings)
        super().__init__(vocs)
        self.vocs = vocs
        self._outstanding: set[int] = set()
        _define(vocs, settings)
        self._client, self._name, self._settings = client, name, settings

    # Opened on first use, since libEnsemble hands a new generator to another process.
    @cached_property
    def study(self) -> Study:
        """The study behind this generator, for its front, picks and metrics."""
        client, vocs, settings = _settings.client_or_memory(self._client), self.vocs, self._settings
        variables, excesses = _variables(vocs), _excess_names(vocs)
        if _settings.is_stored(client, self._name, variables, excesses):
            objectives = _objectives(vocs)
            return client.study(self._name, variables, objectives, constraints=excesses, **settings)
        stated = _define(vocs, settings)
        settings = {**settings, "input_constraints": stated.input_constraints}
        return client.study(
            self._name, stated.variables, stated.objectives, constraints=stated.limits, **settings
        )

    def _validate_vocs(self, vocs: kinds.VOCS) -> None:
        if not isinstance(vocs, kinds.VOCS):
            raise checks.refuse("vocs", "a gest_api.vocs.VOCS", vocs)
        for name, kind in vocs.objectives.items():
            if not isinstance(kind, kinds.MinimizeObjective | kinds.MaximizeObjective):
                raise checks.refuse(f"objective {name!r}", "MINIMIZE or MAXIMIZE", kind)

    def suggest(self, num_points: int | None = None) -> list[Point]:
        """Exactly that many points, or by default the rest of the generation."""
        batch = self.study.ask(num_points)
        if num_points is not None and len(batch) < num_points:
            self.study.release(batch)
            raise InvalidArgumentError(
                f"num_points: the budget or the space has {len(batch)} left, got {num_points}"
            )
        self._outstanding.update(batch.ids.tolist())
        constants = {name: constant.value for name, constant in self.vocs.constants.items()}
        return [{**trial.params, **constants, "_id": trial.id} for trial in batch]

    def ingest(self, results: list[Point]) -> None:
        """Tell the points that have an "_id", and add the others. Their further keys are kept.

        A NaN or None fails its trial, which still guides the search if it breaks a constraint.
        """
        definition = self.study.definition
        told = [point for point in results if _id(point) is not None]
        added = [point for point in results if _id(point) is None]
        if added:
            # Whatever `add` would refuse is refused before anything is told.
            as_results(definition, len(added), self._outcomes(added), None)
            design_space(definition).sorted_out(self._x(added))
        ids = inputs.as_ids([_id(point) for point in told]).tolist()
        try:
            if ended := [point for point in told if not _crash(point)]:
                self.study.tell([_id(point) for point in ended], self._outcomes(ended))
            for trial, point in zip(ids, told, strict=True):
                if reason := _crash(point):
                    self.study.fail([trial], reason)
        except NotFoundError as error:
            raise InvalidArgumentError(f"_id: {error}") from None
        self._outstanding.difference_update(ids)
        if added:
            self.study.add(self._x(added), self._outcomes(added), keep_outside=True)

    def finalize(self) -> None:
        """Give back the points that were suggested and never ingested."""
        self.study.release(self._outstanding)
        self._outstanding.clear()

    def generate(self, n_candidates: int) -> list[Point]:
        """`suggest`, under the name that `AsynchronousXopt` calls."""
        return self.suggest(n_candidates)

    def add_data(self, new_data: "pd.DataFrame | None") -> None:
        """Ingest the `data` that an `Xopt` starts with, which may come from another study.

        An "_id" counts only if the trial of that id has the row's point.
        """
        points: list[Any] = [] if new_data is None else new_data.to_dict("records")
        if not points:
            return
        trials = self.study.trials("all")
        known = dict(zip(trials.ids.tolist(), trials.x, strict=True))
        pending = set(self.study.trials("pending").ids.tolist())
        unseen = []
        for point, x in zip(points, self._x(points), strict=True):
            trial = _id(point)
            # Xopt's files keep ten decimals.
            if trial not in known or not np.allclose(known[trial], x, rtol=1e-9, atol=1e-10):
                unseen.append({**point, "_id": None})
            elif trial in pending:
                unseen.append(point)
        self.ingest(unseen)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        """Xopt works with a copy. It shares the client, and the study if that is open."""
        twin = copy.copy(self)
        twin.vocs, twin._outstanding = copy.deepcopy(self.vocs, memo), set(self._outstanding)
        return twin

    def _x(self, points: list[Point]) -> Floats:
        columns = {name: _values(points, name) for name in self.vocs.variables}
        return inputs.as_points(self.study.definition, columns)

    def _outcomes(self, points: list[Point]) -> list[Point]:
        vocs, definition = self.vocs, self.study.definition
        given = {*_BOOKKEEPING, *vocs.variables, *vocs.constants} - set(results_of(definition))
        absent = dict.fromkeys([*vocs.objectives, *vocs.constraints], math.nan)
        points = [absent | point if _crash(point) else point for point in points]
        rows = [{key: point[key] for key in point if key not in given} for point in points]
        if list(definition.constraints) == (names := _excess_names(vocs)):
            for name, (key, kind) in zip(names, vocs.constraints.items(), strict=True):
                excess = _excess(kind, inputs.as_numbers(key, _values(points, key)))
                for row, value in zip(rows, excess, strict=True):
                    row[name] = value
        return rows


def _id(point: Point) -> Any:
    """In a data frame where some rows have none, those have NaN and the others floats."""
    given = point.get("_id")
    if isinstance(given, float) and given.is_integer():
        return int(given)
    return None if is_missing(given) else given


def _crash(point: Point) -> str | None:
    """Why Xopt's evaluator failed, if it did: its traceback, after the last line of that."""
    failed = point.get("xopt_error")
    if is_missing(failed) or not failed:
        return None
    given = point.get("xopt_error_str")
    lines = (given if isinstance(given, str) else "").strip().splitlines() or ["it failed in Xopt"]
    return "\n".join([lines[-1], *lines[:-1]])


def _define(vocs: kinds.VOCS, settings: _settings.Settings) -> Definition:
    """A constraint on a variable is an input constraint, and any other a limit."""
    variables = {key: _settings.ordered(each, least=1) for key, each in _variables(vocs).items()}
    given = settings.get("input_constraints")
    conditions, limits = checks.conditions("input_constraints", given, "'a + b <= 1'"), {}
    for key, kind in vocs.constraints.items():
        sides = [side for side in _sides(kind) if side not in _NO_LIMIT]
        if key in variables:
            conditions += [f"{key if '`' in key else f'`{key}`'} {side}" for side in sides]
        elif sides:
            limits[key] = " and ".join(sides)
    settings = {**settings, "input_constraints": conditions}
    return define(variables, _objectives(vocs), limits, **settings)


def _sides(kind: Any) -> list[str]:
    if isinstance(kind, kinds.BoundsConstraint):
        return [f">= {kind.range[0]}", f"<= {kind.range[1]}"]
    return [f"{'<' if isinstance(kind, kinds.LessThanConstraint) else '>'} {kind.value}"]


def _objectives(vocs: kinds.VOCS) -> dict[str, str]:
    return {
        key: "max" if isinstance(kind, kinds.MaximizeObjective) else "min"
        for key, kind in vocs.objectives.items()
    }


def _values(points: list[Point], name: str) -> list[Any]:
    for point in points:
        if name not in point:
            raise checks.refuse("results", f"a value for {name!r} in every point", point)
    return [point[name] for point in points]


def _excess_names(vocs: kinds.VOCS) -> list[str]:
    """The constraints of a study that the first release began, each holding `_excess`."""
    taken = {*vocs.variables, *vocs.objectives}
    return [_settings.unused_name(f"{key}_excess", taken) for key in vocs.constraints]


def _excess(kind: Any, values: Floats) -> Floats:
    """By how much values miss a constraint; 0 or less where they meet it."""
    if isinstance(kind, kinds.BoundsConstraint):
        low, high = kind.range
    elif isinstance(kind, kinds.LessThanConstraint):
        low, high = -math.inf, math.nextafter(kind.value, -math.inf)
    else:
        low, high = math.nextafter(kind.value, math.inf), math.inf
    with np.errstate(invalid="ignore"):
        excess: Floats = np.maximum(low - values, values - high)
    return excess


def _variables(vocs: kinds.VOCS) -> dict[str, Variable]:
    return {key: _variable(key, kind) for key, kind in vocs.variables.items()}


def _variable(name: str, kind: Any) -> Variable:
    dtype = np.dtype(kind.dtype or float)
    if isinstance(kind, kinds.ContextualVariable) or dtype.shape:
        raise checks.refuse(f"variable {name!r}", "a continuous or discrete scalar", kind)
    if isinstance(kind, kinds.DiscreteVariable):
        # Sorted, since a set's order differs between processes that join the same study.
        values = sorted(kind.values, key=lambda v: (0, v) if isinstance(v, Number) else (1, str(v)))
        if all(type(value) is int for value in values) and values[-1] - values[0] < len(values):
            return Integer(values[0], values[-1])
        return Choice(values)
    low, high = kind.domain
    return Integer(math.ceil(low), math.floor(high)) if dtype.kind in "iu" else Real(low, high)
