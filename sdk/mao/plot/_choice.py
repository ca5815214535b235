"""The design that a page opens on, and why. `_assets/choice.js` is the other end."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mao._client.study import Study
from mao._model import checks, queries
from mao._model.definition import Definition, estimate_names, results_of
from mao._model.errors import InvalidArgumentError, MaoWarning, NotFoundError
from mao._model.expressions.names import Scope
from mao._model.expressions.parser import parse_condition
from mao._model.expressions.tree import holds
from mao._model.trials import Trial, Trials, judged

Numbers = Sequence[float] | Mapping[str, float]
Picks = Trials | Trial | int | Iterable[Trial | int]
MOST_DESIGNS = 20


@dataclass(frozen=True)
class Choice:
    weights: list[float]
    levels: list[float | None]
    where: list[str] = field(default_factory=list)
    allowed: list[int] | None = None
    """The trials that meet `where`, as the page cannot tell."""
    named: int | None = None
    """The trial that was asked for by its id."""
    written: int | None = None
    """The trial that a report is about."""
    pins: list[int] = field(default_factory=list)
    """The trials to compare it with."""


def default_choice(definition: Definition) -> Choice:
    """That of a plain `pick()`."""
    names, focus = definition.objectives, definition.focus or {}
    return Choice([1.0] * len(names), [focus.get(name) for name in names])


def preferred(
    study: Study,
    n: int,
    weights: Numbers | None,
    aspiration: Numbers | None,
    where: str | Iterable[str] | None,
) -> Choice:
    """What `study.pick` returns. Only conditions that nothing meets are an error."""
    n, names = checks.whole("n", n, 1, MOST_DESIGNS), study.definition.objectives
    request = queries.pick(study._key, names, n, weights, aspiration, where)
    conditions = list(request.where)
    stated = request.weights or request.aspiration
    if not (study._key.revision or stated or conditions or n > 1):
        # The first release's server cannot pick, but the page can.
        return default_choice(study.definition)
    with warnings.catch_warnings(action="ignore", category=MaoWarning):
        trials = study.pick(n, weights=weights, aspiration=aspiration, where=conditions)
    if conditions and not trials:
        raise NotFoundError(trials.note)
    choice = default_choice(trials.definition)
    if stated:
        choice = Choice(
            [request.weights.get(name, 1.0) for name in names],
            [request.aspiration.get(name) for name in names],
        )
    first, *rest = trials.ids.tolist() or [None]
    allowed = _meeting(study.trials(), conditions) if conditions else None
    return replace(choice, where=conditions, allowed=allowed, written=first, pins=rest)


def named(study: Study, pick: Picks) -> Choice:
    """The first of these trials, with the others to compare it with."""
    ids = _ids(study, pick)
    trials = study.trials("all")
    designs = trials.ids if trials.estimates is None else trials.estimates.design_ids
    found = []
    for trial in ids:
        rows = np.flatnonzero(trials.ids == trial)
        if not len(rows):
            raise NotFoundError(f"study {study.name!r} has no trial {trial}")
        if (state := trials.states[rows[0]]) != "completed":
            raise InvalidArgumentError(f"trial {trial} has no result to report: it is {state}")
        found.append(int(designs[rows[0]]))
    first, *rest = dict.fromkeys(found)
    return replace(default_choice(trials.definition), named=first, written=first, pins=rest)


def _ids(study: Study, pick: Any) -> list[int]:
    if isinstance(pick, Trials) and not pick and pick.note:
        raise InvalidArgumentError(f"pick holds no trial: {pick.note}")
    several = isinstance(pick, Iterable) and not isinstance(pick, str | bytes | Mapping)
    given = pick if isinstance(pick, Trials) else list(pick) if several else [pick]
    if not 1 <= len(given) <= MOST_DESIGNS:
        expected = f"1 to {MOST_DESIGNS} trials, such as study.pick(3) or study.front(size=5)"
        raise InvalidArgumentError(f"pick: expected {expected}, got {len(given):,}")
    ids = []
    for each in given:
        if isinstance(each, Trial) and each._study not in ("", study._key.uid):
            raise InvalidArgumentError(f"pick: trial {each.id} is of another study")
        if isinstance(each, bool) or not isinstance(each, Trial | int | np.integer):
            raise checks.refuse("pick", "trials, as from study.pick(), or their ids", each)
        ids.append(each.id if isinstance(each, Trial) else int(each))
    return ids


def _meeting(trials: Trials, where: list[str]) -> list[int]:
    definition = trials.definition
    own = [*definition.variables, *results_of(definition)]
    columns = {name: column.astype(object) for name, column in trials.outputs.items()}
    for column in columns.values():
        column[column != column] = None
    columns |= zip(own, np.hstack((trials.x, *judged(trials))).T, strict=True)
    if trials.estimates:
        columns |= trials.estimates.columns(definition)
    flags = [name for name, limit in definition.limits.items() if limit.boolean]
    numbers = [*results_of(definition), *estimate_names(definition)]
    scope = Scope(definition.variables, numbers, flags, trials.outputs)
    conditions = (parse_condition("where", text, scope) for text in where)
    met = [holds(each, columns, len(trials), if_absent=False) for each in conditions]
    ids: list[int] = trials.ids[np.all(met, axis=0)].tolist()
    return ids
