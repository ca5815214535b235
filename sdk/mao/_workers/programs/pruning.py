"""Deletes the directories of trials that nobody will look into, since solvers fill disks."""

import json
import logging
import shutil
import stat
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from mao._model.errors import MaoError
from mao._model.trials import Trial
from mao._workers.programs.directories import INPUT, of_study
from mao._workers.programs.program import Program
from mao._workers.study import Study

_SECONDS = 5.0
_log = logging.getLogger("mao")


@contextmanager
def pruning(study: Study, program: Program) -> Iterator[None]:
    """Prune in the background, and once more if the block ends without an error."""
    if program._keep == "all":
        yield
        return
    pruner = _Pruner(study, of_study(program._directory, study.name), program._keep)
    stop = threading.Event()

    def watch() -> None:
        while not stop.wait(_SECONDS):
            pruner.prune()

    # It is not waited for after an error, when the server may be away.
    thread = threading.Thread(target=watch, name="mao-pruner", daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
    thread.join()
    pruner.prune()


class _Pruner:
    """A directory goes only once the server has the result of the very design that ran in it."""

    def __init__(self, study: Study, directory: Path, keep: str) -> None:
        self._study, self._directory, self._keep = study, directory, keep
        self._cursor = 0
        self._completed: set[int] = set()

    def prune(self) -> None:
        with suppress(MaoError):
            news = self._study.trials("completed", after=self._cursor)
            if not news:
                return
            self._completed.update(trial.id for trial in news if self._ran_here(trial))
            unwanted = self._completed - self._wanted()
            self._cursor = news.cursor
            self._completed -= unwanted
            for trial in unwanted:
                _delete(self._directory / str(trial))

    def _ran_here(self, trial: Trial) -> bool:
        try:
            params = json.loads((self._directory / str(trial.id) / INPUT).read_bytes())
        except (OSError, ValueError):
            return False
        return bool(params == trial.params)

    def _wanted(self) -> set[int]:
        if self._keep == "failed":
            return set()
        wanted = set(self._study.front(least_violating=True).ids.tolist())
        baseline = self._study.baseline()
        return wanted | {baseline.id} if baseline else wanted


def _delete(directory: Path) -> None:
    shutil.rmtree(directory, ignore_errors=True)
    try:
        # Windows deletes no read-only file, and POSIX nothing in a read-only folder.
        for path in directory.rglob("*"):
            if not path.is_symlink():
                path.chmod(stat.S_IRWXU)
        shutil.rmtree(directory)
    except FileNotFoundError:
        pass
    except OSError as error:
        _log.warning("cannot delete %s: %s", directory, error)
