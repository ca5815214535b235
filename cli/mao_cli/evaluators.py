"""Runs the evaluator that a command line or a definition describes."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import mao
from mao import InvalidArgumentError
from mao._workers.programs.program import Program
from mao._workers.programs.review import review
from mao._workers.programs.solver import Solver
from mao._workers.run import optimize
from mao_cli.files.evaluator import PROGRAM_KEYS, Evaluator
from mao_cli.functions import NamedFunction

_DASK_SECONDS = 10


def override(
    given: Evaluator | None, command: list[str] | None, function: str | None, **options: Any
) -> Evaluator:
    """A definition's evaluator, changed by those options of the command line that were given."""
    if command and function:
        raise InvalidArgumentError("expected a program or --function, not both")
    evaluator = given or Evaluator(Path.cwd())
    if command or function:
        words = tuple(command) if command else None
        evaluator = replace(evaluator, folder=Path.cwd(), command=words, function=function)
    return replace(evaluator, **{key: value for key, value in options.items() if value is not None})


def simulator(evaluator: Evaluator, definition: mao.Definition) -> Program | Callable[[Any], Any]:
    """The program or the function, else the built-in problem that the study was defined from."""
    if evaluator.command:
        return evaluator.program()
    if given := [key for key in PROGRAM_KEYS if getattr(evaluator, key)]:
        raise InvalidArgumentError(f"{' and '.join(given)}: for a program only")
    if evaluator.function:
        return NamedFunction(evaluator.function, evaluator.folder)
    if definition.problem:
        problem = mao.problems.get(**definition.problem)
        return lambda x: (problem.evaluate(x), problem.evaluate_constraints(x))
    raise InvalidArgumentError(
        "no simulator: give a program after `--` or --function MODULE:NAME, "
        "or a definition file with an [evaluator] table"
    )


def check(evaluator: Evaluator, definition: mao.Definition) -> None:
    """Refuse an evaluator that could not work for any trial."""
    if isinstance(program := simulator(evaluator, definition), Program):
        review(Solver(program, definition))


def evaluate(
    study: mao.Study,
    evaluator: Evaluator,
    evaluations: int | None,
    dask: str | None,
    quiet: bool,
    duration: str | None = None,
) -> mao.Status:
    timeout = evaluator.timeout
    if evaluator.function and timeout is None and not dask:
        # Even one job gets a process, so that a crash costs a trial and not the command.
        timeout = math.inf
    fn = simulator(evaluator, study.definition)
    with _cluster(dask) as executor:
        return optimize(
            study,
            fn,
            evaluator.jobs,
            executor,
            vectorized=not (evaluator.command or evaluator.function),
            timeout=timeout,
            retries=evaluator.retries,
            evaluations=evaluations,
            progress=not quiet,
            duration=duration,
        )


@contextmanager
def _cluster(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise mao.MaoError("--dask needs Dask: pip install 'dask[distributed]'") from None
    try:
        client = Client(address, timeout=_DASK_SECONDS, set_as_default=False)
    except (ValueError, TypeError) as error:
        raise InvalidArgumentError(f"--dask: expected tcp://HOST:PORT, got {address!r}") from error
    except OSError as error:
        raise mao.UnavailableError(f"no Dask scheduler at {address}: {error}") from error
    with client:
        yield client
