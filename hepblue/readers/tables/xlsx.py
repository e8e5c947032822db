"""A sheet of an xlsx workbook as a grid of cells."""

import datetime as dt
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from decimal import Decimal
from pathlib import Path
from typing import Any

import openpyxl

from hepblue import limits
from hepblue.errors import InputError, listing, unknown
from hepblue.format1 import notation
from hepblue.readers.tables.grid import Grid, Position, cell_range
from hepblue.readers.text import STDIN, origin_of

_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([^"']*)""")
_HIDDEN = re.compile(rb"""<(?:\w+:)?(?:row|col)\s[^<>]*hidden=["'](?:1|true)""")
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")
_CELL = re.compile(rb"<(?:\w+:)?c[\s>/]")
_LITERAL = re.compile(r'"[^"]*"|\\.')


def sheet_grid(data: bytes, path: Path, sheet: str | None = None) -> Grid:
    """The named sheet, or the only one that has numbers."""
    origin = origin_of(path)
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions that openpyxl skips
            _check_archive(archive, origin)
            with closing(_workbook(data, values=True)) as book:
                chosen = _choose(book.worksheets, sheet, origin)
                return _grid(chosen, archive.read(chosen._worksheet_path), data, path)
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
        numeric = {j for j, cell in enumerate(row) if notation.looks_numeric(_text(cell))}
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
    shown = cell.number_format or ""
    if "%" in _LITERAL.sub("", shown):
        return notation.percent(float(Decimal(repr(value)) * 100))
    text = repr(value).removesuffix(".0")
    return f"{text}%" if "%" in shown else text  # a quoted % is shown, but does not scale


def _grid(sheet: Any, xml: bytes, data: bytes, path: Path) -> Grid:
    origin, rows, valueless = f"{origin_of(path)}[{sheet.title}]", [], set()
    for i, row in enumerate(_cells(sheet, origin)):
        texts = [_text(cell) for cell in row]
        while texts and not texts[-1]:
            texts.pop()
        rows.append(texts)
        # A formula whose result is empty text has another type.
        valueless |= {(i, j) for j, cell in enumerate(row) if cell.value is None and _bare(cell)}
    hidden = f"{origin} has hidden rows or columns, and they count. Delete any that should not"
    grid = Grid(
        rows,
        origin,
        files=() if path == STDIN else (path,),
        warnings=(hidden,) if _HIDDEN.search(xml) else (),
        merged=_fill_merged(rows, xml, origin),
    )
    if valueless and _FORMULA.search(xml):
        with closing(_workbook(data, values=False)) as book:
            for i, row in enumerate(_cells(book[sheet.title], origin)):
                for j in (j for j, cell in enumerate(row) if cell.data_type == "f"):
                    if (i, j) in valueless:
                        raise InputError(
                            f"{grid.place(i, j)}: has a formula that was never calculated. Open "
                            "the workbook in a spreadsheet program and save it."
                        )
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
