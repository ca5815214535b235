"""Writing columns as an .xlsx workbook, in which text is text and numbers keep every digit."""

from collections.abc import Mapping, Sequence
from itertools import islice
from typing import Any, BinaryIO

from openpyxl import Workbook
from openpyxl.cell import Cell, WriteOnlyCell
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter

from mao import LimitError
from mao._model.spreadsheets import NUMBER_AS_TEXT, NUMBER_AS_TEXT_FORMAT, escape
from mao._model.variables import Value
from mao_cli.files.layout import Columns
from mao_cli.files.units import with_unit

ROWS = 1_048_576
COLUMNS = 16_384
CELL_LENGTH = 32_767

_TEXT_FORMAT = "@"
_NUMBER_WIDTH = 12
_WIDEST = 50
_FILTER_BUTTON_WIDTH = 4
_MEASURED_ROWS = 1_000
_GREY, _YELLOW = "E7E6E6", "FFF2CC"


def write_workbook(stream: BinaryIO, columns: Columns, units: Mapping[str, str]) -> None:
    """One sheet under a frozen header with filters. The titles of empty columns are yellow.

    NaN, which a workbook cannot hold, is an empty cell.
    """
    height = 1 + max(map(len, columns.values()))
    _check("rows", height, ROWS)
    _check("columns", len(columns), COLUMNS)
    texts = (value for values in columns.values() for value in values if isinstance(value, str))
    _check("characters in a cell", max(map(len, map(escape, texts)), default=0), CELL_LENGTH)
    book = Workbook(write_only=True)
    sheet = book.create_sheet("mao")
    sheet.freeze_panes = "B2"
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(columns))}{height}"
    header = []
    for position, (name, values) in enumerate(columns.items(), 1):
        title = with_unit(name, units.get(name))
        sheet.column_dimensions[get_column_letter(position)].width = _width(title, values)
        header.append(_title_cell(sheet, title, values))
    sheet.append(header)
    for row in zip(*columns.values(), strict=True):
        sheet.append([None if v is None or v != v else _cell(sheet, v) for v in row])
    book.save(stream)


def _check(what: str, amount: int, limit: int) -> None:
    if amount > limit:
        message = f"a workbook holds at most {limit:,} {what}, and this needs {amount:,}"
        raise LimitError(f"{message}: write a .csv file")


def _cell(sheet: Any, value: Value) -> Cell:
    """The type is set last. openpyxl would make a formula of `=x`, and keep only 16 digits."""
    if isinstance(value, bool):
        return WriteOnlyCell(sheet, value)
    text = escape(value) if isinstance(value, str) else str(value)
    cell = WriteOnlyCell(sheet, text)
    if isinstance(value, str):
        cell.number_format, cell.data_type = _TEXT_FORMAT, "s"
    elif NUMBER_AS_TEXT.fullmatch(text):
        cell.number_format, cell.alignment = NUMBER_AS_TEXT_FORMAT, Alignment(horizontal="right")
    else:
        cell.data_type = "n"
        if isinstance(value, int) and len(text) >= _NUMBER_WIDTH:
            cell.number_format = "0"
    return cell


def _title_cell(sheet: Any, title: str, values: Sequence[Value | None]) -> Cell:
    cell = _cell(sheet, title)
    cell.font = Font(name="Calibri", size=11, bold=True)
    cell.fill = PatternFill("solid", _YELLOW if all(each is None for each in values) else _GREY)
    cell.border = Border(bottom=Side("thin"))
    return cell


def _width(title: str, values: Sequence[Value | None]) -> int:
    """In characters. A spreadsheet shows as many of a float's digits as there is room for."""
    widths = [
        _NUMBER_WIDTH if isinstance(value, float) or value in (None, "") else len(str(value))
        for value in islice(values, _MEASURED_ROWS)
    ]
    return min(max([len(title) + _FILTER_BUTTON_WIDTH, *widths]) + 2, _WIDEST)
