"""Calling a user's function: it can learn its trial's id, and it may be a coroutine."""

import inspect
import os
import threading
from collections.abc import Awaitable, Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import TYPE_CHECKING, Any

from mao._model.errors import MaoError

if TYPE_CHECKING:
    from asyncio import AbstractEventLoop

_TRIAL: ContextVar[int] = ContextVar("mao_trial")


def trial_id() -> int:
    """The id of the trial that the calling simulator is evaluating for `Study.optimize`.

    It works in a process, a thread, a coroutine or on Dask. A vectorized call gets that of its
    first row.
    """
    trial = _TRIAL.get(os.environ.get("MAO_TRIAL_ID", ""))
    if not str(trial).isdecimal():
        raise MaoError("trial_id() is for a simulator, while mao has it evaluate a trial")
    return int(trial)


def call(fn: Callable[[Any], Any], argument: object, trial: int, names: Mapping[str, str]) -> Any:
    """The environment gets these `names` too, unless other threads may be evaluating."""
    token = _TRIAL.set(trial)
    try:
        with _environment(names if threading.current_thread() is threading.main_thread() else {}):
            answer = fn(argument)
            return _awaited(answer) if inspect.isawaitable(answer) else answer
    finally:
        _TRIAL.reset(token)


@contextmanager
def _environment(values: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in values}
    os.environ.update(values)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


def _awaited(answer: Awaitable[Any]) -> Any:
    import asyncio

    async def outcome() -> tuple[Any, BaseException | None]:
        try:
            return await answer, None
        except SystemExit as error:  # It would end the loop.
            return None, error

    future = asyncio.run_coroutine_threadsafe(outcome(), _event_loop(os.getpid()))
    try:
        result, error = future.result()
    finally:
        future.cancel()
    if error:
        raise error
    return result


@cache
def _event_loop(process: int) -> "AbstractEventLoop":
    """One for all trials, whose connections may be tied to it. A notebook's own is busy."""
    import asyncio

    loop = asyncio.new_event_loop()
    threading.Thread(target=loop.run_forever, name="mao-coroutines", daemon=True).start()
    return loop
