"""What commands print: data on standard output, messages on standard error, all as plain text."""

import json
import math
import shutil
import sys
from collections.abc import Mapping, Sequence

_GAP = "  "
_PIPED_SIZE = (120, 24)


class Exact(float):
    """A number that a table does not round to six digits, such as a size from a catalogue."""


class Uncertain(str):
    """An estimate with its standard error, which a table aligns like a number."""


def uncertain(value: float, error: float) -> object:
    """Such as "12.35 ± 0.21": the error to two digits, and the value as far as those go."""
    if error == 0:
        return value
    if not math.isfinite(error):
        return Uncertain(f"{cell(value)} ± ?")
    places = 1 - math.floor(math.log10(error))
    if isinstance(value, bool) or not -3 <= places <= 8 or abs(value) > 1e9:
        return Uncertain(f"{cell(value)} ± {error:.2g}")
    return Uncertain(
        " ± ".join(f"{round(each, places):z.{max(places, 0)}f}" for each in (value, error))
    )


def printable(text: str) -> str:
    """Text with its control characters spelt out, so that a terminal cannot act on them."""
    if text.isprintable():
        return text
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in text)


def say(message: str) -> None:
    """Report what a command did."""
    print(printable(message))


def note(message: str) -> None:
    """Comment on the data without becoming part of it."""
    sys.stdout.flush()
    print(printable(message), file=sys.stderr)


def warn(message: str) -> None:
    note(f"warning: {message}")


def error(message: str, *, multiline: bool = False) -> None:
    lines = message.splitlines() if multiline else [message]
    print("error:", "\n".join(map(printable, lines)), file=sys.stderr)


def to_json(data: object, indent: int | None = None) -> str:
    """Valid JSON: a NaN or infinite number becomes null."""
    return json.dumps(_finite(data), indent=indent, allow_nan=False)


def print_json(data: object) -> None:
    print(to_json(data, indent=2))


def print_fields(fields: Mapping[str, object]) -> None:
    """One name and its value a line."""
    print_rows(list(fields.items()))


def print_rows(rows: Sequence[Sequence[object]]) -> None:
    """Columns aligned on the left. Rows may differ in length, and a last cell takes no room."""
    texts = [[*map(cell, row)] for row in rows]
    widths = [
        max((_width(row[index]) for row in texts if index < len(row) - 1), default=0)
        for index in range(max(map(len, texts)))
    ]
    for row in texts:
        cells = (_pad(text, width, right=False) for text, width in zip(row, widths, strict=False))
        print(_GAP.join(cells).rstrip())


def print_table(
    header: Sequence[str], rows: Sequence[Sequence[object]], below: Sequence[str] = ()
) -> None:
    """Aligned columns. Those that do not fit follow in further blocks, beside the first again.

    `below` is a second line of the header.
    """
    first, *others = (
        _column([name, *below[index : index + 1]], [row[index] for row in rows])
        for index, name in enumerate(header)
    )
    room = shutil.get_terminal_size(_PIPED_SIZE).columns
    blocks = [[first]]
    for column in others:
        needed = _width(_GAP.join(each[0] for each in [*blocks[-1], column]))
        if needed > room and len(blocks[-1]) > 1:
            blocks.append([first])
        blocks[-1].append(column)
    lines = ((_GAP.join(cells).rstrip() for cells in zip(*block, strict=True)) for block in blocks)
    print("\n\n".join("\n".join(filter(None, block)) for block in lines))


def _finite(data: object) -> object:
    if isinstance(data, float):
        return data if math.isfinite(data) else None
    if isinstance(data, Mapping):
        return {key: _finite(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [_finite(value) for value in data]
    return data


def cell(value: object) -> str:
    """A value as tables show it."""
    if value is None:
        return "-"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, Exact):
        return f"{value:.12g}"
    return f"{value:.6g}" if isinstance(value, float) else printable(str(value))


def _column(header: Sequence[str], values: Sequence[object]) -> list[str]:
    cells = [cell(value) for value in [*header, *values]]
    width = max(map(_width, cells))
    right = not any(isinstance(value, str) and not isinstance(value, Uncertain) for value in values)
    return [_pad(text, width, right) for text in cells]


def _pad(text: str, width: int, right: bool) -> str:
    space = " " * (width - _width(text))
    return space + text if right else text + space


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)
