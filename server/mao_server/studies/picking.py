"""Choosing from a study's results: the best for a preference, among those within some bounds."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from mao._model import checks, limits
from mao._model.arrays import Floats, Ints
from mao._model.bounds import Bound, parse
from mao._model.errors import unknown_name
from mao_server.analysis.pick import best_rows
from mao_server.studies.front import Archive, Selection, feasible, least_violating
from mao_server.studies.history import History
from mao_server.studies.records import Records


@dataclass(frozen=True)
class PickQuery:
    count: int
    weights: Mapping[str, float]
    aspiration: Mapping[str, float]
    where: Sequence[str]


def pick(archive: Archive, history: History, query: PickQuery) -> Selection:
    """Feasible trials, best first, that no other within the bounds dominates."""
    definition, signs = history.definition, history.signs
    count = checks.whole("count", query.count, 1, limits.FRONT_SIZE)
    weights = _per_objective("weights", query.weights, definition.objectives, default=1.0)
    if (weights < 0).any() or not weights.any():
        raise checks.refuse("weights", "numbers of 0 or more, not all 0", weights.tolist())
    levels = _per_objective("aspiration", query.aspiration, definition.objectives, default=np.nan)
    limits.check("texts in where", len(query.where), limits.CONSTRAINTS)
    bounds = parse(query.where, definition)

    front = archive.front(history)
    nothing = Records.join([], history.layout)
    if not front:
        return Selection(nothing, _why_infeasible(history))
    on_front = all(bound.asks_for_better(definition) for bound in bounds)
    ids, f, columns = _read(history, [front] if on_front else history.ended(), bounds)
    within = np.ones(len(ids), np.bool_)
    for bound in bounds:
        within &= bound.holds(columns[bound.name])
    if not within.any():
        return Selection(nothing, _why_out_of_bounds(ids, columns, bounds))
    rows = best_rows(f[within] * signs, front.rows["f"] * signs, weights, levels * signs, count)
    chosen = ids[within][rows]
    if on_front:
        order = front.rows["id"].argsort()
        return Selection(front.take(order[front.rows["id"].searchsorted(chosen, sorter=order)]))
    return Selection(Records(history.recall(chosen), {}))


def _per_objective(
    what: str, given: Mapping[str, float], names: Collection[str], default: float
) -> Floats:
    values = dict.fromkeys(names, default)
    for name, value in given.items():
        if name not in names:
            raise unknown_name(f"objective in {what}", name, names)
        values[name] = checks.finite(f"{what}[{name!r}]", value)
    return np.array(list(values.values()))


def _read(
    history: History, chunks: Iterable[Records], bounds: Sequence[Bound]
) -> tuple[Ints, Floats, dict[str, Floats]]:
    """Of the feasible trials in id order, only the objectives and the columns that are bounded."""
    definition = history.definition
    names = [*definition.variables, *definition.objectives, *definition.constraints]
    wanted = {bound.name: names.index(bound.name) for bound in bounds}
    parts = []
    for chunk in chunks:
        rows = chunk.take(feasible(chunk.rows)).rows
        table = np.hstack((rows["x"], rows["f"], rows["g"]))
        parts.append((rows["id"].copy(), rows["f"].copy(), table[:, list(wanted.values())]))
    ids, f, table = (np.concatenate(column) for column in zip(*parts, strict=True))
    order = ids.argsort()
    return ids[order], f[order], dict(zip(wanted, table[order].T, strict=True))


def _why_infeasible(history: History) -> str:
    nearest = least_violating(history, 1).rows
    if not len(nearest):
        return "no trial is completed yet"
    values = zip(history.definition.constraints, nearest["g"][0], strict=True)
    missed = [f"{name} = {value:.6g}" for name, value in values if value > 0]
    return f"no trial is feasible; the nearest, trial {nearest['id'][0]}, has {', '.join(missed)}"


def _why_out_of_bounds(ids: Ints, columns: Mapping[str, Floats], bounds: list[Bound]) -> str:
    """Blame a bound that nothing meets, or else the first that the ones before it rule out."""
    met: list[Bound] = []
    left = np.ones(len(ids), np.bool_)
    for bound in sorted(bounds, key=lambda bound: bool(bound.holds(columns[bound.name]).any())):
        holds = left & bound.holds(columns[bound.name])
        if not holds.any():
            break
        left = holds
        met.append(bound)
    given = f" with {' and '.join(map(str, met))}" if met else ""
    reason = f"no feasible trial{given} has {bound}"
    if bound.sign == "!=" or (bound.choices and bound.sign == "=="):
        return reason
    values = bound.values(columns[bound.name][left]).astype(float)
    row = int(np.abs(values - bound.value).argmin())
    return f"{reason}; the nearest, trial {ids[left][row]}, has {bound.name} = {values[row]:.8g}"
