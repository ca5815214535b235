"""The feasible non-dominated set of everything that a study was told."""

import threading
from dataclasses import dataclass
from typing import Literal

import numpy as np

from mao._model import checks, limits
from mao._model.arrays import Floats
from mao._model.errors import InvalidArgumentError, unknown_name
from mao_server.analysis.front import merge_front
from mao_server.analysis.representatives import representatives
from mao_server.studies.history import History
from mao_server.studies.records import COMPLETED, FAILED, Records

MERGE_BYTES = 64 * 2**20
_NEAR_MISSES = 10
_METHODS = ("coverage", "hypervolume")


@dataclass(frozen=True, eq=False)
class FrontQuery:
    size: int | None = None
    by: Literal["coverage", "hypervolume"] = "coverage"
    scales: Floats | None = None
    reference_point: Floats | None = None
    """In the user's signs."""
    least_violating: bool = False


@dataclass(frozen=True, eq=False)
class Selection:
    """Trials chosen for a reader, and anything they should know of the choice."""

    records: Records
    note: str = ""
    nothing_feasible: bool = False


class Archive:
    """Brought up to date only when read, under a lock of its own: a tell never pays for it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._front: Records | None = None
        self._position, self._epoch = 0, (0, 0)

    def front(self, history: History) -> Records:
        """As of this history, or of a later one that another reader brought."""
        with self._lock:
            if history.epoch != self._epoch:
                self._front, self._position, self._epoch = None, 0, history.epoch
            front = Records.join([], history.layout) if self._front is None else self._front
            for chunk in history.ended(self._position, size=MERGE_BYTES):
                new = chunk.take(history.feasible(chunk.rows))
                stay, enter = merge_front(
                    *(part.rows["f"] * history.signs for part in (front, new))
                )
                if enter.any():
                    front = Records.join([front.take(stay), new.take(enter)], history.layout)
            self._front, self._position = front, max(self._position, history.length)
            return front


def select(archive: Archive, history: History, query: FrontQuery) -> Selection:
    _check(query, len(history.signs))
    front = archive.front(history)
    if not front and not least_violating(history, 1):
        return Selection(front, why_none(history), bool(history.status.completed))
    if not front and query.least_violating:
        misses = least_violating(history, query.size or _NEAR_MISSES)
        return Selection(misses, "no trial is feasible: these violate the constraints least", True)
    if not front:
        note = "no trial is feasible, so the front is empty; ask for the least violating ones"
        return Selection(front, note, True)
    if query.size is None or query.size >= len(front):
        return Selection(front)
    # By id, so that the choice does not depend on the order in which results came in.
    front = front.take(np.argsort(front.rows["id"]))
    reference = None if query.reference_point is None else query.reference_point * history.signs
    f = front.rows["f"] * history.signs
    return Selection(front.take(representatives(f, query.size, query.by, query.scales, reference)))


def why_none(history: History) -> str:
    """For a study without even a near miss."""
    if history.status.completed:
        return "every completed trial lies outside the present ranges or input constraints"
    return "no trial has been completed yet"


def check_vector(what: str, vector: Floats | None, objectives: int) -> None:
    if vector is not None and (len(vector) != objectives or not np.isfinite(vector).all()):
        raise checks.refuse(what, f"{objectives} finite numbers", vector.tolist())


def _check(query: FrontQuery, objectives: int) -> None:
    if query.by not in _METHODS:
        raise unknown_name("way to choose", query.by, _METHODS)
    if query.size is not None:
        checks.whole("size", query.size, 1, limits.FRONT_SIZE)
    check_vector("scales", query.scales, objectives)
    check_vector("reference_point", query.reference_point, objectives)
    if query.scales is not None and (query.scales <= 0).any():
        raise checks.refuse("scales", "positive numbers", query.scales.tolist())
    if query.scales is not None and query.by != "coverage":
        raise InvalidArgumentError("scales apply only to a choice by 'coverage'")
    if query.reference_point is not None and query.by != "hypervolume":
        raise InvalidArgumentError("a reference point applies only to a choice by 'hypervolume'")


def least_violating(history: History, count: int) -> Records:
    best = Records.join([], history.layout)
    for chunk in history.ended():
        rows = chunk.rows
        skipped = (rows["state"] == FAILED) & history.sides.skipped(rows["f"], rows["g"])
        judged = ((rows["state"] == COMPLETED) | skipped) & ~history.excluded(rows)
        best = Records.join([best, chunk.take(judged)], history.layout)
        violation = history.sides.violation(best.rows["f"], best.rows["g"])
        best = best.take(np.argsort(violation, kind="stable")[:count])
    return best
