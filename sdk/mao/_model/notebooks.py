"""Tables in HTML, for notebooks. They are bounded in size, and users' text stays text."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from itertools import islice
from typing import Any

import numpy as np

ROWS = 20
_COLUMNS, _FIELDS, _CHARACTERS = 30, 60, 200


def table(caption: str, columns: Mapping[str, Any], rows: int, notes: Iterable[str] = ()) -> str:
    """The first of so many `rows`. The columns need hold only those."""
    shown = dict(islice(columns.items(), _COLUMNS))
    head = "".join(f"<th>{_text(name)}</th>" for name in shown)
    body = islice(zip(*shown.values(), strict=False), ROWS)
    cut = _omitted(rows - ROWS, "row") + _omitted(len(columns) - _COLUMNS, "column")
    return _whole(caption, f"<thead><tr>{head}</tr></thead>", body, [*cut, *notes])


def fields(caption: str, rows: Sequence[Sequence[object]], notes: Iterable[str] = ()) -> str:
    """A row for each name and what goes with it."""
    return _whole(caption, "", rows[:_FIELDS], [*_omitted(len(rows) - _FIELDS, "row"), *notes])


def titled(name: str, units: Mapping[str, str]) -> str:
    return f"{name} [{units[name]}]" if units.get(name) else name


def _whole(caption: str, head: str, rows: Iterable[Sequence[object]], notes: list[str]) -> str:
    body = "".join(
        f"<tr><th>{_text(first)}</th>{''.join(f'<td>{_text(each)}</td>' for each in rest)}</tr>"
        for first, *rest in rows
    )
    below = "".join(f"<p>{_text(note, 1_000)}</p>" for note in notes[:_COLUMNS] if note)
    # The classes keep a notebook from reading a pair of dollar signs as a formula.
    return (
        '<div class="tex2jax_ignore mathjax_ignore">'
        f"<table><caption>{_text(caption)}</caption>{head}<tbody>{body}</tbody></table>{below}</div>"
    )


def _omitted(count: int, noun: str) -> list[str]:
    return [f"and {count:,} more {noun}" + "s" * (count > 1)] if count > 0 else []


def _text(value: object, most: int = _CHARACTERS) -> str:
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or value != value:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    text = f"{value:.6g}" if isinstance(value, float) else str(value)
    return escape(text if len(text) <= most else f"{text[:most]}…")
