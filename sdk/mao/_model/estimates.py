"""What a noisy study expects of designs, as opposed to what their trials were told."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mao._model.arrays import Floats, Ints
from mao._model.definition import Definition, estimate_names


@dataclass(frozen=True, eq=False)
class Estimates:
    """`Trials.estimates`: a row for each trial, about its design. NaN unless it is completed."""

    f: Floats
    """The objectives that the design gives on average."""
    g: Floats
    """Likewise the constraints. One that is true or false has its likelier value."""
    f_std: Floats
    """The standard errors of `f`: 0 without noise, and NaN while too little is known."""
    g_std: Floats
    """The standard errors of `g`."""
    times_evaluated: Ints
    """How many completed trials the design has."""
    design_ids: Ints
    """The id of the first of those, which stands for the design on the front; else -1."""

    def __getitem__(self, rows: Any) -> "Estimates":
        return Estimates(*(column[rows] for column in vars(self).values()))

    def columns(self, definition: Definition) -> dict[str, NDArray[Any]]:
        """By the names that they have in tables, such as `cost_estimate` and `cost_stderr`."""
        pairs = zip([*self.f.T, *self.g.T], [*self.f_std.T, *self.g_std.T], strict=True)
        columns: list[NDArray[Any]] = [column for pair in pairs for column in pair]
        return dict(zip(estimate_names(definition), [*columns, self.times_evaluated], strict=True))


def join(parts: list[Estimates]) -> Estimates:
    columns = zip(*(vars(part).values() for part in parts), strict=True)
    return Estimates(*(np.concatenate(column) for column in columns))
