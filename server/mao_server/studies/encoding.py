"""Between the user's units and signs, and the minimised unit cube of the algorithms."""

import numpy as np

from mao._model.arrays import Floats
from mao._model.checks import refuse
from mao._model.definition import Definition
from mao._model.variables import Choice, Real
from mao_server.kernels.space import Space

_LARGEST = 1e100
"""Simulators report penalties such as 1e308; algorithms get less, so that squares stay finite."""


class Encoding:
    """A variable with a single value has no axis in the cube."""

    def __init__(self, definition: Definition) -> None:
        variables = list(definition.variables.values())
        bounds = [
            (0, len(v.values) - 1) if isinstance(v, Choice) else (v.low, v.high) for v in variables
        ]
        self._names = list(definition.variables)
        self._low, self._high = np.array(bounds, np.float64).T.copy()
        self._whole = np.array([not isinstance(v, Real) for v in variables])
        self._log = np.flatnonzero([isinstance(v, Real) and v.log for v in variables])
        self._start = self._warp(self._low)
        self._span = self._warp(self._high) - self._start + self._whole
        self._free = np.flatnonzero(self._span > self._whole)
        categorical = np.array([isinstance(v, Choice) for v in variables])
        levels = np.where(self._whole, self._span, 0).astype(np.int64)
        self.space = Space(
            levels[self._free],
            categorical[self._free],
            lambda unit: self._to_unit(self.decode(unit)),
        )
        self.signs = np.array([-1.0 if d == "max" else 1.0 for d in definition.objectives.values()])

    def decode(self, unit: Floats) -> Floats:
        if len(self._free) < len(self._names):
            unit, free = np.zeros((len(unit), len(self._names))), unit
            unit[:, self._free] = free
        offset = unit * self._span
        if len(self.space.discrete):
            np.floor(offset, out=offset, where=self._whole)
        x: Floats = self._start + offset
        if len(self._log):
            logs, at_low = x[:, self._log], unit[:, self._log] == 0
            x[:, self._log] = np.where(at_low, self._low[self._log], np.exp(logs))
        np.copyto(x, self._high, where=unit == 1)
        np.minimum(np.maximum(x, self._low, out=x), self._high, out=x)
        return x

    def encode(self, x: Floats) -> Floats:
        """Refuses a point outside the space."""
        wrong = ~((x >= self._low) & (x <= self._high)) | (self._whole & (x != np.floor(x)))
        if wrong.any():
            row, column = np.argwhere(wrong)[0]
            noun = "a whole number" if self._whole[column] else "a number"
            expected = f"{noun} from {self._low[column]:.15g} to {self._high[column]:.15g}"
            where = f"x, row {row}, variable {self._names[column]!r}"
            raise refuse(where, expected, float(x[row, column]))
        return self._to_unit(x)

    def for_algorithm(self, f: Floats, g: Floats) -> tuple[Floats, Floats]:
        """Minimised objectives and the constraints. A NaN stays one; there must be no infinity."""
        return _tame(f * self.signs), _tame(g)

    def _to_unit(self, x: Floats) -> Floats:
        offset = (self._warp(x) - self._start + 0.5 * self._whole).take(self._free, axis=1)
        unit: Floats = np.minimum(np.maximum(offset / self._span[self._free], 0.0), 1.0)
        return unit

    def _warp(self, x: Floats) -> Floats:
        if not len(self._log):
            return x
        warped = x.copy()
        warped[..., self._log] = np.log(x[..., self._log])
        return warped


def _tame(values: Floats) -> Floats:
    return np.minimum(np.maximum(values, -_LARGEST), _LARGEST, order="C")
