"""Tells a simulator that cannot work from one that fails now and then."""

from collections.abc import Iterable

from mao._model.errors import EvaluationError
from mao._workers.jobs import Failure

TRIALS = 20
"""A simulator that fails on half of the space fails them all about once in a million runs."""
_FAILURES_PER_WORKER = 4


class FailFast:
    """Lasts until the first result.

    The decision rests on the trials that were started first, not on those that ended first:
    crashes come quickly and results slowly, so many workers soon bring many failures.
    """

    def __init__(self) -> None:
        self.passed = False
        self._failed: set[int] = set()
        self._first: set[int] = set()
        self._example: Failure | None = None

    def note_start(self, trial: int) -> None:
        if len(self._first) < TRIALS:
            self._first.add(trial)

    def note_skipped(self, ids: Iterable[int]) -> None:
        """A design skipped as infeasible says nothing of whether the simulator works."""
        self._first.difference_update(ids)

    def note_failure(self, ids: Iterable[int], failure: Failure) -> None:
        if not self.passed:
            self._failed.update(ids)
            if self._example is None or failure.mistake:
                self._example = failure

    @property
    def only_failures(self) -> bool:
        """There have been failures, and nothing else."""
        return not self.passed and self._example is not None

    def paused(self, workers: int) -> bool:
        """So much has failed that the decision should be awaited before more budget is used."""
        return self.only_failures and len(self._failed) >= TRIALS + _FAILURES_PER_WORKER * workers

    def check(self, *, final: bool = False) -> None:
        """Raise if the simulator has failed enough; if `final`, no more evidence will come."""
        if self.passed or self._example is None:
            return
        if self._example.mistake:
            raise EvaluationError(
                f"the simulator's result does not fit the study: {self._example.reason}"
            )
        if final or (len(self._first) >= TRIALS and self._first <= self._failed):
            raise EvaluationError(
                f"the simulator failed on all of its first {len(self._failed)} trials: "
                f"{self._example.reason}"
            )
