"""A sheet of an xlsx workbook as a grid of cells."""

import datetime as dt
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from decimal import Decimal
from functools import lru_cache
from pathlib import Path
from typing import Any

import openpyxl

from hepblue import limits
from hepblue.errors import InputError, listing, unknown
from hepblue.format1 import notation
from hepblue.readers.tables.grid import Grid, Position, cell_range, is_number
from hepblue.readers.text import STDIN, origin_of

_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([^"']*)""")
_HIDDEN = re.compile(rb"""<(?:\w+:)?(?:row|col)\s[^<>]*hidden=["'](?:1|true)""")
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")
_CELL = re.compile(rb"<(?:\w+:)?c[\s>/]")
_UNCALCULATED = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)|calcOnSave=["'](?:0|false)""")
# In a number format: quoted or escaped text, a blank as wide as a character, a fill, a colour.
_FORMAT_PART = re.compile(r'(?s)"[^"]*"|[\\_*].|\[[^\]]*\]|.')


def sheet_grid(data: bytes, path: Path, sheet: str | None = None) -> Grid:
    """The named sheet, or the only one that has numbers."""
    origin = origin_of(path)
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions that openpyxl skips
            _check_archive(archive, origin)
            with closing(_workbook(data, values=True)) as book:
                chosen = _choose(book.worksheets, sheet, origin)
                names = (name for name in archive.namelist() if name.endswith("workbook.xml"))
                stale = any(_UNCALCULATED.search(archive.read(name)) for name in names)
                return _grid(chosen, archive.read(chosen._worksheet_path), data, path, stale)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl and zipfile raise many kinds on damage
        detail = str(error).strip().partition("\n")[0] or type(error).__name__
        raise InputError(
            f"{origin}: the workbook is truncated or damaged ({detail}). Save it again as xlsx."
        ) from error


def _workbook(data: bytes, *, values: bool) -> Any:
    return openpyxl.load_workbook(
        io.BytesIO(data), read_only=True, data_only=values, keep_links=False
    )


def _check_archive(archive: zipfile.ZipFile, origin: str) -> None:
    # zipfile never unpacks more than a member declares.
    if sum(member.file_size for member in archive.infolist()) > limits.FILE_BYTES:
        most = limits.FILE_BYTES >> 20
        raise InputError(f"{origin}: unpacks to more than the limit of {most} MiB")
    parts = [name for name in archive.namelist() if name.startswith("xl/") and name[-4:] == ".xml"]
    if not parts:
        raise InputError(f"{origin}: is a zip archive, but no xlsx workbook. Save it as xlsx.")
    if sum(sum(1 for _ in _CELL.finditer(archive.read(name))) for name in parts) > limits.CELLS:
        raise _too_many(origin)


def _too_many(origin: str) -> InputError:
    return InputError(f"{origin}: has more than the limit of {limits.CELLS} cells")


def _cells(sheet: Any, origin: str) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # some programs declare too few rows, others a million
    count = 0
    for row in sheet.iter_rows():
        count += len(row) or 1
        if count > limits.VALUES:
            raise _too_many(origin)
        yield row


def _choose(sheets: list[Any], wanted: str | None, origin: str) -> Any:
    if wanted is not None:
        for sheet in sheets:
            if notation.name(sheet.title).casefold() == wanted.casefold():
                return sheet
        raise InputError(f"{origin}: {unknown('sheet', wanted, (s.title for s in sheets))}")
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    tables = [sheet for sheet in visible if len(visible) == 1 or _has_table(sheet, origin)]
    if len(tables) > 1:
        raise InputError(
            f"{origin}: the sheets {listing(repr(sheet.title) for sheet in tables)} all have "
            "numbers. Keep one, or name it with 'sheet' in a steering file."
        )
    return (tables or visible)[0]


def _has_table(sheet: Any, origin: str) -> bool:
    """Whether some row or column has two numbers, as a value and its uncertainty are."""
    columns: set[int] = set()
    for row in _cells(sheet, origin):
        numeric = {j for j, cell in enumerate(row) if is_number(_text(cell))}
        if len(numeric) > 1 or numeric & columns:
            return True
        columns |= numeric
    return False


