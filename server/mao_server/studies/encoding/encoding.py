"""A study's designs and results as an algorithm sees them."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from mao._model.arrays import Floats
from mao._model.definition import Definition, design_space, sides_of
from mao_server.kernels.hashing import hash_points
from mao_server.kernels.space import Space
from mao_server.studies.encoding.axes import Axes
from mao_server.studies.encoding.region import Region

_LARGEST = 1e100
"""Simulators report penalties such as 1e308; algorithms get less, so that squares stay finite."""
_COUNTED_VALUES = 2**19
"""A grid with up to so many points times axes has its designs counted one by one."""


class Encoding:
    def __init__(self, definition: Definition) -> None:
        self.designs = design_space(definition)
        self.sides = sides_of(definition)
        self.signs = np.array([-1.0 if d == "max" else 1.0 for d in definition.objectives.values()])
        rows = np.array([self.designs.row(design) for design in definition.start])
        self.start = self.designs.deactivate(rows.reshape(-1, len(definition.variables)))
        """The start designs, in the user's units."""
        self._axes = axes = Axes(definition.variables.values())
        self.region = None
        if self.designs.constraints:
            self.region = Region(axes, self.designs, axes.encode(self.start))
        common = axes.levels, axes.categorical, lambda unit: axes.encode(self.decode(unit))
        if self.region or self.designs.conditions or len(axes.log_integers):
            conditional = bool(self.designs.conditions)
            constrained = bool(self.region)
            self.space: Space = _IrregularSpace(
                *common, conditional, constrained, axes=axes, region=self.region
            )
        else:
            self.space = Space(*common)

    def decode(self, unit: Floats) -> Floats:
        return self.designs.deactivate(self._axes.decode(unit))

    def encode(self, x: Floats) -> Floats:
        """The points must be designs, as from `designs.checked`."""
        return self._axes.encode(x)

    def for_algorithm(self, f: Floats, g: Floats) -> tuple[Floats, Floats]:
        """Minimised objectives, and the limits' sides. A NaN stays one; none may be infinite."""
        excess = self.sides.excess(f, g)
        return _tame(f * self.signs), _tame(excess) if excess.size else excess


@dataclass(frozen=True, eq=False, kw_only=True)
class _IrregularSpace(Space):
    """A space whose designs are not simply the combinations of equal cells."""

    axes: Axes = field(repr=False)
    region: Region | None = field(repr=False)

    @cached_property
    def grid_size(self) -> float:
        return math.prod(float(count) or math.inf for count in self.axes.counts)

    @cached_property
    def size(self) -> float:
        if self.grid_size * self.dimension > _COUNTED_VALUES or not self.dimension:
            return self.grid_size
        return len(np.unique(hash_points(self.canonical(self.grid(0, int(self.grid_size))))))

    def snap(self, x: Floats) -> Floats:
        snapped, uneven = super().snap(x), self.axes.log_integers
        if len(uneven):
            snapped = snapped.copy()
            snapped[:, uneven] = self.axes.encode(self.axes.decode(x))[:, uneven]
        return snapped

    def repair(self, x: Floats, rng: np.random.Generator) -> Floats:
        return self.snap(self.region.repair(x, rng) if self.region else x)

    def sample(self, n: int, rng: np.random.Generator) -> Floats:
        return self.snap(self.region.sample(n, rng)) if self.region else super().sample(n, rng)

    def grid(self, start: int, stop: int) -> Floats:
        cells = np.unravel_index(np.arange(start, stop), tuple(self.axes.counts))
        points = self.axes.centres(np.column_stack(cells))
        return points[self.region.allows(points)] if self.region else points


def _tame(values: Floats) -> Floats:
    return np.minimum(np.maximum(values, -_LARGEST), _LARGEST, order="C")
