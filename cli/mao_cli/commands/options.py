"""Options that several commands take: for files, and for a number per objective."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from mao import InvalidArgumentError


class DecimalMark(StrEnum):
    POINT = "point"
    COMMA = "comma"


def mark(decimal: DecimalMark | None) -> str | None:
    """The character itself."""
    return decimal and ("," if decimal is DecimalMark.COMMA else ".")


def only_with_output(file: Path | None, force: bool, decimal: DecimalMark) -> None:
    """For a command that shows a table unless it is given a file."""
    if file is None and (force or decimal is DecimalMark.COMMA):
        raise InvalidArgumentError("--force and --decimal are for a file: add -o FILE")


OutputOption = Annotated[
    Path | None,
    typer.Option(
        "--output",
        "-o",
        metavar="FILE",
        readable=False,
        help="A .csv, .tsv, .xlsx, .json or .jsonl file, or - for standard output.",
    ),
]
ForceOption = Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")]
EncodingOption = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="The file's code page, such as cp1252, if it is in doubt."),
]
SheetOption = Annotated[
    str | None,
    typer.Option("--sheet", metavar="NAME", help="A workbook's sheet, if several have a table."),
]
ReadDecimalOption = Annotated[
    DecimalMark | None,
    typer.Option(help="The file's decimal mark, if a number such as 1,234 leaves it in doubt."),
]
WriteDecimalOption = Annotated[
    DecimalMark,
    typer.Option(help="With comma, CSV has decimal commas and semicolons between cells."),
]
ReferencePointOption = Annotated[
    str | None,
    typer.Option(
        metavar="NUMBERS", help="For the hypervolume: 1.1 for all, or 9,4.5 or cost=9,mass=4.5."
    ),
]
UpdateOption = Annotated[
    bool,
    typer.Option("--update", help="If the study exists and differs, change it to match the file."),
]