def _text(cell: Any) -> str:
    """What a cell shows, with all its digits."""
    value = cell.value
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, dt.date):
        return value.isoformat()[:10]
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    parts = _format_parts(cell.number_format or "", negative=value < 0)
    if "%" in parts:
        return notation.percent(float(Decimal(repr(value)) * 100))
    shown = any("%" in part for part in parts if part[0] in '"\\')  # as text, which does not scale
    return repr(value).removesuffix(".0") + "%" * shown


@lru_cache(maxsize=256)
def _format_parts(code: str, *, negative: bool) -> list[str]:
    """The parts of a number format that apply: a negative number may have a section of its own."""
    sections: list[list[str]] = [[]]
    for part in _FORMAT_PART.findall(code):
        if part == ";":
            sections.append([])
        else:
            sections[-1].append(part)
    return sections[negative and len(sections) > 1 and bool(sections[1])]


def _grid(sheet: Any, xml: bytes, data: bytes, path: Path, stale: bool) -> Grid:
    """`stale` if the workbook asks to be calculated: its writer then stores 0 for a formula."""
    origin, rows = f"{origin_of(path)}[{sheet.title}]", []
    valueless, zero = set[Position](), set[Position]()
    for i, row in enumerate(_cells(sheet, origin)):
        texts = [_text(cell) for cell in row]
        while texts and not texts[-1]:
            texts.pop()
        rows.append(texts)
        # A formula whose result is empty text has another type.
        valueless |= {(i, j) for j, cell in enumerate(row) if cell.value is None and _bare(cell)}
        zero |= {(i, j) for j, cell in enumerate(row) if cell.value in (0, "0")}
    hidden = f"{origin} has hidden rows or columns, and they count. Delete any that should not"
    grid = Grid(
        rows,
        origin,
        files=() if path == STDIN else (path,),
        warnings=(hidden,) if _HIDDEN.search(xml) else (),
        merged=_fill_merged(rows, xml, origin),
    )
    if not ((valueless or zero) and _FORMULA.search(xml)):
        return grid
    with closing(_workbook(data, values=False)) as book:
        cells = enumerate(_cells(book[sheet.title], origin))
        formulas = {(i, j) for i, row in cells for j, c in enumerate(row) if c.data_type == "f"}
    remedy = "Open the workbook in a spreadsheet program, recalculate all cells, and save it"
    for position in sorted(formulas & (valueless | zero if stale else valueless)):
        cause = "has a formula that was never calculated"
        raise InputError(f"{grid.place(*position)}: {cause}. {remedy}.")
    if formulas and formulas <= zero:  # a program may save those zeros again without calculating
        doubt = f"every formula in {origin} gives 0, as if none had been calculated. {remedy}"
        return replace(grid, warnings=(*grid.warnings, doubt))
    return grid


def _bare(cell: Any) -> bool:
    return cell.data_type == "n" and hasattr(cell, "row")  # padding has no row


def _fill_merged(rows: list[list[str]], xml: bytes, origin: str) -> dict[Position, Position]:
    """Repeat the text of each merged range in all its cells."""
    merged: dict[Position, Position] = {}
    for reference in _MERGED.findall(xml):
        if b":" not in reference:
            continue
        down, across = cell_range(reference.decode())
        top, left = down[0], across[0]
        if top >= len(rows) or left >= len(rows[top]) or not rows[top][left]:
            continue
        if len(across) > 1 and not any(rows[top][:left] + rows[top][left + 1 :]):
            continue  # a title or a heading
        if len(merged) + len(down) * across.stop > limits.CELLS:
            raise _too_many(origin)
        for i, j in itertools.product(down[: len(rows) - top], across):
            rows[i] += [""] * (j + 1 - len(rows[i]))
            if (i, j) != (top, left):
                rows[i][j], merged[i, j] = rows[top][left], (top, left)
    return merged
