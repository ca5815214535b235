"""From what a simulator returned to results and failures that the server will accept."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mao._model import inputs
from mao._model.arrays import Bools
from mao._model.definition import Definition, results_of, sides_of
from mao._model.errors import InvalidArgumentError
from mao._model.results import Results, as_results
from mao._model.trials import Batch
from mao._workers.fail_fast import FailFast
from mao._workers.jobs import Failure, only_numbers
from mao._workers.outbox import Outbox
from mao._workers.progress import Progress
from mao._workers.study import Study


class Recorder:
    """Sorts each job's rows into the outbox."""

    def __init__(
        self, study: Study, outbox: Outbox, fail_fast: FailFast, progress: Progress, retries: int
    ) -> None:
        self._study = study
        self._outbox = outbox
        self._fail_fast = fail_fast
        self._progress = progress
        self._retries = retries
        self.saw_not_finite = False

    def record(self, batch: Batch, answer: object) -> bool:
        """Whether the job gave any result."""
        results = read_answer(self._study.definition, len(batch), answer)
        if isinstance(results, Failure):
            self._fail(batch, results)
            return False
        self._study._warn_once(results.warnings, stacklevel=8)
        finite = results.finite
        if finite.all():
            self._fail_fast.passed = True
            self._outbox.add_results(batch, results)
            return True
        failed = ~self._accept(batch, results)
        if failed.any():
            self.saw_not_finite = True
            known = np.isfinite(np.hstack((results.f, results.g))[failed]).all(axis=0)
            names = np.array(results_of(self._study.definition))[~known]
            self._fail(batch[failed], Failure(f"{' or '.join(names)} was NaN or infinite"))
        return bool(finite.any())

    def salvage(self, batch: Batch, answer: object) -> None:
        """Record a job's results, and nothing about its failures."""
        results = read_answer(self._study.definition, len(batch), answer)
        if not isinstance(results, Failure):
            self._accept(batch, results)

    def _accept(self, batch: Batch, results: Results) -> Bools:
        """Record the rows that have a result or were skipped as infeasible, and say which."""
        finite = results.finite
        skipped = sides_of(self._study.definition).skipped(results.f, results.g)
        self._fail_fast.passed |= bool(finite.any())
        self._fail_fast.note_skipped(batch.ids[skipped].tolist())
        accepted: Bools = finite | skipped
        if accepted.any():
            self._outbox.add_results(batch[accepted], results.take(accepted))
        return accepted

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


def read_answer(definition: Definition, n: int, answer: object) -> Results | Failure:
    if isinstance(answer, Failure):
        return answer
    if answer is None:
        return Failure("the function returned None")
    try:
        objectives, constraints = map(_by_columns, _split(definition, answer))
        results = as_results(definition, n, objectives, constraints)
        # The function may fill the same array again.
        return Results(results.f.copy(), results.g.copy(), results.outputs, {}, results.warnings)
    except InvalidArgumentError as error:
        return Failure(str(error), mistake=only_numbers(answer))
    except Exception as error:
        return Failure(f"the function's result cannot be read as numbers: {error!r}")


def _split(definition: Definition, answer: Any) -> tuple[object, object]:
    """A pair is the objectives and the constraints where it cannot be two objectives."""
    if isinstance(answer, tuple | list) and len(answer) == 2:
        first, second = answer
        several = isinstance(first, Mapping | list | tuple) or np.ndim(first) > 0
        if definition.constraints and (several or first is None or len(definition.objectives) == 1):
            return first, second
        if several and (second is None or np.size(second) == 0):
            return first, None
    return answer, None


def _by_columns(given: object) -> object:
    """A tuple holds one entry a name, as in `return cost, mass`, whether numbers or arrays."""
    if isinstance(given, tuple) and not any(isinstance(each, Mapping) for each in given):
        return inputs.as_numbers("the function's result", given).T
    return given
