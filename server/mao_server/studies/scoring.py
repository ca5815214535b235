"""Indicators of any set of points, and of a study now and over its past."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from mao import metrics, problems
from mao._model import checks, limits
from mao._model.arrays import Floats
from mao._model.errors import InvalidArgumentError, unknown_name
from mao_server.analysis.front import merge_front
from mao_server.studies.front import MERGE_BYTES, Archive, check_vector
from mao_server.studies.history import History
from mao_server.studies.records import Records

_AGAINST_A_FRONT: dict[str, Callable[[Floats, Floats], float]] = {
    "normalized_hypervolume": metrics.normalized_hypervolume,
    "igd": metrics.igd,
    "igd_plus": metrics.igd_plus,
    "gd": metrics.gd,
    "spread": metrics.spread,
}
INDICATORS = ("hypervolume", *_AGAINST_A_FRONT)
_VOLUMES = ("hypervolume", "normalized_hypervolume")
_DISTANCES = ("igd", "igd_plus", "gd", "spread")


@dataclass(frozen=True, eq=False)
class MetricsQuery:
    """What to measure, and against what."""

    indicators: Sequence[str] = ()
    """By default all that the references allow."""
    reference_point: Floats | None = None
    reference_front: Floats | None = None
    note: str = ""


@dataclass(frozen=True)
class Scores:
    values: dict[str, float]
    exact: bool
    note: str
    size: int
    evaluations: int = 0


@dataclass(frozen=True, eq=False)
class Report:
    current: Scores
    history: list[Scores]
    reference_point: Floats | None


def score_points(f: Floats, query: MetricsQuery, problem: problems.Problem | None) -> Report:
    limits.check("objectives", f.shape[1], limits.OBJECTIVES)
    limits.check("points to score", len(f), limits.BATCH)
    if not f.size:
        raise checks.refuse("points", "at least one row and column", f.shape)
    query = _settle(query, problem, np.ones(f.shape[1]), lambda: f)
    return Report(_score(f, _affordable(query, f)), [], query.reference_point)


def score_study(
    history: History, archive: Archive, query: MetricsQuery, population: bool, moments: int
) -> Report:
    """The references, given and reported, are in the user's signs."""
    limits.check("history", moments, limits.HISTORY)
    signs, arguments = history.signs, history.definition.problem

    def minimised(records: Records) -> Floats:
        f: Floats = records.rows["f"][history.feasible(records.rows)] * signs
        return f

    def front() -> Floats:
        return minimised(archive.front(history))

    query = _settle(query, problems.get(**arguments) if arguments else None, signs, front)
    now = minimised(history.population()) if population else front()
    moments = min(moments, max(2, limits.HISTORY_POINTS // max(len(now), 1)))
    query = _affordable(query, now, max(moments, 1))
    total = history.status.completed + history.status.failed
    current = replace(_score(now, query), evaluations=total)

    positions = sorted({history.length * k // moments for k in range(1, moments)} - {0})
    sets: Iterator[Floats]
    if population:
        sets = (minimised(history.population(position)) for position in positions)
    else:
        sets = _fronts(history, positions, minimised)
    past = [
        replace(_score(f, query), evaluations=min(position, total))
        for position, f in zip(positions, sets, strict=True)
    ]
    point = query.reference_point
    return Report(
        current, [*past, current] if moments else [], None if point is None else point * signs
    )


def _fronts(
    history: History, positions: list[int], minimised: Callable[[Records], Floats]
) -> Iterator[Floats]:
    front, start = np.empty((0, len(history.signs))), 0
    for stop in positions:
        for chunk in history.ended(start, stop, MERGE_BYTES):
            new = minimised(chunk)
            stay, enter = merge_front(front, new)
            front = np.concatenate((front[stay], new[enter]))
        start = stop
        yield front


def _settle(
    given: MetricsQuery,
    problem: problems.Problem | None,
    signs: Floats,
    found: Callable[[], Floats],
) -> MetricsQuery:
    """The query checked, in minimised signs, and with its default references."""
    for name in given.indicators:
        if name not in INDICATORS:
            raise unknown_name("indicator", name, INDICATORS)
    point, front, note = given.reference_point, given.reference_front, ""
    check_vector("reference_point", point, len(signs))
    if front is None and problem is not None:
        front, note = _problem_front(problem), problem.front_note
    if front is not None:
        if not len(front) or front.shape[1] != len(signs) or not np.isfinite(front).all():
            expected = f"rows of {len(signs)} finite numbers"
            raise InvalidArgumentError(
                f"reference_front: expected {expected}, got shape {front.shape}"
            )
        front = front * signs
    for name in given.indicators:
        if front is None and name in _AGAINST_A_FRONT:
            raise InvalidArgumentError(f"{name} needs a reference front, or a built-in problem")
    if point is not None:
        point = point * signs
    elif len(basis := found() if front is None else front):
        point = metrics.default_reference_point(basis)
    return MetricsQuery(given.indicators, point, front, note)


def _affordable(query: MetricsQuery, f: Floats, sets: int = 1) -> MetricsQuery:
    """The query with its indicators named, for so many sets like `f`.

    Distances that would cost too much are refused if they were asked for, and else left out.
    """
    front = query.reference_front
    if front is None:
        return replace(query, indicators=INDICATORS[:1])
    costs = [
        (_DISTANCES, "distances are", "points x reference points", sets * len(f) * front.size),
        (("spread",), "spread is", "points x points", len(f) * f.size),
    ]
    names, note = query.indicators or INDICATORS, query.note
    for costly, subject, terms, cost in costs:
        if cost > limits.DISTANCE_TERMS and set(costly) & set(names):
            error = limits.exceeded(f"{terms} x objectives", cost, limits.DISTANCE_TERMS)
            if query.indicators:
                raise error
            names = [name for name in names if name not in costly]
            note = "; ".join(filter(None, [note, f"{subject} left out ({error})"]))
    return replace(query, indicators=names, note=note)


@lru_cache(maxsize=8)
def _problem_front(problem: problems.Problem) -> Floats:
    return problem.front()


def _score(f: Floats, query: MetricsQuery) -> Scores:
    point, front = query.reference_point, query.reference_front
    names = query.indicators
    if not len(f) or point is None:
        volumes = {name: 0.0 for name in names if name in _VOLUMES}
        return Scores(volumes, True, "there is no feasible point to score", 0)
    values: dict[str, float] = {}
    for name in dict.fromkeys(names):
        if name == "hypervolume":
            values[name] = metrics.hypervolume(f, point)
        elif front is not None:
            values[name] = _AGAINST_A_FRONT[name](f, front)
    measured = [value for value in values.values() if isinstance(value, metrics.Hypervolume)]
    notes = [query.note, *(volume.note for volume in measured)]
    note = "; ".join(dict.fromkeys(filter(None, notes)))
    return Scores(values, all(volume.exact for volume in measured), note, len(f))
