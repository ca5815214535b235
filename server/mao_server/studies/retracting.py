"""Taking back wrong results."""

import numpy as np

from mao._model import limits
from mao._model.arrays import Ints
from mao._model.errors import InvalidArgumentError
from mao._model.words import listed
from mao_server.studies import changes
from mao_server.studies.history import History
from mao_server.studies.leases import ServerTime
from mao_server.studies.ledger import ABANDONED, FAILURE, OPEN
from mao_server.studies.records import COMPLETED, RETRACTED, Records, take
from mao_server.studies.relearning import lessons, relearn
from mao_server.studies.state import StudyState
from mao_server.studies.telling import result_hashes


def retract(state: StudyState, at: ServerTime, history: History, ids: Ints, reason: str) -> None:
    """Each trial ends once more, as retracted. It keeps its values, and the hash of its result."""
    if len(pending := ids[result_hashes(state, ids) == OPEN]):
        raise InvalidArgumentError(
            f"nothing to retract yet for the pending trial {listed(pending)}: `fail` ends a trial"
        )
    ids = np.unique(ids[~state.marks.have(ids, changes.RETRACTED)])
    limits.check("trials x length of the reason", len(ids) * len(reason), limits.MESSAGE_BYTES)
    if not len(ids):
        return
    wrong, others = history.recall(ids), lessons(history)
    rows, hashes = wrong.rows.copy(), state.ledger.result_hashes[ids]
    state.completed -= int(np.count_nonzero(rows["state"] == COMPLETED))
    state.skipped -= state.count_skipped(rows)
    rows["state"] = RETRACTED
    records = Records(rows, dict.fromkeys(ids.tolist(), reason), wrong.outputs)
    state.record(records, state.ledger.points[ids], np.where(hashes == ABANDONED, FAILURE, hashes))
    state.log(changes.Change(at.now, "retract", f"retracted trial {listed(ids)}: {reason}", ids))
    relearn(state, take(others, ~np.isin(others["id"], ids)))
