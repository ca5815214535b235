"""From what a simulator returned to results and failures that the server will accept."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mao._model import inputs
from mao._model.arrays import Bools, Floats
from mao._model.definition import Definition
from mao._model.errors import InvalidArgumentError
from mao._model.trials import Batch
from mao._workers.fail_fast import FailFast
from mao._workers.jobs import Failure, only_numbers, outputs_of
from mao._workers.outbox import Outbox
from mao._workers.progress import Progress
from mao._workers.study import Study


class Recorder:
    """Sorts each job's rows into the outbox."""

    def __init__(
        self, study: Study, outbox: Outbox, fail_fast: FailFast, progress: Progress, retries: int
    ) -> None:
        self._definition = study.definition
        self._outbox = outbox
        self._fail_fast = fail_fast
        self._progress = progress
        self._retries = retries
        self.saw_not_finite = False

    def record(self, batch: Batch, answer: object) -> bool:
        """Whether the job gave any result."""
        table = as_table(self._definition, len(batch), answer)
        if isinstance(table, Failure):
            self._fail(batch, table)
            return False
        finite = _finite_rows(table)
        if finite.all():
            self._accept(batch, table)
            return True
        if finite.any():
            self._accept(batch[finite], table[finite])
        self.saw_not_finite = True
        names = np.array(outputs_of(self._definition))[~np.isfinite(table).all(axis=0)]
        self._fail(batch[~finite], Failure(f"{' or '.join(names)} was NaN or infinite"))
        return bool(finite.any())

    def salvage(self, batch: Batch, answer: object) -> None:
        """Record a job's results, and nothing about its failures."""
        table = as_table(self._definition, len(batch), answer)
        if not isinstance(table, Failure):
            finite = _finite_rows(table)
            self._accept(batch[finite], table[finite])

    def _accept(self, batch: Batch, table: Floats) -> None:
        self._fail_fast.passed = True
        self._outbox.add_results(batch, table)

    def _fail(self, batch: Batch, failure: Failure) -> None:
        ids = batch.ids.tolist()
        if len(ids) > 1 and not self._fail_fast.passed:
            # One call must not cost a generation while the function may simply be broken:
            # its rows come back, and are tried singly.
            self._fail_fast.note_failure([], failure)
            self._outbox.give_back(ids)
            return
        self._fail_fast.note_failure(ids, failure)
        self._outbox.add_failure(ids, failure.reason, self._retries)
        self._progress.show_failure(ids[0], failure.reason)


def as_table(definition: Definition, n: int, answer: object) -> Floats | Failure:
    """n rows of objectives followed by constraints."""
    if isinstance(answer, Failure):
        return answer
    if answer is None:
        return Failure("the function returned None")
    try:
        objectives, constraints = map(_by_columns, _split(definition, answer))
        return np.hstack(inputs.as_results(definition, n, objectives, constraints))
    except InvalidArgumentError as error:
        return Failure(str(error), mistake=only_numbers(answer))
    except Exception as error:
        return Failure(f"the function's result cannot be read as numbers: {error!r}")


def _finite_rows(table: Floats) -> Bools:
    return np.asarray(np.isfinite(table).all(axis=1))


def _split(definition: Definition, answer: Any) -> tuple[object, object]:
    """A pair is the objectives and the constraints where it cannot be two objectives."""
    if isinstance(answer, tuple | list) and len(answer) == 2:
        first, second = answer
        several = isinstance(first, Mapping | list | tuple) or np.ndim(first) > 0
        if several and definition.constraints:
            return first, second
        if several and (second is None or np.size(second) == 0):
            return first, None
    return answer, None


def _by_columns(given: object) -> object:
    """A tuple holds one entry a name, as in `return cost, mass`, whether numbers or arrays."""
    if isinstance(given, tuple) and not any(isinstance(each, Mapping) for each in given):
        return inputs.as_numbers("the function's result", given).T
    return given
