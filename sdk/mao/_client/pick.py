"""Choosing from a study's trade-offs: by compromise, weights or aspiration, within bounds."""

import warnings
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import moocore
import numpy as np

from mao._client.bounds import Bound, parse
from mao._model import checks, inputs, limits
from mao._model.arrays import Floats, Ints
from mao._model.errors import MaoWarning, unknown_name
from mao._model.trials import Trials

if TYPE_CHECKING:
    from mao._client.study import Study

_STRAY_FACTOR = 3
_TIE_DECIMALS = 10


def pick(study: "Study", n: int, weights: object, aspiration: object, where: object) -> Trials:
    """Up to `n` feasible trials, best first, that no other within the bounds dominates."""
    definition = study.definition
    n = checks.whole("n", n, 1, limits.FRONT_SIZE)
    importance = _per_objective("weights", weights, definition.objectives, default=1.0)
    if (importance < 0).any() or not importance.any():
        raise checks.refuse("weights", "numbers of 0 or more, not all 0", weights)
    levels = _per_objective("aspiration", aspiration, definition.objectives, default=np.nan)
    bounds = parse(where, definition)

    front = study.front(least_violating=True)
    if not front.feasible.any():
        return _nothing(front, _why_infeasible(front))
    pool = front if all(bound.asks_for_better(definition) for bound in bounds) else study.trials()
    within = pool = pool[pool.feasible]
    for bound in bounds:
        within = within[bound.holds(within)]
    if not within:
        return _nothing(pool, _why_out_of_bounds(pool, bounds))

    signs = np.array([1 if goal == "min" else -1 for goal in definition.objectives.values()])
    f = within.f * signs
    order = _ranking(f, front.f * signs, importance / importance.max(), levels * signs)
    return replace(within[order[_first_undominated(f[order], n)]], cursor=0)


def _per_objective(what: str, given: object, names: Collection[str], default: float) -> Floats:
    """A finite number for each objective in order, or for any of them by name."""
    if given is None:
        given = {}
    elif not isinstance(given, Mapping):
        given = dict(zip(names, inputs.as_vector(what, given, names), strict=True))
    values = dict.fromkeys(names, default)
    for name, value in given.items():
        if name not in names:
            raise unknown_name(f"objective in {what}", name, names)
        values[name] = checks.finite(f"{what}[{name!r}]", value)
    return np.array(list(values.values()))


def _ranking(f: Floats, front: Floats, weights: Floats, levels: Floats) -> Ints:
    """The rows of `f`, minimised, from best to worst. None comes after one that it dominates.

    This is Wierzbicki's achievement function, which unlike a weighted sum reaches every point of
    a non-convex front: the least worst shortfall wins, then the second worst, and so on.
    """
    span = _spans(front)
    ideal = np.where(span > 0, front.min(axis=0), f.min(axis=0))
    span = np.where(span > 0, span, _spans(f))
    matters = (span > 0) & (weights > 0)
    aimed = ~np.isnan(levels)
    shortfall = (f - np.where(aimed, levels, ideal)) / np.where(span > 0, span, 1)
    weighted = (shortfall * weights).round(_TIE_DECIMALS)

    keys = []
    if (matters & ~aimed).any():
        # Levels for some objectives only are to be met, and what that leaves goes to the others.
        keys.append(weighted[:, matters & aimed].max(axis=1, initial=0))
        matters &= ~aimed
    keys.extend(np.sort(weighted[:, matters], axis=1).T[::-1])
    keys.append(shortfall.sum(axis=1).round(_TIE_DECIMALS))
    return np.lexsort([*keys, *f.T][::-1]).astype(np.int64)


def _spans(front: Floats) -> Floats:
    """Each objective's range, less the stray values that a front keeps for tiny gains elsewhere."""
    above = front - front.min(axis=0)
    usual = np.quantile(above, 0.9, axis=0, method="higher")
    stray = (usual > 0) & (above > _STRAY_FACTOR * usual)
    spans: Floats = np.where(stray, 0, above).max(axis=0)
    return spans


def _first_undominated(ranked: Floats, n: int) -> Ints:
    """Only an earlier row can dominate a later one, so a short head of the ranking will do."""
    head = n
    while True:
        rows = np.flatnonzero(moocore.is_nondominated(ranked[:head], keep_weakly=True))
        if len(rows) >= n or head >= len(ranked):
            return rows[:n]
        head *= 4


def _why_infeasible(nearest: Trials) -> str:
    if not nearest:
        return "no trial is completed yet"
    trial = nearest[int(nearest.g.clip(min=0).sum(axis=1).argmin())]
    missed = [f"{name} = {value:.6g}" for name, value in trial.constraints.items() if value > 0]
    return f"no trial is feasible; the nearest, trial {trial.id}, has {', '.join(missed)}"


def _why_out_of_bounds(trials: Trials, bounds: list[Bound]) -> str:
    """Blame a bound that nothing meets, or else the first that the ones before it rule out."""
    met: list[Bound] = []
    for bound in sorted(bounds, key=lambda bound: bool(bound.holds(trials).any())):
        holds = bound.holds(trials)
        if not holds.any():
            break
        trials = trials[holds]
        met.append(bound)
    given = f" with {' and '.join(map(str, met))}" if met else ""
    reason = f"no feasible trial{given} has {bound}"
    if bound.sign == "!=" or (bound.choices and bound.sign == "=="):
        return reason
    values = bound.column(trials).astype(float)
    row = int(np.abs(values - bound.value).argmin())
    return f"{reason}; the nearest, trial {trials.ids[row]}, has {bound.name} = {values[row]:.8g}"


def _nothing(trials: Trials, note: str) -> Trials:
    warnings.warn(note, MaoWarning, stacklevel=4)
    return replace(trials[:0], note=note, cursor=0)
