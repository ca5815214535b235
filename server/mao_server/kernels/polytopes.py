"""The nearest point of a polytope, for many polytopes with the same sparse pattern."""

import numpy as np

from mao._model.arrays import Bools, Floats, Ints
from mao_server.kernels.jit import kernel

_SWEEPS, _WORK = (20, 300), 20_000
"""A row gets so much work, in entries visited, within these numbers of sweeps."""
_REDUCTION = 1e-7


@kernel
def shortest_steps(
    normals: Floats,
    starts: Ints,
    axes: Ints,
    distance: Floats,
    equality: Bools,
    least: Floats,
    most: Floats,
) -> Floats:
    """For each row, the shortest step from `least` to `most` with `distance + normal @ step <= 0`.

    Constraint i has a unit normal with the entries from `starts[i]` to `starts[i + 1]`, on those
    `axes`. This is Hildreth's method (1957): it sets one multiplier at a time, so a sweep costs one
    pass over the entries. It stops when little is left, or gives what it has if no step will do.
    """
    steps = np.zeros(least.shape)
    for row in range(len(steps)):
        low, high, normal, step = least[row], most[row], normals[row], steps[row]
        unbounded, multipliers = np.zeros(len(step)), np.zeros(distance.shape[1])
        enough = 0.0
        for sweep in range(min(max(_WORK // max(len(axes), 1), _SWEEPS[0]), _SWEEPS[1])):
            worst = 0.0
            for i in range(len(multipliers)):
                entries = range(starts[i], starts[i + 1])
                gap, free = distance[row, i], 1e-12
                for k in entries:
                    gap += normal[k] * step[axes[k]]
                    free += normal[k] ** 2 * (low[axes[k]] < step[axes[k]] < high[axes[k]])
                if gap <= 0 and not equality[row, i] and multipliers[i] == 0:
                    continue
                # Every axis that is within its bounds anywhere along the move may share in it.
                sharing = 0.0
                for k in entries:
                    here = unbounded[axes[k]]
                    there = here - gap / free * normal[k]
                    if min(here, there) < high[axes[k]] and max(here, there) > low[axes[k]]:
                        sharing += normal[k] ** 2
                if sharing == 0 and (gap > 0 or equality[row, i]):
                    continue
                change = gap / sharing if sharing else -multipliers[i]
                if not equality[row, i]:
                    change = max(change, -multipliers[i])
                multipliers[i] += change
                worst = max(worst, abs(gap))
                for k in entries:
                    axis = axes[k]
                    unbounded[axis] -= change * normal[k]
                    step[axis] = min(max(unbounded[axis], low[axis]), high[axis])
            if sweep == 0:
                enough = _REDUCTION * worst
            if worst <= enough:
                break
    return steps
