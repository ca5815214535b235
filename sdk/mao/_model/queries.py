"""The requests that read a study, from the arguments that users give."""

from collections.abc import Collection, Iterable

from mao._model import checks, inputs, limits, wire
from mao._model.answers import STATES
from mao._model.arrays import Floats
from mao._model.definition import Definition
from mao._model.errors import unknown_name
from mao._model.numbering import Numbering
from mao.v1 import study_pb2 as pb

_DEFAULT_HISTORY = 20


def trials(key: pb.StudyKey, state: str, after: int) -> pb.ReadTrialsRequest:
    if str(state) not in STATES:
        raise unknown_name("state", state, STATES)
    query = pb.TrialsQuery(state=STATES[state], after=checks.whole("after", after, 0, 2**63))
    return pb.ReadTrialsRequest(study=key, trials=query)


def front(
    key: pb.StudyKey,
    objectives: Collection[str],
    size: int | None,
    by: str,
    scales: object,
    reference_point: object,
    least_violating: bool,
) -> pb.ReadTrialsRequest:
    query = pb.FrontQuery(by=checks.name("by", by), least_violating=bool(least_violating))
    if size is not None:
        query.size = checks.whole("size", size, 1, limits.FRONT_SIZE)
    if scales is not None:
        query.scales.extend(inputs.as_vector("scales", scales, objectives))
    if reference_point is not None:
        point = inputs.as_vector("reference_point", reference_point, objectives)
        query.reference_point.extend(point)
    return pb.ReadTrialsRequest(study=key, front=query)


def pick(
    key: pb.StudyKey,
    objectives: Collection[str],
    n: int,
    weights: object,
    aspiration: object,
    where: object,
) -> pb.PickTrialsRequest:
    return pb.PickTrialsRequest(
        study=key,
        count=checks.whole("n", n, 1, limits.FRONT_SIZE),
        weights=inputs.as_named_numbers("weights", weights, objectives),
        aspiration=inputs.as_named_numbers("aspiration", aspiration, objectives),
        where=checks.conditions("where", where, "'cost < 100' or 'fuel == e85'"),
    )


def metrics(
    key: pb.StudyKey,
    objectives: Collection[str],
    indicators: str | Iterable[str] | None,
    of: str,
    reference_point: object,
    reference_front: object,
    history: bool | int,
) -> pb.GetMetricsRequest:
    if of not in ("front", "population"):
        raise unknown_name("set to score", of, ("front", "population"))
    moments = _DEFAULT_HISTORY * history if isinstance(history, bool) else history
    return pb.GetMetricsRequest(
        study=key,
        population=of == "population",
        yardstick=inputs.as_metrics_query(objectives, indicators, reference_point, reference_front),
        history=checks.whole("history", moments, 0, limits.HISTORY),
    )


def importance(key: pb.StudyKey, outputs: str | Iterable[str] | None) -> pb.GetImportanceRequest:
    if outputs is None:
        return pb.GetImportanceRequest(study=key)
    given = outputs if inputs.is_column(outputs) else [outputs]
    if not (names := [checks.name("a name in outputs", each) for each in given]):
        raise checks.refuse("outputs", "one or more names, or None for all", outputs)
    return pb.GetImportanceRequest(study=key, outputs=names)


def predict(key: pb.StudyKey, definition: Definition, x: Floats) -> pb.PredictRequest:
    return pb.PredictRequest(study=key, x=wire.pack(Numbering(definition.variables).lasting(x)))
