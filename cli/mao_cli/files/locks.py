"""Noticing that a spreadsheet program has a file open."""

import os
from pathlib import Path


def lock_of(path: Path) -> Path | None:
    """The file that Excel or LibreOffice keeps beside one that it has open."""
    locks = (path.parent / name for name in (f"~${path.name}", f".~lock.{path.name}#"))
    return next(filter(os.path.exists, locks), None)


def why_not(error: OSError) -> str:
    """Windows denies access to a file that Excel has open, and does not say so."""
    locked = isinstance(error, PermissionError)
    return f"{error.strerror}" + "; if a spreadsheet has it open, close it there" * locked
