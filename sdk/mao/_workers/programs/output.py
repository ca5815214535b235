"""Reads what a program wrote, however long it is and whatever its encoding."""

import codecs
import json
import os
import re
import reprlib
from pathlib import Path
from typing import Any

from mao._workers.jobs import Failure

RESULT_BYTES = 4 * 2**20
_MARKS = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}
_ESCAPES = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]|[\x00\ufeff]")

_excerpt = reprlib.Repr()
_excerpt.maxstring = 200


def tail(path: Path, size: int) -> str:
    """About the last `size` bytes of a file as plain text; empty if there is no such file."""
    try:
        with path.open("rb") as file:
            encoding = _MARKS.get(file.read(2), "utf-8")
            start = max(0, file.seek(0, os.SEEK_END) - size)
            file.seek(start - start % 2)
            text = file.read(size + 1).decode(encoding, errors="replace")
    except OSError:
        return ""
    return _ESCAPES.sub("", text).replace("\r\n", "\n").replace("\r", "\n").strip()


def last_line(path: Path) -> dict[str, Any] | Failure:
    """The JSON object on the last line that is not blank."""
    return _parse(tail(path, RESULT_BYTES).rpartition("\n")[2], "on the last line of output")


def whole_file(path: Path) -> dict[str, Any] | Failure:
    """The JSON object that is a file's content."""
    if not path.is_file():
        return Failure(f"the program did not write {path.name}")
    if path.stat().st_size > RESULT_BYTES:
        return Failure(f"{path.name} is too large: at most {RESULT_BYTES:,} bytes allowed")
    return _parse(tail(path, RESULT_BYTES), f"in {path.name}")


def _parse(text: str, where: str) -> dict[str, Any] | Failure:
    try:
        answer = json.loads(text)
    except (ValueError, RecursionError):
        answer = None
    if isinstance(answer, dict):
        return answer
    got = _excerpt.repr(text) if text else "nothing"
    return Failure(f"expected a JSON object {where}, got {got}")
