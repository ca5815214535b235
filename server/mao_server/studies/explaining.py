"""Models of a study's outputs, kept between reads: for importances and predictions."""

import threading
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from mao._model import limits
from mao._model.arrays import Floats
from mao._model.definition import results_of
from mao._model.errors import InvalidArgumentError, unknown_name
from mao._model.inputs import check_shape
from mao_server.analysis.explanation import Explanation
from mao_server.analysis.sensitivity import total_indices
from mao_server.models.response import Effort
from mao_server.studies.estimating import fitted_count
from mao_server.studies.history import History
from mao_server.studies.records import RETRACTED, Records

_EFFORT = Effort(tuning_designs=300, tuning_centres=150, designs=600, centres=300, terms=240)
_MOST_RESULTS, _MOST_VALUES = 8_000, 4_000_000
_FEWEST_PROBES, _MOST_PROBES, _PROBE_VALUES = 256, 2_048, 2**20
_INDEX_PROBES = 10_000
"""For the indices of all outputs together."""
_MARGIN = 0.5
"""An excluded result still teaches, up to this share of a range beyond it."""


class Models:
    """Those of the trials up to a position. Each is fitted when it is first needed."""

    def __init__(self, history: History, position: int) -> None:
        self._definition, self._encoding = history.definition, history.encoding
        self._space = self._encoding.space
        self._results, self._kept = results_of(self._definition), history.output_names
        self._x, self._columns = _gather(history, position)
        self._lock = threading.Lock()
        self._fitted: dict[str, Explanation] = {}
        self._indices: dict[str, Floats] = {}

    def names(self, wanted: Sequence[str]) -> list[str]:
        """Those outputs, checked, or by default all that are numbers."""
        for name in wanted:
            if name in self._kept and name not in self._columns:
                raise InvalidArgumentError(f"the output {name!r} is not a number: it has no model")
            if name not in self._columns:
                raise unknown_name("output", name, self._columns)
        return list(dict.fromkeys(wanted or self._columns))

    def explanation(self, name: str) -> Explanation:
        with self._lock:
            if name not in self._fitted:
                # However many outputs are kept, they take nothing from the results' models.
                peers = self._results if name in self._results else self._columns
                effort = _EFFORT.shared(len(peers), 1)
                values = self._columns[name]
                self._fitted[name] = Explanation(self._space, self._x, values, self._probes, effort)
            return self._fitted[name]

    def importance(self, names: Sequence[str]) -> list[Floats]:
        """For each output, each variable's total index: 0 unless the model is reliable."""
        fitted = {name: self.explanation(name) for name in names}
        with self._lock:
            new = {
                name: each.model
                for name, each in fitted.items()
                if each.model and each.reliable and name not in self._indices
            }
            region = self._encoding.region
            probes = self._probes[: max(_INDEX_PROBES // len(self._columns), _FEWEST_PROBES)]
            allows = region.allows if region else None
            found = total_indices([*new.values()], self._space, probes, allows)
            self._indices.update(zip(new, found, strict=True))
        indices = np.zeros((len(names), len(self._definition.variables)))
        for row, name in enumerate(names):
            indices[row, self._encoding.columns] = self._indices.get(name, 0.0)
        return list(indices)

    def predict(self, names: Sequence[str], x: Floats) -> list[tuple[Floats, Floats]]:
        """For each output, its values and their deviations. `x` may break input constraints."""
        encoding = self._encoding
        check_shape("points", x, len(x), self._definition.variables)
        limits.check("points in one call", len(x), limits.BATCH)
        limits.check("points times outputs", len(x) * len(names), limits.BATCH_VALUES)
        designs = encoding.designs.narrowed_by([])
        x = designs.checked(encoding.numbering.present(x), "points, row {}")
        unit = encoding.encode(encoding.numbering.lasting(x))
        predictions = []
        for name in names:
            mean, std = self.explanation(name).predict(unit)
            limit = self._definition.limits.get(name)
            predictions.append((mean.clip(0, 1) if limit and limit.boolean else mean, std))
        return predictions

    @cached_property
    def _probes(self) -> Floats:
        count = min(
            _MOST_PROBES, max(_PROBE_VALUES // max(self._space.dimension, 1), _FEWEST_PROBES)
        )
        return self._space.sample(count, np.random.default_rng(0))


class Explainer:
    """Brought up to date only when read, under a lock of its own: a tell never pays for it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._latest: tuple[object, Models] | None = None

    def read(self, now: Callable[[], History]) -> Models:
        with self._lock:
            history = now()
            position = fitted_count(history.length)
            moment = position, history.epoch, history.edition, history.output_names
            if self._latest is None or self._latest[0] != moment:
                self._latest = moment, Models(history, position)
            return self._latest[1]


def _gather(history: History, position: int) -> tuple[Floats, dict[str, Floats]]:
    """The results' places in the cube, and each numeric output's values, with NaN for none.

    Of a long study it takes the first results, which are the most varied, and some of the rest.
    """
    most = min(_MOST_RESULTS, _MOST_VALUES // len(history.definition.variables))
    share, rng = most / max(position, 1), np.random.default_rng(0)
    parts, seen = [], 0
    for chunk in history.ended(0, position):
        early = seen + np.arange(len(chunk)) < most // 4
        drawn = early | (rng.random(len(chunk)) < share)
        parts.append(chunk.take(drawn & (chunk.rows["state"] != RETRACTED)))
        seen += len(chunk)
    records = Records.join(parts, history.layout)
    x = history.encoding.locate(records.rows["x"])
    near = np.flatnonzero((np.abs(x - 0.5) <= 0.5 + _MARGIN).all(axis=1))
    records = records.take(near)
    values = np.hstack((records.rows["f"], records.rows["g"]))
    columns = dict(zip(results_of(history.definition), values.T, strict=True))
    kept = records.output_columns()
    for name in history.output_names:
        column = kept.get(name) or [None] * len(records)
        if not any(isinstance(value, str | bool) for value in column):
            columns[name] = np.array(column, np.float64)
    return x[near], columns
