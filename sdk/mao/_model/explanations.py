"""What models of a study's results say: which variables matter, and what a design would give."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from mao._model import notebooks
from mao._model.arrays import Floats
from mao._model.definition import Definition, results_of
from mao._model.trials import frame, unused, variable_columns
from mao._model.words import counted

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _Judged:
    r2: dict[str, float]
    """By output, the cross-validated share of its variance over the ranges that its model explains.
    It is 1 at best and may be negative. It is NaN for a constant, or with too few results."""
    reliable: dict[str, bool]
    """By output, whether its model is good enough to be shown."""
    notes: dict[str, str]
    """By output, why its model is not reliable; empty if it is."""

    def _doubts(self) -> list[str]:
        return [f"{name} is not reliable: {why}." for name, why in self.notes.items() if why]

    def _title(self, name: str, units: Mapping[str, str]) -> str:
        r2 = self.r2[name]
        return notebooks.titled(name, units) + f" (R² {r2:.2f})" * (r2 == r2)


@dataclass(frozen=True, eq=False, repr=False)
class Importance(_Judged, Mapping[str, dict[str, float]]):
    """By output and then by variable, the total Sobol index: `importance["cost"]["wall"]`.

    That is the share of the output's variance over the ranges in which the variable has a part.
    All are 0 for an output that is not `reliable`.
    """

    _indices: dict[str, dict[str, float]]

    def __getitem__(self, output: str) -> dict[str, float]:
        return dict(self._indices[output])

    def __iter__(self) -> Iterator[str]:
        return iter(self._indices)

    def __len__(self) -> int:
        return len(self._indices)

    def __repr__(self) -> str:
        rounded = {name: {k: round(v, 3) for k, v in row.items()} for name, row in self.items()}
        return f"Importance({rounded}, reliable={self.reliable})"

    def _repr_html_(self) -> str:
        variables = list(by_weight(self))
        columns: dict[str, Any] = {"variable": variables}
        for name, indices in self._indices.items():
            if self.reliable[name]:
                cells = [f"{indices[each]:.2f}" for each in variables[: notebooks.ROWS]]
                columns[self._title(name, {})] = cells
        return notebooks.table("Total Sobol indices", columns, len(variables), self._doubts())

    def to_pandas(self) -> "pd.DataFrame":
        """A column for each output, indexed by variable."""
        variables = list(next(iter(self._indices.values())))
        return frame(variables, {k: list(row.values()) for k, row in self.items()}, "variable")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Prediction(_Judged):
    """What designs are expected to give, a row for each, in the user's units and signs.

    About 90% of new results lie within 1.645 standard deviations. NaN stands for too few results.
    """

    x: Floats
    """The designs. A choice is its index, and an inactive variable is NaN."""
    f: Floats
    """Objectives."""
    g: Floats
    """Constraints. One that is true or false has the chance that it is true."""
    f_std: Floats
    """The standard deviations of `f`, noise included."""
    g_std: Floats
    """Those of `g`."""
    outputs: dict[str, Floats]
    """A column for each kept output that is a number."""
    outputs_std: dict[str, Floats]
    """Those of `outputs`."""
    definition: Definition

    def __len__(self) -> int:
        return len(self.x)

    def __repr__(self) -> str:
        poor = [name for name, good in self.reliable.items() if not good]
        doubt = f" (not reliable: {', '.join(poor)})" if poor else ""
        return f"<{len(self):,} predictions of {', '.join(self.definition.objectives)}{doubt}>"

    def _repr_html_(self) -> str:
        first, units = slice(notebooks.ROWS), self.definition.units
        columns: dict[str, Any] = {"": range(len(self))}
        for name, (values, deviations) in predicted(self).items():
            pairs = zip(values[first], deviations[first], strict=True)
            cells = [f"{value:.6g} ± {std:.2g}" if value == value else "" for value, std in pairs]
            columns[self._title(name, units)] = cells
        for name, column in variable_columns(self.definition, self.x[first]).items():
            columns[notebooks.titled(name, units)] = column
        caption = f"{counted(len(self), 'prediction')} ± standard deviation"
        return notebooks.table(caption, columns, len(self), self._doubts())

    def to_pandas(self) -> "pd.DataFrame":
        """The variables, then each output and its `NAME_std` (with a `_` if that name is taken)."""
        return frame(range(len(self)), prediction_columns(self), None)


def predicted(prediction: Prediction) -> dict[str, tuple[Floats, Floats]]:
    """By output, the values and their standard deviations."""
    values = [*prediction.f.T, *prediction.g.T, *prediction.outputs.values()]
    deviations = [*prediction.f_std.T, *prediction.g_std.T, *prediction.outputs_std.values()]
    names = [*results_of(prediction.definition), *prediction.outputs]
    return dict(zip(names, zip(values, deviations, strict=True), strict=True))


def prediction_columns(prediction: Prediction, r2: bool = False) -> dict[str, Any]:
    """With `r2`, each output's `NAME_r2` too, for a file that has no other place for it."""
    columns, outputs = variable_columns(prediction.definition, prediction.x), predicted(prediction)
    taken = {*columns, *outputs}
    for name, (values, deviations) in outputs.items():
        columns[name], columns[unused(f"{name}_std", taken)] = values, deviations
        if r2:
            columns[unused(f"{name}_r2", taken)] = np.full(len(values), prediction.r2[name])
    return columns


def by_weight(importance: Importance) -> dict[str, float]:
    """Each variable's greatest index for any output, the greatest first."""
    rows = list(importance.values())
    weights = {variable: max(row[variable] for row in rows) for variable in rows[0]}
    return dict(sorted(weights.items(), key=lambda item: -item[1]))
