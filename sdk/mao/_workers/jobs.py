"""What is sent to a simulator, wherever it runs, and what comes back."""

import math
import reprlib
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from typing import TYPE_CHECKING, Any

from mao._model.outputs import as_column, as_output, flatten
from mao._workers import calling

if TYPE_CHECKING:
    from mao._model.definition import Definition

_CALLERS = (calling.__name__, "concurrent.futures._base")


@dataclass(frozen=True)
class Job:
    """One call of the simulator."""

    study: str
    trial: int
    """The id; for a vectorized call, that of the first row."""
    argument: Any
    """The params dict, or the array of a vectorized call."""
    definition: "Definition | None" = None
    """The study's, if that has been updated since the run began."""

    @property
    def environment(self) -> dict[str, str]:
        return {"MAO_STUDY": self.study, "MAO_TRIAL_ID": str(self.trial)}


@dataclass(frozen=True)
class Failure:
    """Why a job has no result. The reason's first line can stand alone."""

    reason: str
    mistake: bool = False
    """The simulator worked, but its numbers do not fit the study's definition."""


Task = Callable[[Job], object]
"""Gives the simulator's answer or a `Failure`. `EvaluationError` means that no job can run."""


@dataclass(frozen=True)
class ResultNames:
    """What a worker needs to know of a study to read an answer."""

    objectives: tuple[str, ...]
    constraints: tuple[str, ...]
    variables: frozenset[str]

    @classmethod
    def of(cls, definition: "Definition") -> "ResultNames":
        return cls(
            tuple(definition.objectives), definition.constraints, frozenset(definition.variables)
        )


@dataclass(frozen=True)
class Function:
    """The task of calling a Python function."""

    fn: Callable[[Any], Any]
    names: ResultNames

    def __call__(self, job: Job) -> object:
        try:
            answer = calling.call(self.fn, job.argument, job.trial, job.environment)
        except (Exception, SystemExit) as error:
            return Failure(describe(error))
        rows = 1 if isinstance(job.argument, dict) else len(job.argument)
        return select(answer, self.names, rows) if isinstance(answer, Mapping) else answer


def select(answer: Mapping[Any, Any], names: ResultNames, rows: int) -> dict[str, Any] | Failure:
    """An answer's objectives and constraints, and of the rest only what can be kept."""
    needed = (*names.objectives, *names.constraints)
    found = {name: answer[name] for name in needed if name in answer}
    if len(found) < len(needed) and not _may_be_skipped(found, names):
        missing = next(name for name in needed if name not in found)
        spare = {str(key).casefold(): key for key in answer if key not in needed}
        nearest = get_close_matches(missing.casefold(), spare, n=1)
        hint = f" (is {spare[nearest[0]]!r} meant?)" if nearest else ""
        reason = f"expected a value for {missing!r}{hint}, got {reprlib.repr(dict(answer))}"
        return Failure(reason, mistake=only_numbers(answer))
    if len(answer) > len(found):
        for name, value in flatten(answer, names.variables.union(needed)):
            found[name] = as_column(value, rows)
    return found


def _may_be_skipped(found: Mapping[str, Any], names: ResultNames) -> bool:
    """It has a constraint and no objective. Whether that is broken is judged by the caller."""
    simulated = any(as_output(found.get(name)) is not None for name in names.objectives)
    return not simulated and any(name in found for name in names.constraints)


def only_numbers(answer: object) -> bool:
    """Whether an answer looks like a result, and not like a simulator's way to report failure."""
    if hasattr(answer, "to_numpy"):
        answer = answer.to_numpy()
    if hasattr(answer, "tolist"):
        answer = answer.tolist()
    if isinstance(answer, Mapping):
        answer = list(answer.values())
    if isinstance(answer, list | tuple):
        return bool(answer) and all(map(only_numbers, answer))
    return type(answer) is int or (isinstance(answer, float) and math.isfinite(answer))


def describe(error: BaseException) -> str:
    """An error in one line, then its traceback without the frames that called the simulator."""
    headline = f"{type(error).__name__}: {error}".removesuffix(": ")
    frames = error.__traceback__ and error.__traceback__.tb_next
    while frames and frames.tb_frame.f_globals.get("__name__") in _CALLERS:
        frames = frames.tb_next
    if frames is None:
        return headline
    return headline + "\n" + "".join(traceback.format_exception(type(error), error, frames)).strip()
