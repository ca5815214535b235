"""Sends a function to another process: also a lambda, a closure, or one from a notebook."""

import pickle
import sys
from types import ModuleType

import cloudpickle

from mao._model.errors import EvaluationError, InvalidArgumentError
from mao._workers.jobs import Function, Job, Task, describe


class PickledTask:
    """A task as bytes. Only the process that calls it needs the function's imports."""

    def __init__(self, task: Task) -> None:
        home = _unreachable_home(task.fn) if isinstance(task, Function) else None
        if home:
            cloudpickle.register_pickle_by_value(home)
        try:
            self._payload: bytes = cloudpickle.dumps(task)
        except Exception as error:
            raise InvalidArgumentError(
                f"fn cannot be sent to another process ({type(error).__name__}: {error}): create "
                "that object inside fn, or use a ThreadPoolExecutor without a timeout"
            ) from error
        finally:
            if home:
                cloudpickle.unregister_pickle_by_value(home)

    def load(self) -> Task:
        try:
            task: Task = pickle.loads(self._payload)
        except (Exception, SystemExit) as error:
            raise EvaluationError(f"a worker cannot load the function: {describe(error)}") from None
        return task

    def __call__(self, job: Job) -> object:
        return self.load()(job)


def picklable(task: Task) -> Task:
    """The task itself if plain pickle takes it, so that it sees a pool initializer's work."""
    try:
        pickle.dumps(task)
    except Exception:
        return PickledTask(task)
    return task


def _unreachable_home(fn: object) -> ModuleType | None:
    """The function's module, if it was loaded from a file that `import` would not find."""
    name = getattr(getattr(fn, "func", fn), "__module__", None) or ""
    if name == "__main__" or name in cloudpickle.list_registry_pickle_by_value():
        return None
    module, package = sys.modules.get(name), name.partition(".")[0]
    if module is None or any(finder.find_spec(package, None) for finder in sys.meta_path):
        return None
    return module
