"""Runs an external program, once a trial, in a directory of its own."""

import hashlib
import itertools
import json
import os
import re
import threading
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Self

from mao._model import checks
from mao._model.errors import EvaluationError
from mao._model.variables import Integer, Real
from mao._workers.jobs import Failure, Job, ResultNames, select
from mao._workers.processes.groups import Process, ProcessGroups, ending
from mao._workers.programs import command, output

if TYPE_CHECKING:
    from mao._model.definition import Definition

_DEFAULT_DIRECTORY = "mao-trials"
_INPUT, _OUTPUT, _ERRORS = "mao-input.json", "mao-stdout.txt", "mao-stderr.txt"
_TAIL_BYTES = 2_000


@dataclass(frozen=True)
class Program:
    """An external simulator. All paths but the result file's are absolute."""

    executable: str
    arguments: tuple[str, ...]
    base: Path
    """What the relative paths among the arguments start from."""
    directory: Path
    """It holds a directory for each study, and that one for each trial."""
    result_file: Path | None

    @classmethod
    def checked(
        cls,
        words: Sequence[str],
        definition: "Definition",
        base: Path,
        directory: Path | None = None,
        result_file: str | None = None,
    ) -> Self:
        """Refuses, before any budget is used, what could not work for any trial."""
        if not words or not words[0] or any("\0" in word for word in words):
            raise checks.refuse("command", "a program and its arguments", words)
        example = {
            name: kind.low if isinstance(kind, Real | Integer) else kind.values[0]
            for name, kind in definition.variables.items()
        }
        for word in words[1:]:
            command.fill(word, {command.TRIAL_ID: 0, **example})
        result = None if result_file is None else Path(result_file)
        if result and (result.is_absolute() or ".." in result.parts or not result.name):
            raise checks.refuse("result file", "a name inside the trial's directory", result_file)
        base = base.absolute()
        executable = command.find_program(words[0], base)
        directory = Path(directory or _DEFAULT_DIRECTORY).absolute()
        return cls(executable, tuple(words[1:]), base, directory, result)


class ProgramRunner:
    """A task for several threads at once.

    The program's streams are files: it cannot block on them, and they can be watched as it runs.
    """

    def __init__(self, program: Program, names: ResultNames, timeout: float) -> None:
        self._program = program
        self._names = names
        self._timeout = timeout
        self._groups = ProcessGroups()

    def __call__(self, job: Job) -> object:
        directory = self._program.directory / _file_name(job.study) / str(job.trial)
        try:
            _make_empty(directory)
            identity = directory.stat()
            process = self._start(job, directory)
        except OSError as error:
            raise EvaluationError(self._explain(error)) from error
        failure = self._wait(process)
        directory = _follow(directory, identity)
        answer = failure or self._read(directory)
        if isinstance(answer, Failure):
            return replace(answer, reason=f"{answer.reason}\n{_last_words(directory)}")
        return answer

    def close(self) -> None:
        self._groups.close()

    def _start(self, job: Job, directory: Path) -> Process:
        program = self._program
        outputs = [program.result_file] if program.result_file else []
        for path in outputs:
            (directory / path).parent.mkdir(parents=True, exist_ok=True)
        values = {
            command.TRIAL_ID: job.trial,
            **dict.fromkeys(self._names.variables),
            **job.argument,
        }
        filled = (command.fill(argument, values) for argument in program.arguments)
        arguments = [
            command.anchor(argument, program.base, directory, outputs)
            for argument in filled
            if argument is not None
        ]
        environment = {**job.environment, **command.module_path(arguments, program.base)}
        (directory / _INPUT).write_text(json.dumps(job.argument) + "\n")
        with (
            (directory / _INPUT).open("rb") as stdin,
            (directory / _OUTPUT).open("wb") as stdout,
            (directory / _ERRORS).open("wb") as stderr,
        ):
            return self._groups.start(
                [program.executable, *arguments],
                cwd=directory,
                env={**os.environ, **environment, "PWD": str(directory)},
                stdin=stdin,
                stdout=stdout,
                stderr=stderr,
            )

    def _wait(self, process: Process) -> Failure | None:
        expired = threading.Event()

        def expire() -> None:
            expired.set()
            self._groups.end([process])

        # `process.wait(timeout)` polls, and would notice the end up to 50 ms late.
        timer = threading.Timer(min(self._timeout, threading.TIMEOUT_MAX), expire)
        timer.start()
        code = process.wait()
        timer.cancel()
        timer.join()
        if expired.is_set():
            return Failure(f"timed out after {self._timeout:g} s")
        self._groups.end([process])
        return Failure(f"the program {ending(code)}") if code else None

    def _read(self, directory: Path) -> object:
        if self._program.result_file:
            answer = output.whole_file(directory / self._program.result_file)
        else:
            answer = output.last_line(directory / _OUTPUT)
        return answer if isinstance(answer, Failure) else select(answer, self._names, 1)

    def _explain(self, error: OSError) -> str:
        executable = self._program.executable
        if error.filename != executable or not Path(executable).exists():
            return f"cannot start a trial: {error}"
        return (
            f"cannot start {executable}: {error.strerror}. If it is a script, its first line must "
            "name an interpreter (#!) and must not end in a Windows line ending"
        )


def _file_name(study: str) -> str:
    """A name that is safe on disk, and differs for any two studies."""
    safe = re.sub(r"^\.|[^\w.-]", "_", study)[:50]
    return safe if safe == study else f"{safe}-{hashlib.sha256(study.encode()).hexdigest()[:8]}"


def _make_empty(directory: Path) -> None:
    """An earlier attempt's directory is moved aside: never read, and never deleted."""
    if directory.exists():
        names = (directory.with_suffix(f".old{n}") for n in itertools.count(1))
        directory.rename(next(name for name in names if not name.exists()))
    directory.mkdir(parents=True)


def _follow(directory: Path, identity: os.stat_result) -> Path:
    """Where a directory is now: if its lease ran out, another worker has moved it aside."""
    for path in itertools.chain([directory], directory.parent.glob(f"{directory.name}.old*")):
        with suppress(OSError):
            if os.path.samestat(path.stat(), identity):
                return path
    return directory


def _last_words(directory: Path) -> str:
    for name in (_ERRORS, _OUTPUT):
        if text := output.tail(directory / name, _TAIL_BYTES):
            return f"{directory / name} ends:\n{text}"
    return f"It printed nothing in {directory}"
