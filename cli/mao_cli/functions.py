"""Finds the Python function that a command line names as `module:function`."""

import importlib
import sys
from collections.abc import Callable
from functools import reduce
from pathlib import Path
from typing import Any

from mao import InvalidArgumentError
from mao._model import checks
from mao._model.errors import unknown_name


class NamedFunction:
    """It travels by name, and each worker imports it before its first trial starts."""

    def __init__(self, name: str, folder: Path) -> None:
        self._arguments = name, folder.absolute()
        self._fn = _load(*self._arguments)

    def __call__(self, argument: Any) -> Any:
        return self._fn(argument)

    def __reduce__(self) -> tuple[Any, ...]:
        return _load, self._arguments


def _load(name: str, folder: Path) -> Callable[[Any], Any]:
    place, _, attribute = name.rpartition(":")
    if not place or not attribute:
        raise checks.refuse("function", "module:function or file.py:function", name)
    file = folder / place if place.endswith(".py") else None
    if file:
        if not file.is_file():
            raise InvalidArgumentError(f"function {name!r}: there is no file {file}")
        folder, place = file.parent, file.stem
    if str(folder) not in sys.path:
        sys.path.insert(0, str(folder))
    try:
        module = importlib.import_module(place)
    except (Exception, SystemExit) as error:
        cause = f"{type(error).__name__}: {error}"
        raise InvalidArgumentError(f"cannot import {place!r} from {folder}: {cause}") from error
    file = file or folder / f"{place}.py"
    if file.is_file() and not file.samefile(getattr(module, "__file__", None) or folder):
        raise InvalidArgumentError(f"{file} has the name of another Python module: rename it")
    try:
        fn = reduce(getattr, attribute.split("."), module)
    except AttributeError:
        names = [key for key, value in vars(module).items() if callable(value)]
        raise unknown_name(f"function in {place!r}", attribute, names) from None
    if not callable(fn):
        raise checks.refuse(f"function {name!r}", "something to call", fn)
    return fn
