"""Candidates and finished trials, as arrays and one by one."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import NDArray

from mao._model.arrays import Bools, Floats, Ints
from mao._model.definition import Definition
from mao._model.errors import MaoError
from mao._model.variables import Choice, Integer, Value, typed

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Trial:
    """One point and, once it has ended, what came of it."""

    id: int
    params: dict[str, Any]
    """Each variable's value: a float, an int or the choice itself."""
    objectives: dict[str, float] = field(default_factory=dict)
    constraints: dict[str, float] = field(default_factory=dict)
    state: str = "pending"
    """"pending", "completed" or "failed"."""
    reason: str = ""
    """Why it failed."""
    _study: str = field(default="", repr=False, compare=False)


@dataclass(frozen=True, eq=False)
class Batch:
    """Candidates to evaluate. False when empty; iterating gives a `Trial` for each."""

    ids: Ints
    x: Floats
    """One row a candidate, in the user's units; a choice is its index."""
    retries: Ints
    """How often each has failed and been retried."""
    _definition: Definition = field(repr=False)
    _study: str = field(repr=False)
    """The study's uid: ids start at 0 in every study, so they alone would fit any."""

    def __len__(self) -> int:
        return len(self.ids)

    def __iter__(self) -> Iterator[Trial]:
        return (self[row] for row in range(len(self)))

    @overload
    def __getitem__(self, rows: int) -> Trial: ...
    @overload
    def __getitem__(self, rows: slice | Sequence[int] | Ints | Bools) -> "Batch": ...
    def __getitem__(self, rows: Any) -> "Trial | Batch":
        if isinstance(rows, int | np.integer):
            return Trial(
                int(self.ids[rows]), _params(self._definition, self.x[rows]), _study=self._study
            )
        return replace(self, ids=self.ids[rows], x=self.x[rows], retries=self.retries[rows])

    def to_pandas(self) -> "pd.DataFrame":
        """A column for each variable, indexed by id."""
        return _frame(self.ids, _variable_columns(self._definition, self.x))


@dataclass(frozen=True, eq=False, repr=False)
class Trials:
    """Trials in the user's units and signs. An int picks a `Trial`; a slice or mask, `Trials`."""

    ids: Ints
    x: Floats
    f: Floats
    """Objectives; NaN without a result."""
    g: Floats
    """Constraints; NaN without a result."""
    states: NDArray[np.object_]
    reasons: NDArray[np.object_]
    workers: NDArray[np.object_]
    """Who last held each one; empty for an added trial or one waiting to be handed out again."""
    asked_at: Floats
    """In Unix seconds; NaN for an added trial."""
    ended_at: Floats
    definition: Definition
    note: str = ""
    """Why there are none, or why they are infeasible."""
    cursor: int = 0
    """For `study.trials(after=...)`, to read only what has ended since."""
    _study: str = ""

    @property
    def feasible(self) -> Bools:
        """Which are completed and meet every constraint."""
        mask: Bools = (self.states == "completed") & (self.g <= 0).all(axis=1)
        return mask

    def __len__(self) -> int:
        return len(self.ids)

    def __iter__(self) -> Iterator[Trial]:
        return (self[row] for row in range(len(self)))

    @overload
    def __getitem__(self, rows: int) -> Trial: ...
    @overload
    def __getitem__(self, rows: slice | Sequence[int] | Ints | Bools) -> "Trials": ...
    def __getitem__(self, rows: Any) -> "Trial | Trials":
        if not isinstance(rows, int | np.integer):
            columns = {k: v[rows] for k, v in vars(self).items() if isinstance(v, np.ndarray)}
            return replace(self, **columns)
        definition, state = self.definition, self.states[rows]
        objectives, constraints = {}, {}
        if state == "completed":
            objectives = dict(zip(definition.objectives, self.f[rows].tolist(), strict=True))
            constraints = dict(zip(definition.constraints, self.g[rows].tolist(), strict=True))
        params = _params(definition, self.x[rows])
        return Trial(
            int(self.ids[rows]),
            params,
            objectives,
            constraints,
            state,
            self.reasons[rows],
            self._study,
        )

    def __repr__(self) -> str:
        note = f" ({self.note})" if self.note else ""
        return f"<{len(self):,} trials of {', '.join(self.definition.objectives)}{note}>"

    def to_pandas(self) -> "pd.DataFrame":
        """Variables, objectives and constraints by name, indexed by id.

        Unless all are completed, `state` and `reason` follow (with a `_` if the name is taken).
        """
        columns = _variable_columns(self.definition, self.x)
        columns.update(zip(self.definition.objectives, self.f.T, strict=True))
        columns.update(zip(self.definition.constraints, self.g.T, strict=True))
        if (self.states != "completed").any():
            for name, column in (("state", self.states), ("reason", self.reasons)):
                while name in columns:
                    name += "_"
                columns[name] = column
        return _frame(self.ids, columns)


def _params(definition: Definition, row: Floats) -> dict[str, Value]:
    pairs = zip(definition.variables.items(), row.tolist(), strict=True)
    return {name: typed(variable, number) for (name, variable), number in pairs}


def _variable_columns(definition: Definition, x: Floats) -> dict[str, Any]:
    columns: dict[str, Any] = {}
    for (name, variable), column in zip(definition.variables.items(), x.T, strict=True):
        if isinstance(variable, Choice):
            columns[name] = [variable.values[index] for index in column.astype(np.int64)]
        else:
            columns[name] = column.astype(np.int64) if isinstance(variable, Integer) else column
    return columns


def _frame(ids: Ints, columns: dict[str, Any]) -> "pd.DataFrame":
    try:
        import pandas as pd
    except ImportError:
        raise MaoError("to_pandas() needs pandas: pip install pandas") from None
    return pd.DataFrame(columns, index=pd.Index(ids, name="id"))
