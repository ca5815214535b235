"""Checks of single arguments, with errors that say what was expected and what came."""

import math
import numbers
import reprlib
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeGuard

from mao._model import limits
from mao._model.errors import InvalidArgumentError

_USUAL_RETRIES = 3


def refuse(what: str, expected: str, value: object) -> InvalidArgumentError:
    return InvalidArgumentError(f"{what}: expected {expected}, got {reprlib.repr(value)}")


@contextmanager
def within(place: str) -> Iterator[None]:
    """Put the place before the message of any refusal."""
    try:
        yield
    except InvalidArgumentError as error:
        raise type(error)(f"{place}: {error}") from None


def is_text(value: object) -> TypeGuard[str]:
    """Whether it is a text that UTF-8 can hold."""
    return isinstance(value, str) and (
        value.isascii() or value.encode(errors="replace").decode() == value
    )


def finite(what: str, value: object) -> float:
    if not _is_finite(value):
        raise refuse(what, "a finite number", value)
    return float(value)


def whole(what: str, value: object, low: int, limit: int) -> int:
    """A whole number of at least `low`; a float such as 1e5 will do."""
    if not _is_finite(value) or value != int(value) or value < low:
        raise refuse(what, f"a whole number of at least {low:,}", value)
    limits.check(what, int(value), limit)
    return int(value)


def lease(value: object) -> float:
    """A lease in seconds; infinity never expires."""
    if value == math.inf:
        return math.inf
    seconds = finite("lease", value)
    if seconds <= 0:
        raise refuse("lease", "a positive number of seconds", value)
    limits.check("lease in seconds", seconds, limits.LEASE_SECONDS)
    return seconds


def retries(value: object) -> int:
    """How often a failed trial is handed out again: never, the usual number of times, or these."""
    if isinstance(value, bool):
        return _USUAL_RETRIES * value
    return whole("retry", value, 0, limits.RETRIES)


def per_objective(option: str, text: str | None) -> float | list[float] | dict[str, float] | None:
    """One number for all objectives, numbers in order ("1,2"), or by name ("cost=1,mass=2")."""
    if text is None:
        return None
    items = [item.rpartition("=") for item in text.split(",")]
    try:
        values = [float(number) for _, _, number in items]
    except ValueError:
        values = [math.nan]
    names = {name.strip(): None for name, equals, _ in items if equals}
    if not all(map(math.isfinite, values)) or len(names) not in (0, len(values)):
        expected = "a number for each objective, as in 1,2.5 or cost=1,mass=2.5"
        raise InvalidArgumentError(f"{option}: expected {expected}, got {text!r}")
    if names:
        return dict(zip(names, values, strict=True))
    return values[0] if len(values) == 1 else values


def name(what: str, value: object) -> str:
    """Text that can be typed back: not blank, without control characters or outer spaces."""
    if not isinstance(value, str) or not value or value != value.strip():
        raise refuse(what, "text that is not empty and has no spaces at its ends", value)
    limits.check(f"length of {what}", len(value), limits.NAME_LENGTH)
    if not value.isprintable() and any(unicodedata.category(c) in ("Cc", "Cs") for c in value):
        raise refuse(what, "text without control characters", value)
    return str(value)


def conditions(what: str, given: object, example: str) -> list[str]:
    """One condition, several or none, as texts."""
    texts = [given] if isinstance(given, str) else () if given is None else given
    expected = f"a condition such as {example}"
    if not isinstance(texts, Iterable) or isinstance(texts, Mapping | bytes):
        raise refuse(what, f"{expected}, or a list of them", given)
    listed = sorted(texts, key=str) if isinstance(texts, set) else list(texts)
    for text in listed:
        if not is_text(text):
            raise refuse(what, f"{expected}, as text", text)
    return listed


def worker(value: str) -> bytes:
    """A worker's name as it is stored; it may be empty."""
    encoded = name("worker", value).encode() if value else b""
    limits.check("bytes in a worker's name", len(encoded), limits.WORKER_BYTES)
    return encoded


def reason(text: str) -> str:
    """Any text as a storable failure reason: a report of failure is never refused for its words."""
    if len(text) > limits.REASON_LENGTH:
        head = limits.REASON_LENGTH // 4
        text = f"{text[:head]} [...] {text[head + 7 - limits.REASON_LENGTH :]}"
    return text.encode(errors="replace").decode() or "no reason given"


def _is_finite(value: Any) -> TypeGuard[float]:
    try:
        is_number = isinstance(value, int | float | numbers.Real) and not isinstance(value, bool)
        return is_number and math.isfinite(value)
    except OverflowError:
        return False
