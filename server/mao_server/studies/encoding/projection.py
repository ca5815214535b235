"""Moving points of the cube a short way onto the input constraints. It may fail for some."""

import numpy as np

from mao._model.arrays import Bools, Floats, Ints
from mao._model.designs import DesignSpace
from mao._model.expressions.tree import EQUALITY_TOLERANCE, ROUNDING, holds, names_in
from mao_server.studies.encoding.axes import Axes
from mao_server.studies.encoding.residuals import Residual, jacobian, miss, residual

_NEWTON_STEPS = 30
_LONGEST_STEP = 0.5
_MARGIN = 1e-12
"""How far inside an inequality a point is aimed, so that it holds however it is computed."""
_PRECISION = 1e-14
"""Of an equality's terms."""
_RIDGE = 1e-13
_PROBE = 1e-6
_WALK_STEPS, _WALK_NEIGHBOURS = 12, 24
_LARGEST_JACOBIAN = 4_000_000


class Projection:
    """Newton's method on the violated constraints, and single steps on the discrete axes."""

    def __init__(self, axes: Axes, designs: DesignSpace) -> None:
        self._axes, self._designs = axes, designs
        read = {name for each in designs.constraints for name in names_in(each)}
        for name, condition in reversed(designs.conditions.items()):
            if name in read:
                read.update(names_in(condition))
        names = list(designs.variables)
        self.involved: Ints = np.flatnonzero([names[column] in read for column in axes.free])
        """The axes that decide whether a point is allowed."""
        self._columns = axes.free[self.involved]
        self._places = {names[column]: place for place, column in enumerate(self._columns)}
        self._continuous = axes.counts[self.involved] == 0
        self._numeric = axes.numeric[self.involved]
        self._discrete = self.involved[~self._continuous]
        levels = axes.levels[self.involved]
        self._half_cell = 0.5 * (levels > 0) / np.maximum(levels, 1)

    def allows(self, unit: Floats) -> Bools:
        return self._designs.allowed(self._designs.deactivate(self._axes.decode(unit)))

    def project(self, unit: Floats, rng: np.random.Generator) -> tuple[Floats, Bools]:
        """The points after moving, and which of them are allowed now."""
        constraints = len(self._designs.constraints)
        most = max(1, _LARGEST_JACOBIAN // (constraints * max(constraints, len(self.involved))))
        unit, allowed = unit.copy(), np.zeros(len(unit), np.bool_)
        with np.errstate(all="ignore"):
            for start in range(0, len(unit), most):
                part = slice(start, start + most)
                unit[part], allowed[part] = self._project(unit[part], rng)
        return unit, allowed

    def _project(self, unit: Floats, rng: np.random.Generator) -> tuple[Floats, Bools]:
        if (self._numeric & ~self._continuous).any():
            # As if all were continuous, so that each axis takes its share of the way.
            unit = self._newton(unit, self._numeric, relaxed=True)
        allowed = np.zeros(len(unit), np.bool_)
        rows = np.arange(len(unit))
        for step in range(_WALK_STEPS if len(self._discrete) else 1):
            if step:
                unit[rows] = self._best_neighbours(unit[rows], rng)
            if self._continuous.any():
                unit[rows] = self._newton(unit[rows], self._continuous, relaxed=False)
            allowed[rows] = self.allows(unit[rows])
            if not len(rows := np.flatnonzero(~allowed)):
                break
        return unit, allowed

    def _newton(self, unit: Floats, movable: Bools, relaxed: bool) -> Floats:
        unit, rows = unit.copy(), np.arange(len(unit))
        low, high = self._half_cell, 1 - self._half_cell
        unit[:, self.involved] = np.clip(unit[:, self.involved], low, high)
        for _ in range(_NEWTON_STEPS):
            found, x = self._residuals(unit[rows], relaxed)
            value, size, equality = (
                np.column_stack([getattr(each, name) for each in found])
                for name in ("value", "size", "equality")
            )
            here = unit[rows][:, self.involved]
            slopes = jacobian(found, self._places) * self._rates(unit[rows], x, movable)[:, None]
            steepness = np.linalg.norm(slopes, axis=2)
            usable = np.isfinite(value) & (steepness > 0) & np.isfinite(steepness)
            steepness = np.where(usable, steepness, 1)
            margin = np.where(equality, 0, _MARGIN * steepness + _PRECISION * size)
            close = np.clip(EQUALITY_TOLERANCE / 10, ROUNDING / 2 * size, _PRECISION * size)
            missed = np.where(equality, np.abs(value) > close, value > -margin / 2)
            going = (missed & usable).any(axis=1)
            if not going.any():
                break
            # Those just met stay in force, or the steps would zigzag between two of them.
            active = usable & (equality | (value > -2 * margin))
            distance = np.where(active, (value + margin) / steepness, 0)
            normals = np.where(active[..., None], slopes / steepness[..., None], 0)
            step = _step(
                *(a[going] for a in (normals, distance, equality, low - here, high - here))
            )
            rows = rows[going]
            unit[rows[:, None], self.involved] = np.clip(here[going] + step, low, high)
            if not len(rows := rows[np.abs(step).max(axis=1) > 1e-16]):
                break
        return unit

    def _residuals(self, unit: Floats, relaxed: bool) -> tuple[list[Residual], Floats]:
        designs = self._designs
        x = designs.deactivate(self._axes.decode(unit))
        if relaxed:
            loose = self._axes.decode(unit, relaxed=True)
            columns = self._columns[self._numeric]
            x[:, columns] = np.where(np.isnan(x[:, columns]), np.nan, loose[:, columns])
        named = designs.named(x)
        return [residual(each, named, len(x)) for each in designs.constraints], x

    def _rates(self, unit: Floats, x: Floats, movable: Bools) -> Floats:
        """How fast each involved variable changes along its axis; 0 for one that must stay."""
        probe = np.where(unit < 0.5, 1.0, -1.0) * _PROBE
        probe[:, self._axes.log_integers] /= _PROBE * 20
        before, after = (self._axes.decode(each, relaxed=True) for each in (unit, unit + probe))
        rates = (after - before)[:, self._columns] / probe[:, self.involved]
        return np.where(movable & ~np.isnan(x[:, self._columns]), rates, 0)

    def _best_neighbours(self, unit: Floats, rng: np.random.Generator) -> Floats:
        """For each point, the least violating of some that differ on one or two discrete axes."""
        n, axes = len(unit), self._axes
        tried = unit.repeat(_WALK_NEIGHBOURS, axis=0)
        for share in (1.0, 0.4):
            rows = np.flatnonzero(rng.random(len(tried)) < share)
            axis = rng.choice(self._discrete, len(rows))
            counts = axes.counts[axis]
            far = rng.random(len(rows)) < 0.3
            cells = np.where(far, np.ceil(counts ** rng.random(len(rows))), 1)
            moved = tried[rows, axis] + rng.choice((-1, 1), len(rows)) * cells / counts
            anywhere = rng.random(len(rows))
            tried[rows, axis] = np.where(axes.categorical[axis], anywhere, np.clip(moved, 0, 1))
        found, x = self._residuals(tried, relaxed=False)
        named, total = self._designs.named(x), np.zeros((n, _WALK_NEIGHBOURS))
        for constraint, each in zip(self._designs.constraints, found, strict=True):
            broken = ~holds(constraint, named, len(x), if_absent=True).reshape(total.shape)
            amount = np.where(broken, np.clip(miss(each), 0, 1e300).reshape(total.shape), 0)
            typical = np.maximum(np.median(amount, axis=1, keepdims=True), 1e-300)
            total += broken * (0.01 + np.minimum(amount / typical, 10))
        best: Floats = tried[np.arange(n) * _WALK_NEIGHBOURS + total.argmin(axis=1)]
        return best


def _step(
    normals: Floats, distance: Floats, equality: Bools, least: Floats, most: Floats
) -> Floats:
    """For each point, about the shortest step within bounds that covers each distance.

    `normals` holds each constraint's unit gradient, or zeros if it is not in force. An axis that
    would pass its bound stops there, and the others make up for it. An inequality that would hold
    the point back is let go.
    """
    stopped, step = np.zeros(least.shape, np.bool_), np.zeros(least.shape)
    ridge = _RIDGE * np.eye(normals.shape[1])
    in_force = np.ones(distance.shape, np.bool_)
    for _ in range(6):
        free = normals * ~stopped[:, None] * in_force[..., None]
        left = (distance + np.einsum("nck,nk->nc", normals, step * stopped)) * in_force
        multipliers = np.linalg.solve(free @ free.transpose(0, 2, 1) + ridge, left[..., None])[
            ..., 0
        ]
        step = np.where(stopped, step, -np.einsum("nck,nc->nk", free, multipliers))
        slack = ~equality & (multipliers < 0) & in_force
        passing = ((step < least) | (step > most)) & ~slack.any(axis=1, keepdims=True)
        if not slack.any() and not passing.any():
            break
        in_force &= ~slack
        stopped |= passing
        step = np.clip(step, least, most)
    longest = np.abs(step).max(axis=1, keepdims=True)
    shortened: Floats = np.nan_to_num(step * np.minimum(1, _LONGEST_STEP / longest))
    return shortened
