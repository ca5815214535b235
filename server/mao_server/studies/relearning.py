"""Starting the search again from the results that stand, after they or their meaning changed."""

import numpy as np

from mao._model.arrays import Floats, Ints
from mao_server.algorithms.base import total_violation
from mao_server.analysis.front import merge_front
from mao_server.analysis.representatives import representatives
from mao_server.studies.changes import EXCLUDED
from mao_server.studies.encoding import Encoding
from mao_server.studies.history import History
from mao_server.studies.ledger import OPEN
from mao_server.studies.records import COMPLETED, FAILED, Rows, join, take
from mao_server.studies.state import StudyState, new_optimizer

_NEWEST = 50_000
"""Of a longer study it learns from so many of the newest results, and from its population."""
_MOSTLY_OLD = 0.75
_JUDGED, _SAMPLES = 5_000, 500


def lessons(history: History) -> Rows:
    """The trials that a new search is to learn from, in id order."""
    start = max(history.length - _NEWEST, 0)
    parts = [chunk.rows for chunk in history.ended(start)]
    rows = join([*parts, history.population().rows] if start else parts, history.layout.trial)
    return take(rows, np.unique(rows["id"], return_index=True)[1])


def thinned(rows: Rows, old_share: float) -> Rows:
    """As many of the trials, evenly spaced, as the share of each range that they could cover.

    Those of a corner would otherwise hold the search near it, and have it take the short steps of
    a late stage in a space that is mostly new.
    """
    if old_share > _MOSTLY_OLD:
        return rows
    steps = np.floor(np.arange(len(rows) + 1) * old_share)
    return take(rows, np.diff(steps) > 0)


def relearn(state: StudyState, rows: Rows) -> None:
    """Replace the optimizer by one for the present definition, which knows only these trials.

    Whatever an algorithm had derived from other results goes with it, so none needs to unlearn.
    """
    encoding, earlier, marks = state.encoding, state.optimizer, state.marks
    pending = state.leases.pending()
    pending = take(pending, ~marks.have(pending["id"], EXCLUDED))
    ended = np.flatnonzero(state.ledger.result_hashes != OPEN)
    told = state.ledger.points[ended[~marks.have(ended, EXCLUDED)]]
    state.optimizer = optimizer = new_optimizer(state.definition, encoding)
    optimizer.budget = earlier.budget
    optimizer.succeed(earlier, pending["id"].copy(), encoding.clip(pending["x"]), told)

    # A design that was skipped for a limit which it now meets is not known to fail.
    unknown = np.isfinite(rows["g"]).any(axis=1) & ~encoding.sides.skipped(rows["f"], rows["g"])
    stands = (rows["state"] == COMPLETED) | ((rows["state"] == FAILED) & ~unknown)
    state.teach(take(rows, stands))


def redirect(state: StudyState, rows: Rows, newly_excluded: Ints, old: Encoding | None) -> None:
    """Choose the first candidates after the ranges have changed from the `old` ones."""
    x = _nearest_to_the_lost(state, rows, newly_excluded)
    if old and len(state.optimizer.population):
        x = np.vstack((_into_the_new(state, old), x))
    state.optimizer.suggest(x)


def _nearest_to_the_lost(state: StudyState, rows: Rows, excluded: Ints) -> Floats:
    """Those of the excluded designs that would be on the front, moved into the ranges."""
    rows, size = take(rows, rows["state"] == COMPLETED)[-_JUDGED:], state.optimizer.initial_size
    f, g = state.encoding.for_algorithm(rows["f"], rows["g"])
    feasible = total_violation(g) == 0
    rows, f = take(rows, feasible), f[feasible]
    lost = merge_front(f[:0], f)[1] & np.isin(rows["id"], excluded)
    x = rows["x"][lost]
    return state.encoding.clip(x[representatives(f[lost], size)] if len(x) > size else x)


def _into_the_new(state: StudyState, old: Encoding) -> Floats:
    """Good designs with values that were not allowed before. A model might never try those."""
    encoding, members = state.encoding, state.optimizer.population.x
    rng = np.random.Generator(np.random.PCG64(state.optimizer.next_id))
    unit = encoding.space.sample(_SAMPLES, rng)
    x = encoding.decode(unit)
    new = (old.nearest(x) != x) & ~np.isnan(x)
    own = encoding.values(members[rng.integers(len(members), size=_SAMPLES)])
    # A design that only an input constraint ruled out is taken whole.
    x = np.where(new | ~new.any(axis=1, keepdims=True), x, own)[old.excludes(x)]
    count = np.ceil(state.optimizer.initial_size * np.sqrt(len(x) / _SAMPLES))
    return encoding.clip(x[: int(count)])
