"""Find the table among a grid's titles and notes, and turn it so that each source is a row."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from hepblue import limits
from hepblue.errors import InputError
from hepblue.format1 import notation
from hepblue.readers.tables.grid import Cell, Grid, cell_range, is_number
from hepblue.readers.tables.labels import (
    ALSO_NAMES,
    MEASUREMENT_KEYS,
    SOURCE_KEYS,
    Label,
    read_label,
)
from hepblue.readers.tables.settings import END, Settings, check_complete

Cells = list[Cell]
RULE = re.compile(r":?[-=_]{3,}:?")
_ONLY_OF_MEASUREMENTS = set(MEASUREMENT_KEYS) - {*SOURCE_KEYS, *ALSO_NAMES}
_ONLY_OF_SOURCES = set(SOURCE_KEYS) - {*MEASUREMENT_KEYS, *ALSO_NAMES}


@dataclass
class Frame:
    """A rectangle of cells: a header that names the measurements, and a labelled row per source.

    `notes` are the titles, headings and comments around and between the rows.
    """

    origin: str
    settings: Settings = field(default_factory=Settings)
    header: Cells = field(default_factory=list)
    rows: list[Cells] = field(default_factory=list)
    notes: Cells = field(default_factory=list)
    headings: Cells = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    transposed: bool = False


def label_of(cell: Cell) -> Label:
    try:
        return read_label(cell.text)
    except ValueError as error:
        raise cell.fault(error) from None


def find_table(grid: Grid, options: Mapping[str, Any]) -> Frame:
    """The table of a grid, read with these options of a steering file."""
    frame = Frame(grid.origin, warnings=list(grid.warnings))
    rows = _without_comments(_filled_rows(grid, options.get("range")), frame)
    frame.settings.override(options)
    start = _header_index(rows, frame)
    frame.notes += [cell for row in rows[:start] for cell in row if cell.text]
    header, body = rows[start], []
    first = min(_span(row).start for row in rows[start:] if _is_data(row) or row is header)
    for row in rows[start + 1 :]:
        filled = [cell for cell in row if cell.text]
        if len(filled) == 1 and filled[0].column <= row[first].column:
            frame.headings.append(filled[0])
        elif _texts(row) != _texts(header):  # a long table repeats its header
            body.append(row)
    while body and _is_footnote(body[-1], header):
        frame.notes += [cell for cell in body.pop() if cell.text]
    used = [j for j in range(len(header)) if header[j].text or any(row[j].text for row in body)]
    frame.header, *frame.rows = ([row[j] for j in used] for row in (header, *body))
    _join_units(frame)
    _labels_first(frame)
    _name_unnamed_column(frame)
    if _measurements_in_rows(frame):
        columns = zip(frame.header, *frame.rows, strict=True)
        frame.header, *frame.rows = map(list, columns)
        frame.notes += frame.headings
        frame.headings, frame.transposed = [], True
    return frame


def _filled_rows(grid: Grid, within: str | None) -> list[Cells]:
    """The rows that have any text, all of one length."""
    down, across = cell_range(within) if within else (range(len(grid.rows)), range(2**31))
    rows = {
        i: texts
        for i in down[: max(len(grid.rows) - down.start, 0)]
        if any(texts := [notation.trimmed(t) for t in grid.rows[i][across.start : across.stop]])
    }
    width = max((j + 1 for row in rows.values() for j, text in enumerate(row) if text), default=0)
    if len(rows) * width > limits.CELLS:
        raise InputError(f"{grid.origin}: spans more than the limit of {limits.CELLS} cells")
    return [
        [Cell(row[j] if j < len(row) else "", grid, i, across.start + j) for j in range(width)]
        for i, row in rows.items()
    ]


def _without_comments(rows: list[Cells], frame: Frame) -> list[Cells]:
    kept: list[Cells] = []
    ended = False
    for row in rows:
        first = next(cell for cell in row if cell.text)
        comment = first.text.startswith("#")
        if first.text.casefold() == END:
            ended = True
        elif (comment or not kept or len(_span(row)) == 1) and frame.settings.take(row):
            continue
        elif comment and not kept and any(label_of(cell).role for cell in row[1:]):
            kept.append([replace(c, text=c.text.lstrip("# ")) if c is first else c for c in row])
        elif comment:
            frame.notes += [cell for cell in row if cell.text]
            if kept and _is_data(row):
                frame.warnings.append(
                    f"{first.place}: '{first.text}' starts with #, and is left out"
                )
        elif not all(RULE.fullmatch(cell.text) for cell in row if cell.text):
            kept.append(row)
    check_complete(frame.settings, ended, frame.origin)
    return kept


def _texts(row: Cells) -> list[str]:
    return [cell.text for cell in row]


def _span(row: Cells) -> range:
    filled = [j for j, cell in enumerate(row) if cell.text]
    return range(filled[0], filled[-1] + 1)


def _is_data(row: Cells) -> bool:
    return any(is_number(cell.text) for cell in row[_span(row).start + 1 :])


def _is_footnote(row: Cells, header: Cells) -> bool:
    """A sentence below the table, cut at its commas."""
    filled = [cell for cell in row if cell.text]
    prose = all(re.search(r"[^\W\d_]{2}", cell.text) for cell in filled)
    sentence = filled[0].text.count(" ") > 1 or ":" in filled[0].text
    short = len(filled) < len(_span(header))
    return prose and sentence and short and not _is_data(row) and not label_of(filled[0]).role


def _header_index(rows: list[Cells], frame: Frame) -> int:
    """The first row with a keyword after its first cell, or else the last one above the numbers."""
    wide = [i for i, row in enumerate(rows) if _span(row).stop > 1]
    keys = (*MEASUREMENT_KEYS, *SOURCE_KEYS)
    start, full = None, max((len(_span(rows[i])) for i in wide), default=0)
    for i in wide:
        row = rows[i]
        first = row[_span(row).start]
        role = label_of(first).role
        others = [label_of(cell) for cell in row[1:] if cell is not first]
        backwards = role in SOURCE_KEYS and any(label.heads for label in others)
        if backwards or any(label.role in keys for label in others):
            start = i + _groups_columns(row, rows[i + 1 : i + 2])
            break
        if _is_data(row) or role in ("value", "values", "bins"):
            if start is None and role == "value" and not _is_data(row):
                start = i  # a header without a corner
            if start is not None or len(_span(row)) >= full - 1:
                start = i if start is None else start
                break
        elif start is None or not (role in keys or _only_units(row)):
            start = i
    if start is None or start == wide[-1]:
        raise InputError(
            f"{frame.origin}: has no table. One needs a header that names the measurements, a row "
            "'value' and a row per source; or the transpose."
        )
    return start


def _groups_columns(row: Cells, following: list[Cells]) -> bool:
    """Whether this row has a few headings over groups of columns, and the header comes next."""
    filled = sum(bool(cell.text) for cell in row)
    return any(
        label_of(below[0]).heads and not _is_data(below) and filled < len(_span(below))
        for below in following
    )


def _only_units(row: Cells) -> bool:
    """Whether this is a row of units below the header."""
    texts = [c.text.strip("[]()") for c in row[1:] if c.text and not notation.is_blank(c.text)]
    unlabelled = row[0].text.casefold().strip("[]()") in ("", "unit", "units")
    return unlabelled and all(label_of(replace(row[0], text=f"[{t}]")).unit for t in texts)


def _join_units(frame: Frame) -> None:
    if frame.rows and _only_units(frame.rows[0]):
        for j, cell in enumerate(frame.rows.pop(0)):
            if j and cell.text and not notation.is_blank(cell.text):
                text = f"{frame.header[j].text} [{cell.text.strip('[]()')}]"
                frame.header[j] = replace(frame.header[j], text=text)


def _labels_first(frame: Frame) -> None:
    """Drop a column of row numbers, and bring forward a column headed 'source' or the like."""
    if len(frame.header) < 2 or not frame.rows:
        return
    table = [frame.header, *frame.rows]

    def has_names(j: int) -> bool:
        return all(row[j].text and not is_number(row[j].text) for row in frame.rows)

    counted, first = [str(i) for i in range(len(table))], [row[0].text for row in frame.rows]
    if first in (counted[1:], counted[:-1]) and len(frame.header) > 2 and has_names(1):
        for row in table:
            del row[0]
    for j, cell in enumerate(frame.header):
        label = label_of(cell)
        if (label.heads or label.words == "name") and not label.role and has_names(j):
            for row in table:
                row.insert(0, row.pop(j))
            return


def _name_unnamed_column(frame: Frame) -> None:
    """A header may lack the corner, or the name of the column of values."""
    header = frame.header
    if len(header) < 3 or header[-1].text or not frame.rows:
        return
    if all(row[-1].text for row in frame.rows if not label_of(row[0]).role):
        roles = [label_of(cell).role for cell in (*header, *(row[0] for row in frame.rows))]
        if roles[0] == "value":
            frame.header = [replace(header[-1], text=""), *header[:-1]]
        elif "value" not in roles and _ONLY_OF_SOURCES.isdisjoint(roles[: len(header)]):
            frame.header = [header[0], replace(frame.rows[0][1], text=""), *header[1:-1]]


def _measurements_in_rows(frame: Frame) -> bool:
    options = frame.settings.options
    if "measurements_in" in options:
        return bool(options["measurements_in"] == "rows")

    def keys(cells: Sequence[Cell]) -> set[str]:
        wanted = options.get("value", "").casefold()
        return {"value" if named(cell, wanted) else label_of(cell).role for cell in cells}

    top, side = keys(frame.header[1:]), keys([row[0] for row in frame.rows])
    in_rows = bool(top & _ONLY_OF_MEASUREMENTS or side & _ONLY_OF_SOURCES)
    in_columns = bool(side & _ONLY_OF_MEASUREMENTS or top & _ONLY_OF_SOURCES)
    if in_rows != in_columns:
        return in_rows
    heads = label_of(frame.header[0]).heads
    if heads and not in_rows:
        return heads == "measurements"
    raise frame.header[0].fault(
        "it is unclear whether the measurements are the rows or the columns. Label their values "
        "'value', or add a line '# measurements_in: rows' (or columns)."
    )


def named(cell: Cell, wanted: str) -> bool:
    """Whether a label, with or without its unit, is this one apart from letter case."""
    forms = (label_of(cell).name, notation.name(cell.text)) if wanted and cell.text else ()
    return wanted.casefold() in map(str.casefold, forms)
