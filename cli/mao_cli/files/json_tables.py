"""JSON as a table: an array of objects or of arrays, or such items one after another."""

import json
import re
from collections.abc import Iterable, Iterator

from mao import InvalidArgumentError
from mao_cli.files.tables import Nested, Row, Table, Verbatim
from mao_cli.files.text import Text

_GROUPS = ("params", "variables", "objectives", "constraints")
_DEEPEST = 5
_SPACE = re.compile(r"\s*")


class _Object(tuple[tuple[str, object], ...]):
    """An object's pairs, which unlike a dict keep a key that is there twice."""


class _Number(str):
    """As it was written."""


def read_json_table(text: Text) -> Table:
    """Numbers stay the text that they were written as, and null is an empty cell."""
    items = list(_items(text))
    header: dict[str, int] = {}
    rows = []
    for number, item in enumerate(items, 1):
        place = f"{text.source}, row {number}"
        if isinstance(item, _Object) and isinstance(items[0], _Object):
            named = _flatten(item, place)
            for name in named:
                header.setdefault(name, len(header))
            rows.append(Row(number, [named.get(name, "") for name in header]))
        elif isinstance(item, list) and isinstance(items[0], list) and len(item) == len(items[0]):
            rows.append(Row(number, [_cell(value) for value in item]))
        else:
            raise InvalidArgumentError(f"{place}: expected all objects, or arrays of one length")
    for row in rows:
        row.cells.extend([""] * (len(header) - len(row.cells)))
    return Table(text.source, list(header), [r for r in rows if any(r.cells)], None, text.certain)


def _items(text: Text) -> Iterator[object]:
    decoder = json.JSONDecoder(
        object_pairs_hook=_Object, parse_float=_Number, parse_int=_Number, parse_constant=_Number
    )
    content, position = text.content.rstrip(), 0
    while position < len(content):
        space = _SPACE.match(content, position)
        try:
            value, position = decoder.raw_decode(content, space.end() if space else position)
        except (json.JSONDecodeError, RecursionError) as error:
            raise InvalidArgumentError(f"{text.source}: not valid JSON: {error}") from None
        if isinstance(value, list) and (not value or isinstance(value[0], list | _Object)):
            yield from value
        else:
            yield value


def _flatten(item: _Object, place: str) -> dict[str, str]:
    cells: dict[str, str] = {}
    for key, value in item:
        group = value if key in _GROUPS and isinstance(value, _Object) else [(key, value)]
        for name, member in _leaves(group):
            if name in cells:
                raise InvalidArgumentError(f"{place}: {name!r} is there twice")
            cells[name] = _cell(member)
    return cells


def _leaves(pairs: Iterable[tuple[str, object]], depth: int = 1) -> Iterator[tuple[str, object]]:
    """A nested value gets a name such as `forces.drag`."""
    for key, value in pairs:
        if isinstance(value, _Object) and depth < _DEEPEST:
            yield from ((f"{key}.{name}", leaf) for name, leaf in _leaves(value, depth + 1))
        else:
            yield key, value


def _cell(value: object) -> str:
    if isinstance(value, list | _Object):
        return Nested("[...]" if isinstance(value, list) else "{...}")
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, _Number):
        return str(value)
    return "" if value is None else Verbatim(value)
