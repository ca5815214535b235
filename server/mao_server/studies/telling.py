"""Taking in results and failures. The first outcome of a trial stands."""

from collections.abc import Callable

import numpy as np

from mao._model import limits
from mao._model.arrays import Bools, Floats, Hashes, Ints
from mao._model.errors import NotFoundError
from mao._model.inputs import check_shape
from mao.v1 import study_pb2 as pb
from mao_server.kernels.hashing import hash_points
from mao_server.studies.leases import ServerTime
from mao_server.studies.ledger import ABANDONED, FAILURE, OPEN, hash_results
from mao_server.studies.records import COMPLETED, FAILED, Records, Rows
from mao_server.studies.state import StudyState

Recall = Callable[[StudyState, Ints], Rows]
"""Reads ended trials back, in the order of their ids as given."""


def result_hashes(state: StudyState, ids: Ints) -> Hashes:
    """Where trials stand. Refuses ids that were never handed out."""
    known = state.optimizer.next_id
    if len(ids) and ids.view(np.uint64).max() >= known:
        unknown = ids[(ids < 0) | (ids >= known)]
        expected = f"ids from 0 to {known - 1}" if known else "an ask first"
        raise NotFoundError(f"unknown trial ids {unknown[:10].tolist()}: expected {expected}")
    return state.ledger.result_hashes[ids]


def tell(
    state: StudyState, at: ServerTime, ids: Ints, f: Floats, g: Floats, recall: Recall
) -> Ints:
    """Returns each id's outcome."""
    g = _check_results(state, len(ids), f, g)
    before, told = result_hashes(state, ids), hash_results(f, g)
    outcomes = np.where(told == FAILURE, pb.OUTCOME_FAILED, pb.OUTCOME_COMPLETED)
    first = _first_of_each(ids)
    pending = first & (before == OPEN)
    if pending.all():
        _end(state, at, state.leases.locate(ids), f, g, told, None)
        return outcomes

    late = first & (before == ABANDONED) & (told != FAILURE)
    if late.any():
        _revive(state, at, recall(state, ids[late]), f[late], g[late], told[late])
    rows = state.leases.locate(ids[pending])
    _end(state, at, rows, f[pending], g[pending], told[pending], None)
    standing = state.ledger.result_hashes[ids]
    agrees = (standing == told) | ((standing == ABANDONED) & (told == FAILURE))
    repeat = np.where(agrees, pb.OUTCOME_REPEATED, pb.OUTCOME_CONFLICTING)
    return np.where(pending | late, outcomes, repeat)


def fail(
    state: StudyState, at: ServerTime, ids: Ints, reason: str, max_retries: int, report: int
) -> Ints:
    """Returns each id's outcome. `report` is a hash of the request's id, or 0."""
    outcomes = np.full(len(ids), pb.OUTCOME_REPEATED)
    pending = np.flatnonzero((result_hashes(state, ids) == OPEN) & _first_of_each(ids))
    limits.check("trials x length of the reason", len(pending) * len(reason), limits.MESSAGE_BYTES)
    rows, table = state.leases.locate(ids[pending]), state.leases.rows
    counted = (table["report"][rows] == report) & bool(report)
    again = ~counted & (table["retries"][rows] < max_retries)
    outcomes[pending] = np.where(counted | again, pb.OUTCOME_RETRYING, pb.OUTCOME_FAILED)
    state.leases.retry(rows[again], report)
    give_up(state, at, rows[~counted & ~again], reason)
    return outcomes


def give_up(state: StudyState, at: ServerTime, rows: Ints, reason: str) -> None:
    """Fail the trials in these rows of the leases."""
    definition, n = state.definition, len(rows)
    f, g = np.empty((n, len(definition.objectives))), np.empty((n, len(definition.constraints)))
    _end(state, at, rows, f, g, np.full(n, FAILURE), reason)


