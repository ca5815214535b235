"""What to do at the end of a study, when all that is left is in others' hands."""

import math
import time

from mao._workers.names import has_died
from mao._workers.progress import Progress
from mao._workers.study import Study

_MARGIN_SECONDS = 2.0


class Stragglers:
    """Waits until every lease of a worker that has died must have expired.

    A trial that is still pending after one lease without any progress is either with a live
    worker, which will finish it, or has a longer lease of its own, which may be days.
    """

    def __init__(self, study: Study, progress: Progress) -> None:
        self._study = study
        self._progress = progress
        self._lease = study.definition.lease or math.inf
        self._evaluations: int | None = None
        self._deadline = -math.inf

    def worth_waiting(self) -> bool:
        status = self._study.status()
        if status.finished or (status.pending and status.pending == status.detached):
            return False
        if status.evaluations != self._evaluations:
            holders = self._holders() if status.pending else set()
            if status.pending and not (holders and self._lease < math.inf):
                return False
            if self._evaluations is None and not all(map(has_died, holders - {""})):
                self._progress.note(
                    f"waiting for {status.pending - status.detached:,} trial(s) held elsewhere, "
                    f"in case their {self._lease:g} s lease runs out"
                )
            self._evaluations = status.evaluations
            self._deadline = time.monotonic() + self._lease + _MARGIN_SECONDS
        return time.monotonic() < self._deadline

    def _holders(self) -> set[str]:
        """The others that hold trials. One that has died on this machine need not be waited for."""
        pending = self._study.trials("pending")
        others = set(pending.workers.tolist()) - {self._study._worker}
        for worker in filter(has_died, others):
            self._study._expire(pending.ids[pending.workers == worker], worker)
        return others
