"""Total Sobol indices, by Jansen's estimator: half the mean squared change of an output when one
variable alone is drawn again, as a share of the output's variance."""

from collections.abc import Callable, Sequence

import numpy as np

from mao._model.arrays import Bools, Floats
from mao_server.kernels.space import Space
from mao_server.models.emulator import Emulator

_FEWEST_ALLOWED = 0.05
_REPAIRS = 3


def total_indices(
    models: Sequence[Emulator],
    space: Space,
    probes: Floats,
    allows: Callable[[Floats], Bools] | None,
) -> Floats:
    """A row for each model and a column for each axis. `probes` cover the allowed designs evenly.

    Only the changes that `allows` accepts count. Where hardly any does, as in a mixture whose parts
    add up to 1, the other variables give way as little as they must.
    """
    rng = np.random.default_rng(0)
    canonical = space.canonical if space.conditional else np.asarray
    before = [model.relative(canonical(probes)) for model in models]
    indices, changed = np.zeros((len(models), space.dimension)), probes.copy()
    for axis in sorted({axis for model in models for axis in model.axes.tolist()}):
        changed[:, axis] = rng.permutation(probes[:, axis])
        moved, counted = changed, allows(changed) if allows else np.ones(len(probes), np.bool_)
        if counted.mean() < _FEWEST_ALLOWED:
            moved, counted = _given_way(space, changed, axis, rng), np.ones_like(counted)
        moved = canonical(moved)
        for row, (model, values) in enumerate(zip(models, before, strict=True)):
            if axis in model.axes and values.var():
                change = (model.relative(moved) - values)[counted]
                indices[row, axis] = (change**2).mean() / (2 * values.var())
        changed[:, axis] = probes[:, axis]
    return np.minimum(indices, 1.0)


def _given_way(space: Space, x: Floats, axis: int, rng: np.random.Generator) -> Floats:
    """Allowed points near these, which keep most of their value on the axis."""
    moved = x.copy()
    for _ in range(_REPAIRS):
        moved[:, axis] = x[:, axis]
        moved = space.repair(moved, rng)
    return moved
