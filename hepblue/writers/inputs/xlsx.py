"""An input as an xlsx workbook."""

import io
import zipfile
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter
from openpyxl.writer.excel import ExcelWriter

from hepblue.errors import InputError
from hepblue.writers.inputs import table

_CHARACTERS = 32_767
"""What a cell can hold."""


def _survives(number: float) -> bool:
    """Spreadsheets keep 15 digits. A number that needs more is stored as text."""
    return float(f"{number:.15g}") == number and (number == 0 or abs(number) > 1e-300)


def _fill(cell: Any, item: Any) -> None:
    """A percentage stays text: as a number, it would turn absolute wherever its format is lost."""
    if isinstance(item, int | float) and _survives(item):
        cell.value = item
        return
    if len(text := str(item)) > _CHARACTERS:
        raise InputError(
            f"cell {cell.coordinate} would have {len(text)} characters, and can have {_CHARACTERS}"
        )
    cell.value = text
    cell.data_type = "s"  # openpyxl takes '=A1' for a formula, and '#N/A' for an error
    cell.quotePrefix = text.startswith(("=", "+", "-", "@"))  # text also after it is edited


def write(data: dict[str, Any], path: Path) -> None:
    book = openpyxl.Workbook()
    book.properties.creator = "hepblue"
    sheet = book.active
    sheet.title = "input"
    rows = table.rows(data, str)
    for i, row in enumerate(rows, 1):
        for j, item in enumerate(row, 1):
            if item is not None:
                _fill(sheet.cell(i, j), item)
    start = next(i for i, row in enumerate(rows) if not row[0].startswith("#"))
    for j, column in enumerate(zip(*rows[start:-1], strict=True), 1):
        sheet.cell(start + 1, j).font = Font(name="Calibri", size=11, bold=True)
        longest = max(len(str(item)) for item in column)
        sheet.column_dimensions[get_column_letter(j)].width = min(max(longest + 2, 12), 40)
    # book.save would leave the archive open when its temporary files meet a full disk.
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        ExcelWriter(book, archive).save()
    path.write_bytes(buffer.getvalue())
