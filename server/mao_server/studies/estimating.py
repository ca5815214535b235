"""A noisy study as its readers see it: each design once, with estimates for its values."""

import threading
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from mao._model.arrays import Floats, Hashes, Ints
from mao._model.definition import Definition, estimate_names
from mao._model.estimates import Estimates
from mao_server.analysis.estimates import Designs, Estimator
from mao_server.models.regression import initial_parameters
from mao_server.models.response import Effort
from mao_server.studies.front import MERGE_BYTES, Archive
from mao_server.studies.history import CHUNK_BYTES, History
from mao_server.studies.records import COMPLETED, RETRACTED, Records

EFFORT = Effort(tuning_designs=1_000, tuning_centres=80, designs=100_000, centres=250, terms=400)
STEPS = 30
_ALL_FITTED, _FITTED_BITS = 512, 6
"""Past so many results, the number that the models are fitted to is rounded down to so many binary
digits. The last 3% then count only for their own designs, and most reads need no new fit."""

_Results = tuple[Ints, Hashes, Floats, Floats]
"""In id order: the ids, designs, points and values of the trials that have any value."""


class EstimatedHistory(History):
    """Of a design's completed trials it has only the first, with estimates for its values."""

    def __init__(self, told: History, ids: Ints, designs: Ints, estimates: Estimates) -> None:
        """`designs` holds, for each of the rising `ids`, a row of the estimates."""
        vars(self).update(vars(told))
        self.told, self._ids, self._designs, self._estimates = told, ids, designs, estimates
        self.derived_names = estimate_names(self.definition)

    def ended(
        self, start: int = 0, stop: int | None = None, size: int = CHUNK_BYTES
    ) -> Iterator[Records]:
        for chunk in self.told.ended(start, stop, size):
            first = self.estimates(chunk.rows["id"]).design_ids
            yield self._estimated(chunk.take((first == chunk.rows["id"]) | (first < 0)))

    def recall(self, ids: Ints) -> Records:
        return self._estimated(self.told.recall(ids))

    def derived(self, name: str, ids: Ints) -> Floats:
        return self.estimates(ids).columns(self.definition)[name].astype(np.float64)

    def estimates(self, ids: Ints) -> Estimates:
        """Those of the trials' designs. The last row is the blank one, for trials without any."""
        return self._estimates[self._rows(ids)]

    def _rows(self, ids: Ints) -> Ints:
        if not len(self._ids):
            return np.full(len(ids), -1)
        place = np.minimum(self._ids.searchsorted(ids), len(self._ids) - 1)
        return np.where(self._ids[place] == ids, self._designs[place], -1)

    def _estimated(self, records: Records) -> Records:
        rows = records.rows.copy()
        completed = rows["state"] == COMPLETED
        found = self.estimates(rows["id"][completed])
        rows["f"][completed], rows["g"][completed] = found.f, found.g
        return replace(records, rows=rows)


class Estimation:
    """Brought up to date only when read, under a lock of its own: a tell never pays for it.

    What it gives depends on the results alone, not on their order or on earlier reads.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._position, self._epoch = -1, (0, 0)
        self._results: _Results | None = None
        self._fitted: tuple[Ints, Floats, Estimator] | None = None
        self._table: tuple[Ints, Ints, Estimates]
        self._archive = Archive()

    def read(self, now: Callable[[], History]) -> tuple[EstimatedHistory, Archive]:
        with self._lock:
            told = now()
            if told.epoch != self._epoch:
                self._position, self._epoch, self._results, self._fitted = (
                    -1,
                    told.epoch,
                    None,
                    None,
                )
            if told.length != self._position:
                self._table, self._archive = self._estimate(told), Archive()
                self._position = told.length
            return EstimatedHistory(told, *self._table), self._archive

    def _estimate(self, history: History) -> tuple[Ints, Ints, Estimates]:
        ids, keys, x, values = self._results = self._gather(history)
        m, designs = len(history.signs), Designs.gather(keys, x, values)
        mean = std = np.empty((0, values.shape[1]))
        if len(ids):
            estimate = self._estimator(history, self._results)(designs)
            mean, std = estimate.mean, estimate.std
        mean, std = (np.vstack((each, np.full(values.shape[1], np.nan))) for each in (mean, std))

        completed = ~np.isnan(values[:, 0])
        ids, rows = ids[completed], designs.of_result[completed]
        first = np.full(len(mean), -1)
        first[rows[::-1]] = ids[::-1]
        counts = np.bincount(rows, minlength=len(mean))
        return ids, rows, Estimates(mean[:, :m], mean[:, m:], std[:, :m], std[:, m:], counts, first)

    def _gather(self, history: History) -> _Results:
        parts = [self._results] if self._results else []
        nothing = Records.join([], history.layout)
        for chunk in [nothing, *history.ended(max(self._position, 0), size=MERGE_BYTES)]:
            values = np.hstack((chunk.rows["f"], chunk.rows["g"]))
            kept = ~np.isnan(values).all(axis=1) & (chunk.rows["state"] != RETRACTED)
            kept &= ~history.excluded(chunk.rows)
            ids, x = chunk.rows["id"][kept], history.encoding.clip(chunk.rows["x"][kept])
            parts.append((ids, history.points[ids], x, values[kept]))
        ids, keys, x, values = (np.concatenate(column) for column in zip(*parts, strict=True))
        # Of a trial that ended twice, the late result stands.
        order = len(ids) - 1 - np.unique(ids[::-1], return_index=True)[1]
        return ids[order], keys[order], x[order], values[order]

    def _estimator(self, history: History, results: _Results) -> Estimator:
        first = slice(fitted_count(len(results[0])))
        ids, keys, x, values = results
        ids, keys, x, values = ids[first], keys[first], x[first], values[first]
        if not (
            self._fitted
            and np.array_equal(self._fitted[0], ids)
            and np.array_equal(self._fitted[1], values, equal_nan=True)
        ):
            space, limits = history.encoding.space, _limits(history.definition)
            start = np.tile(initial_parameters(space.dimension), (len(limits), 1, 1))
            designs = Designs.gather(keys, x, values)
            fit = Estimator(space, designs, limits, start, EFFORT, STEPS)
            self._fitted = ids, values, fit
        return self._fitted[2]


def fitted_count(n: int) -> int:
    """How many of n results the models are fitted to."""
    coarseness = (n.bit_length() - _FITTED_BITS) * (n > _ALL_FITTED)
    return n >> coarseness << coarseness


def _limits(definition: Definition) -> Floats:
    """The ends of each constraint's limit. An objective has none."""
    ends = [(-np.inf, np.inf)] * len(definition.objectives)
    bounds = (definition.limits[name] for name in definition.constraints)
    return np.array(ends + [(each.low, each.high) for each in bounds])
