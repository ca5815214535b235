"""What is sent to a simulator, wherever it runs, and what comes back."""

import math
import reprlib
import traceback
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mao._model.definition import Definition


@dataclass(frozen=True)
class Job:
    """One call of the simulator."""

    study: str
    trial: int
    """The id; for a vectorized call, that of the first row."""
    argument: Any
    """The params dict, or the array of a vectorized call."""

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
class Function:
    """The task of calling a Python function."""

    fn: Callable[[Any], Any]
    outputs: tuple[str, ...]

    def __call__(self, job: Job) -> object:
        try:
            answer = self.fn(job.argument)
        except (Exception, SystemExit) as error:
            return Failure(describe(error))
        return select(answer, self.outputs) if isinstance(answer, Mapping) else answer


def outputs_of(definition: "Definition") -> tuple[str, ...]:
    return (*definition.objectives, *definition.constraints)


def select(answer: Mapping[Any, Any], outputs: Sequence[str]) -> dict[str, Any] | Failure:
    """The objectives and constraints among an answer's keys."""
    missing = [name for name in outputs if name not in answer]
    if not missing:
        return {name: answer[name] for name in outputs}
    spare = {str(key).casefold(): key for key in answer if key not in outputs}
    nearest = get_close_matches(missing[0].casefold(), spare, n=1)
    hint = f" (is {spare[nearest[0]]!r} meant?)" if nearest else ""
    reason = f"expected a value for {missing[0]!r}{hint}, got {reprlib.repr(dict(answer))}"
    return Failure(reason, mistake=only_numbers(answer))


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
    """An error in one line, then its traceback without the frame that caught it."""
    headline = f"{type(error).__name__}: {error}".removesuffix(": ")
    frames = error.__traceback__ and error.__traceback__.tb_next
    if frames is None:
        return headline
    return headline + "\n" + "".join(traceback.format_exception(type(error), error, frames)).strip()
