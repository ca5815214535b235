"""Checks of the texts, lists and tables in which a program is described."""

import os
import re
from pathlib import PurePath

from mao._model import checks
from mao._model.errors import InvalidArgumentError

BACKSLASH_HINT = "write a path with backslashes in single quotes, as in 'C:\\sim\\run.exe'"


def text(key: str, given: object) -> str:
    if not isinstance(given, str) or not given:
        raise checks.refuse(key, "text that is not empty", given)
    return given


def path(key: str, given: object) -> str:
    name = text(key, os.fspath(given) if isinstance(given, os.PathLike) else given)
    if re.search(r"[\x00-\x1f]", name):
        raise InvalidArgumentError(f"{key}: {name!r} has a control character; {BACKSLASH_HINT}")
    return name


def is_inner(path: PurePath) -> bool:
    """Whether it cannot lead out of the folder that it starts from."""
    return not path.anchor and ".." not in path.parts


def inner_path(key: str, given: object, *, folder: bool = False) -> PurePath:
    """A path within a trial's directory. Only a `folder` may be that directory itself."""
    inner = PurePath(path(key, given))
    if not is_inner(inner) or not (folder or inner.name):
        raise checks.refuse(key, "a name inside the trial's directory", given)
    return inner


def listed(given: object) -> list[object]:
    """One item will do for a list of them."""
    return list(given) if isinstance(given, list | tuple) else [given]
