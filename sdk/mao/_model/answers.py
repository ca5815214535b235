"""The server's answers, as the objects that users get."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime
from types import NoneType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mao._model import estimates
from mao._model.arrays import Floats
from mao._model.definition import Definition, design_space, results_of
from mao._model.explanations import Importance, Prediction
from mao._model.numbering import Numbering
from mao._model.outputs import join
from mao._model.reports import Change, Metrics, ProblemInfo, Status
from mao._model.trials import Trials
from mao._model.wire import integers, unpack, unpack_estimates, unpack_outputs
from mao.v1 import benchmark_pb2, study_pb2, types_pb2

STATES = {
    "all": study_pb2.TRIAL_STATE_UNSPECIFIED,
    "pending": study_pb2.TRIAL_STATE_PENDING,
    "completed": study_pb2.TRIAL_STATE_COMPLETED,
    "failed": study_pb2.TRIAL_STATE_FAILED,
    "retracted": study_pb2.TRIAL_STATE_RETRACTED,
}
_STATE_NAMES = np.array(sorted(STATES, key=STATES.__getitem__), object)


def trials(
    parts: Sequence[study_pb2.ReadTrialsResponse],
    definition: Definition,
    uid: str,
    by_id: bool = True,
) -> Trials:
    """The pieces of one read, joined: in id order, or else as they came."""
    ids = np.concatenate([integers(part.ids) for part in parts])
    order = np.argsort(ids, kind="stable") if by_id else np.arange(len(ids))
    ids = ids[order]
    x, f, g, times = (
        np.concatenate([unpack(getattr(part, name)) for part in parts])[order]
        for name in ("x", "objectives", "constraints", "times")
    )
    states = np.concatenate([_STATE_NAMES[integers(part.states)] for part in parts])[order]
    workers = np.concatenate(
        [np.array(part.workers[:], object)[integers(part.worker_indices)] for part in parts]
    )[order]
    reasons = np.full(len(ids), "", object)
    for part in parts:
        for trial, reason in part.reasons.items():
            reasons[ids.searchsorted(trial)] = reason
    asked_at, ended_at = times.T
    note, cursor = parts[0].note, parts[0].cursor
    estimated = [unpack_estimates(part.estimates) for part in parts if part.HasField("estimates")]
    return Trials(
        ids,
        Numbering(definition.variables).present(x),
        f,
        g,
        states,
        reasons,
        workers,
        asked_at,
        ended_at,
        definition,
        note,
        cursor,
        uid,
        outputs={name: column[order] for name, column in _outputs(parts).items()},
        estimates=estimates.join(estimated)[order] if estimated else None,
        _ranges=tuple(parts[0].ranges),
        excluded=np.isin(ids, np.concatenate([integers(part.excluded_ids) for part in parts])),
    )


def _outputs(parts: Sequence[study_pb2.ReadTrialsResponse]) -> dict[str, NDArray[Any]]:
    columns = join([(len(part.ids), unpack_outputs(part.outputs, len(part.ids))) for part in parts])
    return {
        name: np.array(column, float if set(map(type, column)) <= {float, NoneType} else object)
        for name, column in columns.items()
    }


def status(message: study_pb2.Status) -> Status:
    return Status(
        completed=message.completed,
        failed=message.failed,
        pending=message.pending,
        detached=message.detached,
        added=message.added,
        generation=message.generation,
        finished=message.finished,
        budget=message.budget if message.HasField("budget") else None,
        skipped=message.skipped,
        outputs=tuple(message.outputs),
        retracted=message.retracted,
        reruns=message.reruns,
        enqueued=message.enqueued,
        excluded=message.excluded,
        reason=message.reason,
        improving=message.improving if message.HasField("improving") else None,
        since_improvement=message.since_improvement,
        changes=message.changes,
    )


def change(message: study_pb2.ListChangesResponse) -> Change:
    return Change(
        time=datetime.fromtimestamp(message.time, UTC),
        kind=message.kind,
        description=message.description,
        ids=tuple(message.ids),
    )


def metrics(
    scores: types_pb2.Scores,
    reference_point: Sequence[float],
    history: Sequence[types_pb2.Scores] = (),
) -> Metrics:
    bare = Metrics(
        exact=scores.exact,
        note=scores.note,
        reference_point=tuple(reference_point),
        size=scores.size,
        evaluations=scores.evaluations,
        history=tuple(metrics(moment, reference_point) for moment in history),
    )
    known = {name: value for name, value in scores.values.items() if hasattr(bare, name)}
    return replace(bare, **known)  # type: ignore[arg-type]


def importance(
    parts: Sequence[study_pb2.GetImportanceResponse], definition: Definition
) -> Importance:
    indices = {
        part.fit.output: dict(zip(definition.variables, part.indices, strict=True))
        for part in parts
    }
    return Importance(indices, **_fits([part.fit for part in parts]))


def prediction(
    parts: Sequence[study_pb2.PredictResponse], definition: Definition, x: Floats
) -> Prediction:
    values, deviations = np.stack([unpack(part.values) for part in parts]).T
    m, k = len(definition.objectives), len(results_of(definition))
    kept = [part.fit.output for part in parts[k:]]
    return Prediction(
        x=design_space(definition).deactivate(x.copy()),
        f=values[:, :m],
        g=values[:, m:k],
        f_std=deviations[:, :m],
        g_std=deviations[:, m:k],
        outputs=dict(zip(kept, values.T[k:], strict=True)),
        outputs_std=dict(zip(kept, deviations.T[k:], strict=True)),
        definition=definition,
        **_fits([part.fit for part in parts]),
    )


def _fits(fits: Sequence[study_pb2.ModelFit]) -> dict[str, Any]:
    return {
        "r2": {fit.output: fit.r2 for fit in fits},
        "reliable": {fit.output: fit.reliable for fit in fits},
        "notes": {fit.output: fit.note for fit in fits},
    }


def problem(message: benchmark_pb2.ProblemInfo) -> ProblemInfo:
    return ProblemInfo(
        name=message.name,
        description=message.description,
        variables=len(message.lower),
        objectives=message.objectives,
        constraints=message.constraints,
        lower=np.array(message.lower),
        upper=np.array(message.upper),
        front_note=message.front_note,
    )