def add(state: StudyState, at: ServerTime, x: Floats, f: Floats, g: Floats) -> tuple[Ints, Ints]:
    """Returns each row's id and outcome. Skipping exact repeats is what makes it safe to retry."""
    limits.check("trials in one call", len(x), limits.BATCH)
    limits.check("values in one call", len(x) * state.width, limits.BATCH_VALUES)
    check_shape("x", x, len(x), state.definition.variables)
    g = _check_results(state, len(x), f, g)
    unit = state.encoding.encode(x)
    points, told, ledger = hash_points(unit), hash_results(f, g), state.ledger

    alike = np.flatnonzero(np.isin(ledger.result_hashes, told))
    known = dict(
        zip(_pairs(ledger.points[alike], ledger.result_hashes[alike]), alike.tolist(), strict=True)
    )
    first_id = state.optimizer.next_id - len(known)
    ids = np.array(
        [known.setdefault(pair, first_id + len(known)) for pair in _pairs(points, told)], np.int64
    )
    new = (ids >= state.optimizer.next_id) & _first_of_each(ids)
    if new.any():
        rows = np.zeros(np.count_nonzero(new), state.layout.trial)
        rows["id"], rows["asked"], rows["x"] = ids[new], np.nan, x[new]
        records = _conclude(state, at, rows, f[new], g[new], told[new], None)
        state.optimizer.add(unit[new], *state.encoding.for_algorithm(rows["f"], rows["g"]))
        state.record(records, points[new], told[new])
    outcomes = np.where(told == FAILURE, pb.OUTCOME_FAILED, pb.OUTCOME_COMPLETED)
    return ids, np.where(new, outcomes, pb.OUTCOME_REPEATED)


def _end(
    state: StudyState,
    at: ServerTime,
    leased: Ints,
    f: Floats,
    g: Floats,
    told: Hashes,
    reason: str | None,
) -> None:
    if not len(leased):
        return
    table, rows = state.leases.rows, np.empty(len(leased), state.layout.trial)
    for column in ("id", "asked", "worker", "x"):
        rows[column] = table[column][leased]
    records = _conclude(state, at, rows, f, g, told, reason)
    if records.reasons:
        told = np.where((told == FAILURE) & (table["expiries"][leased] > 0), ABANDONED, told)
    state.end(records, told)


def _revive(
    state: StudyState, at: ServerTime, rows: Rows, f: Floats, g: Floats, told: Hashes
) -> None:
    ids = rows["id"].copy()
    state.record(_conclude(state, at, rows, f, g, told, None), state.ledger.points[ids], told)
    unit = state.encoding.encode(rows["x"])
    state.optimizer.add(unit, *state.encoding.for_algorithm(f, g), ids)


def _conclude(
    state: StudyState,
    at: ServerTime,
    rows: Rows,
    f: Floats,
    g: Floats,
    told: Hashes,
    reason: str | None,
) -> Records:
    """Fill in the outcome. Without a reason, a failure's is the value that is not finite."""
    rows["ended"], rows["state"], rows["f"], rows["g"] = at.now, COMPLETED, f, g
    failed = (told == FAILURE).nonzero()[0]
    if not len(failed):
        return Records(rows, {})
    rows["state"][failed], rows["f"][failed], rows["g"][failed] = FAILED, np.nan, np.nan
    reasons = {int(rows["id"][i]): reason or _not_finite(state, f[i], g[i]) for i in failed}
    return Records(rows, reasons)


def _not_finite(state: StudyState, f: Floats, g: Floats) -> str:
    values = np.concatenate((f, g))
    column = int(np.argmin(np.isfinite(values)))
    name = [*state.definition.objectives, *state.definition.constraints][column]
    return f"{name} is {values[column]}: expected a finite number"


def _check_results(state: StudyState, n: int, f: Floats, g: Floats) -> Floats:
    """Returns the constraints, which a study without any may leave out."""
    check_shape("objectives", f, n, state.definition.objectives)
    if not state.definition.constraints and not g.size:
        return np.empty((n, 0))
    check_shape("constraints", g, n, state.definition.constraints)
    return g


def _first_of_each(ids: Ints) -> Bools:
    if len(ids) < 2 or (ids[1:] > ids[:-1]).all():
        return np.ones(len(ids), np.bool_)
    first = np.zeros(len(ids), np.bool_)
    first[np.unique(ids, return_index=True)[1]] = True
    return first


def _pairs(points: Hashes, told: Hashes) -> list[tuple[int, int]]:
    return list(zip(points.tolist(), told.tolist(), strict=True))
