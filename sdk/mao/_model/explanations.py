"""What models of a study's results say: which variables matter, and what a design would give."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from mao._model.arrays import Floats
from mao._model.definition import Definition, results_of
from mao._model.trials import frame, variable_columns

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

    def to_pandas(self) -> "pd.DataFrame":
        """The variables, then each output and its `NAME_std` (with a `_` if that name is taken)."""
        return frame(range(len(self)), prediction_columns(self), None)


def predicted(prediction: Prediction) -> dict[str, tuple[Floats, Floats]]:
    """By output, the values and their standard deviations."""
    values = [*prediction.f.T, *prediction.g.T, *prediction.outputs.values()]
    deviations = [*prediction.f_std.T, *prediction.g_std.T, *prediction.outputs_std.values()]
    names = [*results_of(prediction.definition), *prediction.outputs]
    return dict(zip(names, zip(values, deviations, strict=True), strict=True))


def prediction_columns(prediction: Prediction) -> dict[str, Any]:
    columns, outputs = variable_columns(prediction.definition, prediction.x), predicted(prediction)
    for name, (values, deviations) in outputs.items():
        title = f"{name}_std"
        while title in columns or title in outputs:
            title += "_"
        columns[name], columns[title] = values, deviations
    return columns
