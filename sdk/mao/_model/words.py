"""Counts and lists in messages."""

from collections.abc import Iterable

_LISTED = 8


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}" + "s" * (number != 1)


def listed(items: Iterable[object]) -> str:
    """The first few items, with commas."""
    texts = [str(item) for item in items]
    more = f" and {len(texts) - _LISTED:,} more" if len(texts) > _LISTED else ""
    return ", ".join(texts[:_LISTED]) + more
