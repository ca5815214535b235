"""The directories in which trials run."""

import hashlib
import itertools
import os
import re
from contextlib import suppress
from pathlib import Path

DEFAULT_DIRECTORY = "mao-trials"
INPUT, OUTPUT, ERRORS = "mao-input.json", "mao-stdout.txt", "mao-stderr.txt"


def of_study(directory: Path, study: str) -> Path:
    """Its name is safe on disk, and differs for any two studies."""
    safe = re.sub(r"^\.|[^\w.-]", "_", study)[:50]
    if safe != study:
        safe += f"-{hashlib.sha256(study.encode()).hexdigest()[:8]}"
    return directory / safe


def make_empty(directory: Path) -> None:
    """An earlier attempt's directory is moved aside: never read, and never deleted."""
    if directory.exists():
        names = (directory.with_suffix(f".old{n}") for n in itertools.count(1))
        directory.rename(next(name for name in names if not name.exists()))
    directory.mkdir(parents=True)


def follow(directory: Path, identity: os.stat_result) -> Path:
    """Where a directory is now: if its lease ran out, another worker has moved it aside."""
    for path in itertools.chain([directory], directory.parent.glob(f"{directory.name}.old*")):
        with suppress(OSError):
            if os.path.samestat(path.stat(), identity):
                return path
    return directory
