"""A search along one axis after another, for more variables than a distribution can learn."""

import numpy as np

from mao._model.arrays import Floats
from mao_server.algorithms.base import Candidates, Population, Setting, State, nest, unnest

NOTE_WIDTH = 4
_USEFUL_AXES, _FIRST_AXES = 20, 80
_FIRST_STEP, _REACH, _SHRINK = 0.2, 4.0, 0.25
_COMBINED = 12
"""So many axes are moved together, or more after a large batch."""
_FRACTIONS = np.array([[1.0], [0.4]])
"""Of the combined move. The shorter one is for variables that depend on each other."""


class CoordinateSearch:
    """Minimises the first objective over the ordered axes, at two evaluations an axis.

    A pair of probes around the best point gives a parabola along its axis, and the moves to
    several parabolas' least points are tried at once. A probe's note holds its axis and the
    coordinate, value and violation that it left from, so nothing waits for a late or lost result.
    """

    def __init__(self, setting: Setting) -> None:
        space = setting.space
        self._axes = np.flatnonzero(~space.categorical & (space.levels != 1))
        self._smallest = np.where(space.levels > 0, 1 / np.maximum(space.levels, 1), 1e-9)
        self.sweep = 2 * len(self._axes)
        """The probes that visit every axis once."""
        # A repair under input constraints would move a probe off its axis, and noise would bend
        # its parabola.
        axes = len(self._axes) * (not space.constrained and not setting.noisy)
        self.useful = axes >= _USEFUL_AXES
        """Whether it can gain more than a distribution does in as many evaluations."""
        self.goes_first = self.useful and axes >= _FIRST_AXES
        """Whether it can also gain more than a model."""
        self.start(Population.empty(setting))

    def start(self, best: Population) -> None:
        d = len(self._smallest)
        self.best = best
        self._steps = np.maximum(_FIRST_STEP, self._smallest)
        self._halves = np.full((d, 2), np.nan)
        """For each axis, the offset and the change of a probe that waits for its partner."""
        self._targets = np.full(d, np.nan)
        """Coordinates that have no result yet. Each combined move has them all, since it may
        overtake an earlier one."""
        self._probed = np.zeros(d, np.bool_)
        self._turn, self._due = 0, np.arange(d) * (self.sweep / d)
        """The probes so far, and the count at which each axis is next wanted: a sweep after its
        last parabola, or sooner if a probe of it has given no result."""

    @property
    def swept(self) -> bool:
        """Whether every axis has had a parabola."""
        return bool(self._probed[self._axes].all())

    def propose(self, n: int) -> Candidates:
        centre = self.best.x[0]
        move, combined = np.nan_to_num(self._targets - centre), self.best.x[:0]
        if np.count_nonzero(self._targets >= 0) >= min(_COMBINED, len(self._axes)):
            combined = (centre + _FRACTIONS * move)[: min(2, n) * bool(move.any())]

        turns = np.arange(n - len(combined))
        order = self._axes[self._due[self._axes].argsort(kind="stable")]
        axes = order[turns // 2 % len(order)]
        self._turn += len(turns)
        self._due[axes], self._halves[axes] = self._turn + 0.7 * self.sweep, np.nan
        steps = self._steps[axes] * np.where(turns % 2, -1, 1)
        # Near a bound, both probes go inwards.
        steps[np.abs(centre[axes] + steps - 0.5) > 0.5] *= -2
        probes = np.tile(centre, (len(turns), 1))
        probes[np.arange(len(turns)), axes] += steps
        notes = np.column_stack(
            np.broadcast_arrays(axes, centre[axes], self.best.f[0, 0], self.best.violation[0])
        )
        unnoted = np.full((len(combined), NOTE_WIDTH), np.nan)
        return Candidates(np.vstack((combined, probes)).clip(0, 1), np.vstack((unnoted, notes)))

    def observe(self, results: Population, notes: Floats) -> None:
        for row in np.flatnonzero(notes[:, 0] >= 0):
            axis, (_, origin, value, violation) = int(notes[row, 0]), notes[row]
            if violation:
                change = results.violation[row] - violation
            else:
                change = np.inf if results.violation[row] else results.f[row, 0] - value
            probe = results.x[row, axis] - origin, change
            if np.isnan(self._halves[axis, 0]):
                self._halves[axis] = probe
                continue
            move = _least(self._halves[axis, 0], self._halves[axis, 1], *probe)
            self._halves[axis], self._targets[axis] = np.nan, min(max(origin + move, 0), 1)
            self._due[axis], self._probed[axis] = self._turn + self.sweep, True
            step = max(abs(move) / 2, _SHRINK * self._steps[axis], self._smallest[axis])
            self._steps[axis] = min(step, 0.5)
        self.drop_targets(results.x[~(notes[:, 0] >= 0)])
        self.best = self.best.join(results).best()

    def drop_targets(self, x: Floats) -> None:
        """Give up the moves that these points have tried, whether they gained, lost or failed."""
        tried = np.abs(x - self._targets) <= self._smallest / 2
        self._targets[tried.any(axis=0)] = np.nan

    def save(self) -> State:
        return {
            "axes": np.column_stack((self._steps, self._targets, self._due, self._halves)),
            "probed": self._probed,
            "turn": np.array([self._turn]),
            **nest("best", self.best.save()),
        }

    def load(self, state: State) -> None:
        table, self._probed = state["axes"].copy(), state["probed"].copy()
        self._steps, self._targets, self._due, self._halves = *table.T[:3], table[:, 3:]
        self._turn, self.best = int(state["turn"][0]), Population(**unnest("best", state))


def _least(a: float, at_a: float, b: float, at_b: float) -> float:
    """Where the parabola through the origin and two points is least, within a few steps."""
    best = min((0.0, 0.0), (at_a, a), (at_b, b))[1]
    if not np.isfinite(at_a + at_b) or not a * b * (a - b):
        return best
    curvature = (at_a / a - at_b / b) / (a - b)
    if curvature <= 0:
        return _REACH * best
    reach = _REACH * max(abs(a), abs(b))
    return min(max((a - at_a / a / curvature) / 2, -reach), reach)
