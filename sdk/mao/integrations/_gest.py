"""A generator for the gest-api standard."""

import math
from functools import cached_property
from numbers import Real as Number
from typing import Any, Unpack

import numpy as np
from gest_api import vocs as kinds
from gest_api.generator import Generator

from mao._client.client import Client
from mao._client.study import Study
from mao._model import checks, inputs
from mao._model.arrays import Floats
from mao._model.definition import define
from mao._model.errors import InvalidArgumentError, NotFoundError
from mao._model.variables import Choice, Integer, Real, Variable
from mao.integrations import _settings

Point = dict[str, Any]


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
        variables = {key: _variable(key, kind) for key, kind in vocs.variables.items()}
        objectives = {
            key: "max" if isinstance(kind, kinds.MaximizeObjective) else "min"
            for key, kind in vocs.objectives.items()
        }
        taken = {*variables, *objectives}
        constraints = [_settings.unused_name(f"{key}_excess", taken) for key in vocs.constraints]
        self._definition = define(variables, objectives, constraints, **settings)
        self._client, self._name, self._settings = client, name, settings

    # Opened on first use, since libEnsemble hands a new generator to another process.
    @cached_property
    def study(self) -> Study:
        """The study behind this generator, for its front, picks and metrics."""
        definition = self._definition
        return _settings.client_or_memory(self._client).study(
            self._name,
            definition.variables,
            definition.objectives,
            constraints=definition.constraints,
            **self._settings,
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
        """Tell the points that have an "_id", and add the others. A NaN or None fails its trial."""
        told = [point for point in results if point.get("_id") is not None]
        added = [point for point in results if point.get("_id") is None]
        outcomes, earlier = self._outcomes(told), self._outcomes(added)
        x = {name: _values(added, name) for name in self.vocs.variables}
        ids = inputs.as_ids([point["_id"] for point in told]).tolist()
        if told:
            try:
                self.study.tell(ids, *outcomes)
            except NotFoundError as error:
                raise InvalidArgumentError(f"_id: {error}") from None
            self._outstanding.difference_update(ids)
        if added:
            self.study.add(x, *earlier)

    def finalize(self) -> None:
        """Give back the points that were suggested and never ingested."""
        self.study.release(self._outstanding)
        self._outstanding.clear()

    def _outcomes(self, points: list[Point]) -> tuple[Floats, Floats]:
        def column(name: str) -> Floats:
            return inputs.as_numbers(name, _values(points, name))

        f = [column(name) for name in self.vocs.objectives]
        g = [_excess(kind, column(name)) for name, kind in self.vocs.constraints.items()]
        return np.transpose(f), np.reshape(g, (len(g), len(points))).T


def _values(points: list[Point], name: str) -> list[Any]:
    for point in points:
        if name not in point:
            raise checks.refuse("results", f"a value for {name!r} in every point", point)
    return [point[name] for point in points]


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
