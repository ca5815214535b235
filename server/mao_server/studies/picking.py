"""Choosing from a study's results: the best for a preference, among those that meet conditions."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from mao._model import checks, limits
from mao._model.arrays import Bools, Floats, Ints
from mao._model.definition import Definition, results_of
from mao._model.expressions.names import Scope
from mao._model.expressions.parser import parse_condition
from mao._model.expressions.tree import (
    Column,
    Columns,
    Comparison,
    Condition,
    Constant,
    conjuncts,
    holds,
    names_in,
)
from mao._model.inputs import as_named_numbers
from mao_server.analysis.pick import best_rows
from mao_server.studies.front import Archive, Selection, least_violating, why_none
from mao_server.studies.history import History
from mao_server.studies.records import Records


@dataclass(frozen=True)
class PickQuery:
    count: int
    weights: Mapping[str, float]
    aspiration: Mapping[str, float]
    where: Sequence[str]


def pick(archive: Archive, history: History, query: PickQuery) -> Selection:
    """Feasible trials, best first, that no other that meets the conditions dominates."""
    definition, signs = history.definition, history.signs
    count = checks.whole("count", query.count, 1, limits.FRONT_SIZE)
    weights = _per_objective("weights", query.weights, definition.objectives, default=1.0)
    if (weights < 0).any() or not weights.any():
        raise checks.refuse("weights", "numbers of 0 or more, not all 0", weights.tolist())
    aspiration = query.aspiration or ({} if query.weights else definition.focus or {})
    levels = _per_objective("aspiration", aspiration, definition.objectives, default=np.nan)
    limits.check("total length of where", sum(map(len, query.where)), limits.EXPRESSIONS_LENGTH)
    flags = [name for name, limit in definition.limits.items() if limit.boolean]
    numbers = [*results_of(definition), *history.derived_names]
    scope = Scope(definition.variables, numbers, flags, history.output_names)
    parsed = (parse_condition("where", text, scope) for text in query.where)
    conditions = [part for condition in parsed for part in conjuncts(condition)]

    front = archive.front(history)
    nothing = Records.join([], history.layout)
    if not front:
        return Selection(nothing, _why_infeasible(history))
    on_front = all(_asks_for_better(condition, definition) for condition in conditions)
    on_front &= len(signs) > 1 or count == 1
    ids, f, columns = _read(history, [front] if on_front else history.ended(), conditions)
    met = [holds(condition, columns, len(ids), if_absent=False) for condition in conditions]
    within = np.all([np.ones(len(ids), np.bool_), *met], axis=0)
    if not within.any():
        return Selection(nothing, _why_unmet(ids, columns, conditions, met))
    whole = front.rows["f"] * signs
    rows = best_rows(f[within] * signs, whole, weights, levels * signs, count, history.ranges)
    chosen = ids[within][rows]
    if on_front:
        order = front.rows["id"].argsort()
        return Selection(front.take(order[front.rows["id"].searchsorted(chosen, sorter=order)]))
    return Selection(history.recall(chosen))


def _per_objective(
    what: str, given: Mapping[str, float], names: Collection[str], default: float
) -> Floats:
    values = dict.fromkeys(names, default) | as_named_numbers(what, given, names)
    return np.array(list(values.values()))


def _asks_for_better(condition: Condition, definition: Definition) -> bool:
    """Whether a trial that dominates one that meets the condition meets it too."""
    match condition:
        case Comparison(Column(name), sign, Constant()):
            return (definition.objectives.get(name), sign[0]) in (("min", "<"), ("max", ">"))
    return False


def _read(
    history: History, chunks: Iterable[Records], conditions: Sequence[Condition]
) -> tuple[Ints, Floats, Columns]:
    """Of the feasible trials in id order, only the objectives and the columns that are named."""
    own = [*history.definition.variables, *results_of(history.definition)]
    places = {name: place for place, name in enumerate(own)}
    wanted = list(dict.fromkeys(name for each in conditions for name in names_in(each)))
    parts = []
    for chunk in chunks:
        feasible = chunk.take(history.feasible(chunk.rows))
        rows, ids = feasible.rows, feasible.rows["id"].copy()
        table = np.hstack((history.encoding.numbering.present(rows["x"]), rows["f"], rows["g"]))
        columns = [
            table[:, places[name]].copy()
            if name in places
            else history.derived(name, ids)
            if name in history.derived_names
            else np.array([feasible.outputs.get(i, {}).get(name) for i in ids.tolist()], object)
            for name in wanted
        ]
        parts.append((ids, rows["f"].copy(), *columns))
    ids, f, *columns = (np.concatenate(column) for column in zip(*parts, strict=True))
    order = ids.argsort()
    return ids[order], f[order], {name: c[order] for name, c in zip(wanted, columns, strict=True)}


def _why_infeasible(history: History) -> str:
    nearest = least_violating(history, 1).rows
    if not len(nearest):
        return why_none(history)
    misses = history.sides.misses(nearest["f"][0], nearest["g"][0])
    return f"no trial is feasible; the nearest, trial {nearest['id'][0]}, has {misses}"


def _why_unmet(ids: Ints, columns: Columns, conditions: list[Condition], met: list[Bools]) -> str:
    """Blame a condition that nothing meets, or else the first that the ones before it rule out."""
    before: list[str] = []
    left = np.ones(len(ids), np.bool_)
    for condition, mask in sorted(
        zip(conditions, met, strict=True), key=lambda p: bool(p[1].any())
    ):
        if not (left & mask).any():
            break
        left = left & mask
        before.append(condition.source)
    given = f" with {' and '.join(before)}" if before else ""
    reason = f"no feasible trial{given} has {condition.source}"
    if not isinstance(condition, Comparison) or not condition.subject or condition.sign == "!=":
        return reason
    with np.errstate(all="ignore"):
        gap, absent, _ = condition.difference(columns)
        values = np.broadcast_to(condition.left.compute(columns).value, len(ids))
    rows = np.flatnonzero(left & ~absent & ~np.isnan(gap))
    if not len(rows):
        return reason
    row = rows[np.abs(np.broadcast_to(gap, len(ids))[rows]).argmin()]
    return f"{reason}; the nearest, trial {ids[row]}, has {condition.subject} = {values[row]:.8g}"
