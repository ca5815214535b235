"""Checks the arguments of `Study.optimize`, and chooses where the simulator runs."""

import inspect
import math
import warnings
from collections.abc import Callable
from contextlib import closing, nullcontext
from functools import partial
from typing import Any

from mao._model import checks, limits
from mao._model.errors import MaoWarning
from mao._model.reports import Status
from mao._workers import pools
from mao._workers.dask_pool import DaskPool, dask_client
from mao._workers.interrupts import Interrupts
from mao._workers.jobs import Function, ResultNames, Task
from mao._workers.loop import Loop, Plan
from mao._workers.pickling import PickledTask
from mao._workers.processes.runner import FunctionRunner
from mao._workers.programs.program import Program
from mao._workers.programs.pruning import pruning
from mao._workers.programs.review import review
from mao._workers.programs.runner import ProgramRunner
from mao._workers.programs.solver import Solver
from mao._workers.progress import Progress
from mao._workers.stopping import Stop
from mao._workers.study import Study

WORKERS = 10_000


def optimize(
    study: Study,
    fn: Callable[[Any], Any] | Program,
    workers: int = 1,
    executor: Any = None,
    vectorized: bool = False,
    timeout: float | None = None,
    retries: int = 0,
    evaluations: int | None = None,
    progress: bool = True,
    duration: object = None,
    until: Callable[[Any], object] | None = None,
) -> Status:
    if not (callable(fn) or isinstance(fn, Program)):
        raise checks.refuse("fn", "a function or a mao.Program", fn)
    if vectorized and isinstance(fn, Program):
        raise checks.refuse("vectorized", "False, since a program runs once a trial", vectorized)
    workers = checks.whole("workers", workers, 1, WORKERS)
    if timeout not in (None, math.inf) and checks.finite("timeout", timeout) <= 0:
        raise checks.refuse("timeout", "a positive number of seconds", timeout)
    if evaluations is not None:
        evaluations = checks.whole("evaluations", evaluations, 0, limits.BUDGET)
    retries = checks.whole("retries", retries, 0, limits.RETRIES)
    if until is not None and (not callable(until) or inspect.iscoroutinefunction(until)):
        raise checks.refuse("until", "a plain function that takes the study", until)
    stop = Stop(duration, partial(until, study) if until else None)
    plan = Plan(bool(vectorized), retries, evaluations, stop)
    names = ResultNames.of(study.definition)
    simulator = _solver(fn, study) if isinstance(fn, Program) else Function(fn, names)

    with Interrupts() as interrupts, closing(Progress(study, evaluations, progress)) as display:
        pool: pools.Pool
        if executor is not None:
            pool = _executor_pool(executor, simulator, timeout, workers)
        elif isinstance(simulator, Function) and timeout is None and workers == 1:
            pool = pools.InlinePool(interrupts.allowed_in(simulator))
        else:
            pool = pools.LocalPool(_runner(simulator, timeout)(), workers)
        with pruning(study, fn) if isinstance(fn, Program) else nullcontext():
            return Loop(study, plan, pool, interrupts, display).run()


def _solver(program: Program, study: Study) -> Solver:
    solver = Solver(program, study.definition)
    for doubt in review(solver):
        warnings.warn(doubt, MaoWarning, stacklevel=4)
    return solver


def _executor_pool(
    executor: Any, simulator: Function | Solver, timeout: float | None, workers: int
) -> pools.Pool:
    direct = simulator if isinstance(simulator, Function) and timeout is None else None
    if dask_client(executor):
        return DaskPool(executor, direct, _isolated(simulator, timeout), workers)
    return pools.ExecutorPool(executor, direct or _isolated(simulator, timeout), workers)


def _isolated(simulator: Function | Solver, timeout: float | None) -> Task:
    return partial(pools.run_once, _runner(simulator, timeout))


def _runner(simulator: Function | Solver, timeout: float | None) -> Callable[[], pools.Runner]:
    if isinstance(simulator, Solver):
        return partial(ProgramRunner, simulator, timeout or math.inf)
    return partial(FunctionRunner, PickledTask(simulator), timeout or math.inf)
