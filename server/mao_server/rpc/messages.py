"""Between messages and the studies' own values."""

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, cast

import numpy as np

from mao._model import limits
from mao._model.arrays import Floats
from mao._model.wire import pack, pack_estimates, pack_outputs, unpack
from mao.v1 import study_pb2, types_pb2
from mao_server.studies.estimating import EstimatedHistory
from mao_server.studies.front import FrontQuery
from mao_server.studies.history import CHUNK_BYTES, History
from mao_server.studies.records import Records
from mao_server.studies.scoring import MetricsQuery, Report, Scores


def request_hash(request_id: str, worker: bytes = b"") -> int:
    """0 stands for a request without an id."""
    limits.check("length of request_id", len(request_id), limits.NAME_LENGTH)
    if not request_id:
        return 0
    return int.from_bytes(hashlib.blake2b(request_id.encode(), digest_size=8, key=worker).digest())


def vector(field: Sequence[float]) -> Floats | None:
    limits.check("numbers in a vector", len(field), limits.OBJECTIVES)
    return np.array(field[:]) if field else None


def front_query(query: study_pb2.FrontQuery) -> FrontQuery:
    return FrontQuery(
        size=query.size if query.HasField("size") else None,
        by=cast(Any, query.by or "coverage"),
        scales=vector(query.scales),
        reference_point=vector(query.reference_point),
        least_violating=query.least_violating,
    )


def metrics_query(message: types_pb2.Yardstick) -> MetricsQuery:
    limits.check("indicators", len(message.indicators), limits.OBJECTIVES)
    given = message.HasField("reference_front")
    front = unpack(message.reference_front, "reference_front") if given else None
    return MetricsQuery(message.indicators[:], vector(message.reference_point), front)


def scores(given: Scores) -> types_pb2.Scores:
    return types_pb2.Scores(**vars(given))


def reference_point(report: Report) -> list[float]:
    return [] if report.reference_point is None else list(report.reference_point)


def trials(chunks: Iterable[Records], of: History) -> Iterator[study_pb2.ReadTrialsResponse]:
    """Messages well under gRPC's default limit of 4 MiB; an empty chunk gives an empty one."""
    for chunk in chunks:
        size = chunk.size + 2 * chunk.rows.nbytes * isinstance(of, EstimatedHistory)
        if len(chunk) > 1 and size > 1.5 * CHUNK_BYTES:
            step = max(1, len(chunk) * CHUNK_BYTES // size)
            parts = (chunk.take(slice(at, at + step)) for at in range(0, len(chunk), step))
            yield from trials(parts, of)
            continue
        message = _trials(chunk)
        if isinstance(of, EstimatedHistory):
            message.estimates.CopyFrom(pack_estimates(of.estimates(chunk.rows["id"])))
        yield message


def _trials(records: Records) -> study_pb2.ReadTrialsResponse:
    rows, workers = records.rows, dict[bytes, int]()
    indices = [workers.setdefault(worker, len(workers)) for worker in rows["worker"].tolist()]
    return study_pb2.ReadTrialsResponse(
        ids=rows["id"].tolist(),
        x=pack(rows["x"]),
        objectives=pack(rows["f"]),
        constraints=pack(rows["g"]),
        states=rows["state"].tolist(),
        times=pack(np.column_stack((rows["asked"], rows["ended"]))),
        workers=[worker.decode() for worker in workers],
        worker_indices=indices,
        reasons=records.reasons,
        outputs=pack_outputs(records.output_columns()),
    )
