"""What the loop needs of a study."""

from collections.abc import Iterable
from typing import Protocol

from mao._model.arrays import Ints
from mao._model.definition import Definition
from mao._model.inputs import Ids
from mao._model.reports import Receipt, Status
from mao._model.results import Results
from mao._model.trials import Batch, Trial, Trials


class Study(Protocol):
    """`mao.Study` is the one implementation, and describes the methods."""

    @property
    def name(self) -> str: ...

    @property
    def definition(self) -> Definition: ...

    @property
    def _worker(self) -> str: ...

    def _warn_once(self, notes: Iterable[str], stacklevel: int) -> None: ...

    def ask(self, n: int | None = None) -> Batch: ...

    def _record(self, ids: Ints, results: Results) -> None: ...

    def _fail(self, ids: Ids, reason: str, retry: int) -> Receipt: ...

    def _expire(self, ids: Ints, worker: str) -> None: ...

    def release(self, ids: Ids) -> None: ...

    def trials(self, state: str, *, after: int = 0) -> Trials: ...

    def front(self, *, least_violating: bool = False) -> Trials: ...

    def baseline(self) -> Trial | None: ...

    def status(self) -> Status: ...
