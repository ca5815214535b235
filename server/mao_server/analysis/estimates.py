"""Estimates of all the outputs of a noisy study, a row for each distinct design."""

from dataclasses import dataclass

import numpy as np

from mao._model.arrays import Floats, Hashes, Ints
from mao_server.kernels.space import Space
from mao_server.models.replicates import Replicates
from mao_server.models.response import Effort, Estimate, Response


@dataclass(frozen=True, eq=False)
class Designs:
    """Results gathered by design. The designs are in the order of their first results."""

    keys: Hashes
    x: Floats
    """In the unit cube."""
    of_result: Ints
    """For each result, the row of its design."""
    values: Floats
    """A row for each result and a column for each output; NaN where there is no value."""

    @classmethod
    def gather(cls, keys: Hashes, x: Floats, values: Floats) -> "Designs":
        """From one row a result. Those with equal keys are of one design."""
        first, group = np.unique(keys, return_index=True, return_inverse=True)[1:]
        order = first.argsort()
        return cls(keys[first[order]], x[first[order]], order.argsort()[group], values)

    def __len__(self) -> int:
        return len(self.keys)

    def rows(self, keys: Hashes) -> Ints:
        """The row of each key's design, or -1."""
        if not len(self):
            return np.full(len(keys), -1)
        order = self.keys.argsort()
        rows = order[np.minimum(self.keys.searchsorted(keys, sorter=order), len(self) - 1)]
        return np.where(self.keys[rows] == keys, rows, -1)

    def replicates(self, values: Floats) -> Replicates:
        return Replicates.gather(self.of_result, values, len(self))


class Estimator:
    """A model of each output, fitted to some designs and good for any.

    The mean of a flag, or of an excess that is cut off at its limit, would never meet that limit.
    Where all the results that meet a limit lie exactly on it, the model is of the chance of that,
    and the estimate is the likelier outcome.
    """

    def __init__(
        self,
        space: Space,
        designs: Designs,
        limits: Floats,
        parameters: Floats,
        effort: Effort,
        steps: int = 0,
    ) -> None:
        """`limits` has a row for each output: its least and greatest feasible values."""
        self._designs = designs
        columns = designs.values.T
        self._edges = [*map(_edge, columns, limits)]
        seen = [
            designs.replicates(column if edge is None else edge.met(column))
            for column, edge in zip(columns, self._edges, strict=True)
        ]
        noisy = sum(bool(each.squares.any() or not each.freedom.any()) for each in seen)
        effort = effort.shared(noisy, space.dimension)
        self.responses = [
            # A flag stands as told until some repeat has contradicted it.
            Response(space, designs.x, each, start, effort, steps)
            if edge is None or each.squares.any()
            else None
            for each, edge, start in zip(seen, self._edges, parameters, strict=True)
        ]
        self.parameters = np.array(
            [
                each.parameters if each else start
                for each, start in zip(self.responses, parameters, strict=True)
            ]
        )
        """The models' parameters after their `steps`."""

    def __call__(self, designs: Designs) -> Estimate:
        """At designs with all their results, which may be more than were fitted."""
        known, parts = self._designs.rows(designs.keys), []
        for column, edge, model in zip(designs.values.T, self._edges, self.responses, strict=True):
            if model is None:
                told = designs.replicates(column).mean
                parts.append(Estimate(told, 0 * told, np.zeros(len(told))))
            elif edge is None:
                parts.append(model.estimate(designs.x, designs.replicates(column), known))
            else:
                chance = model.estimate(designs.x, designs.replicates(edge.met(column)), known)
                misses = designs.replicates(np.where(column == edge.value, np.nan, column))
                parts.append(edge.likelier(chance, misses.mean))
        return Estimate(*map(np.column_stack, zip(*(vars(p).values() for p in parts), strict=True)))


@dataclass(frozen=True)
class _Edge:
    value: float
    """The one value that meets the limit."""
    miss: float
    """A typical one that does not."""

    def met(self, values: Floats) -> Floats:
        return np.where(np.isnan(values), np.nan, values == self.value)

    def likelier(self, chance: Estimate, misses: Floats) -> Estimate:
        """Its error is the distance to be expected from the long-run mean."""
        misses, p = np.where(np.isnan(misses), self.miss, misses), chance.mean.clip(0, 1)
        mean = np.where(np.isnan(p), np.nan, np.where(p > 0.5, self.value, misses))
        std = np.hypot(np.minimum(p, 1 - p), chance.std) * np.abs(misses - self.value)
        return Estimate(mean, std, chance.gain)


def _edge(values: Floats, limit: Floats) -> _Edge | None:
    meets = (values >= limit[0]) & (values <= limit[1])
    misses = np.sort(values[~meets & ~np.isnan(values)])
    if not meets.any() or values[meets][0] not in limit or np.ptp(values[meets]):
        return None
    value = float(values[meets][0])
    return _Edge(value, float(misses[len(misses) // 2]) if len(misses) else value)
