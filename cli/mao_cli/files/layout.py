"""The columns in which a study's trials are written and read."""

from collections.abc import Sequence

import numpy as np

from mao import Batch, Definition, Trials
from mao._model.variables import Value, typed

Columns = dict[str, Sequence[Value | None]]


class Layout:
    """The study's own names, and beside them `id`, `state`, `reason` and `study`.

    One of those four gains a `_` for as long as the study has a column of its name.
    """

    def __init__(self, definition: Definition) -> None:
        self.variables = definition.variables
        self.outputs = [*definition.objectives, *definition.constraints]
        taken = {name.casefold() for name in [*self.variables, *self.outputs]}
        self.id, self.state, self.reason, self.study = (
            _free(name, taken) for name in ("id", "state", "reason", "study")
        )
        self.names = [self.id, *self.variables, *self.outputs, self.state, self.reason, self.study]

    def results(self, trials: Trials) -> Columns:
        """Ids, variables and outputs; None where there is no result."""
        values = np.hstack([trials.f, trials.g])
        outputs = np.ma.masked_invalid(values).T.tolist()
        return self._points(trials) | dict(zip(self.outputs, outputs, strict=True))

    def records(self, trials: Trials, study: str) -> Columns:
        """Every column."""
        return self.results(trials) | {
            self.state: trials.states.tolist(),
            self.reason: trials.reasons.tolist(),
            self.study: [study] * len(trials),
        }

    def form(self, batch: Batch, study: str) -> Columns:
        """Every column, with the outputs left to be filled in."""
        same = dict.fromkeys(self.outputs) | {self.state: "pending", self.reason: ""}
        same[self.study] = study
        return self._points(batch) | {name: [value] * len(batch) for name, value in same.items()}

    def _points(self, trials: Batch | Trials) -> Columns:
        columns: Columns = {self.id: trials.ids.tolist()}
        for (name, variable), column in zip(self.variables.items(), trials.x.T, strict=True):
            columns[name] = [typed(variable, number) for number in column.tolist()]
        return columns


def _free(name: str, taken: set[str]) -> str:
    while name in taken:
        name += "_"
    return name
