"""The columns in which a study's trials are written and read."""

import math
from collections.abc import Sequence
from itertools import starmap

import numpy as np

from mao import Batch, Definition, Trials
from mao._model.constraints import AT_MOST_ZERO, shown
from mao._model.definition import estimate_names, estimate_names_of, results_of
from mao._model.variables import Value, typed
from mao_cli.files.outputs import title_of
from mao_cli.files.tables import Verbatim, fold
from mao_cli.files.units import with_unit

Columns = dict[str, Sequence[Value | None]]


class Layout:
    """The study's own names, beside them `id`, `state`, `reason` and `study`, and kept outputs.

    One of those four gains a `_` for as long as the study has a column of its name. None stands
    for an inactive variable, and wherever else there is no value.
    """

    def __init__(self, definition: Definition) -> None:
        self.variables = definition.variables
        self.results = results_of(definition)
        self.estimates = estimate_names(definition)
        """The columns that a noisy study writes beside its results, and never reads."""
        self._definition = definition
        taken = {name.casefold() for name in [*self.variables, *self.results]}
        self.id, self.state, self.reason, self.study = (
            _free(name, taken) for name in ("id", "state", "reason", "study")
        )
        self.names = [self.id, *self.variables, *self.results, self.state, self.reason, self.study]

    def values(self, trials: Trials) -> Columns:
        """Ids, variables, results and kept outputs."""
        return self._points(trials) | self._results(trials) | self.outputs(trials)

    def records(self, trials: Trials, study: str) -> Columns:
        """Every column."""
        about: Columns = {
            self.state: trials.states.tolist(),
            self.reason: trials.reasons.tolist(),
            self.study: [study] * len(trials),
        }
        return self._points(trials) | self._results(trials) | about | self.outputs(trials)

    def form(self, batch: Batch, study: str) -> Columns:
        """Every column, with the results left to be filled in."""
        same = dict.fromkeys(self.results) | {self.state: "pending", self.reason: ""}
        same[self.study] = study
        return self._points(batch) | {name: [value] * len(batch) for name, value in same.items()}

    def outputs(self, trials: Trials) -> Columns:
        titles = starmap(with_unit, self._definition.units.items())
        taken = set(map(fold, [*self.names, *self.estimates, *titles]))
        return {
            title_of(name, taken): [
                Verbatim(value) if isinstance(value, str) else value if value == value else None
                for value in column.tolist()
            ]
            for name, column in trials.outputs.items()
        }

    def _points(self, trials: Batch | Trials) -> Columns:
        columns: Columns = {self.id: trials.ids.tolist()}
        for (name, variable), column in zip(self.variables.items(), trials.x.T, strict=True):
            columns[name] = [None if math.isnan(v) else typed(variable, v) for v in column.tolist()]
        return columns

    def _results(self, trials: Trials) -> Columns:
        numbers = dict(zip(self.results, np.hstack([trials.f, trials.g]).T, strict=True))
        limits = self._definition.limits
        if trials.estimates:
            numbers |= trials.estimates.columns(self._definition)
            limits = limits | {estimate_names_of(k)[0]: limit for k, limit in limits.items()}
        columns: Columns = {}
        for name, column in numbers.items():
            limit = limits.get(name, AT_MOST_ZERO)
            columns[name] = [shown(limit, v) if math.isfinite(v) else None for v in column.tolist()]
        return columns


def _free(name: str, taken: set[str]) -> str:
    while name in taken:
        name += "_"
    return name
