"""A HEPData table in the CSV download: comments, and a block for each dependent variable.

A block's columns are the independent variables (each with LOW and HIGH if it has bins), the value,
and 'LABEL +' and 'LABEL -' for each error.
"""

import re
from dataclasses import dataclass, field, replace
from typing import Any

from hepblue.errors import InputError
from hepblue.format1 import notation
from hepblue.readers.hepdata.table import (
    Table,
    Variable,
    by_label,
    cell,
    edges,
    error,
    headed,
    point,
)
from hepblue.readers.tables.delimited import split
from hepblue.readers.tables.grid import Grid
from hepblue.readers.text import Text

_COMMENT = re.compile(r'[ \t"]*#(:?)')
_QUALIFIER = re.compile(r'[ \t"]*#: (?!(?:keyword )?\w+:)[^,;\t]*[,;\t]+(.*)')


@dataclass
class _Block:
    """`line` is the index of the header among the grid's rows, as `rows` are those of the data."""

    header: list[str]
    line: int
    rows: list[int] = field(default_factory=list)

    @property
    def value(self) -> int:
        """The column of the values."""
        column = len(self.header) - 1
        while (
            column > 1 and self.header[column][-1:] == "-" and self.header[column - 1][-1:] == "+"
        ):
            column -= 2
        return column


def _without_comments(text: Text) -> Text:
    """Comments go before the text is split, as a description may hold any quotes and delimiters.

    HEPData's start with '#:'. A bare '#' also starts a header ('#eta') and a spreadsheet's error.
    """
    lines, warnings = text.content.split("\n"), list(text.warnings)
    for i, line in enumerate(lines):
        header = " +" in line and line.rstrip(' \t",;').endswith(" -")
        if not (found := _COMMENT.match(line)) or (header and not found[1]):
            continue
        lines[i] = ""
        first, *others = (part.strip(' "') for part in re.split(r"[,;\t]", line.strip()))
        if not found[1] and any(map(notation.looks_numeric, others)):
            warnings.append(f"{text.origin}:{i + 1}: '{first}' starts with #, and is left out")
    return replace(text, content="\n".join(lines), warnings=tuple(warnings))


def parse(text: Text) -> Table:
    grid = split(_without_comments(text))
    blocks, lines, start = _blocks(grid), text.content.split("\n"), 0
    independent, dependent = None, []
    for block in blocks:
        own, variable = _variables(grid, block)
        if independent not in (None, own):
            cause = "this variable has other rows than the first. Is the file truncated?"
            raise InputError(f"{grid.place(block.line)}: {cause}")
        above = map(_QUALIFIER.fullmatch, lines[start : (start := grid.lines[block.line])])
        variable.qualifiers = [found[1].strip(' \t",;') for found in above if found]
        independent = own
        dependent.append(variable)

    def place(variable: int, row: int) -> str:
        return grid.place(blocks[variable].rows[row])

    return Table(text.origin, independent or [], dependent, place, text.files, grid.warnings)


def _trimmed(grid: Grid, index: int) -> list[str]:
    try:
        row = [notation.name(text) for text in grid.rows[index]]
    except ValueError as fault:
        raise InputError(f"{grid.place(index)}: {fault}") from None
    while row and not row[-1]:
        row.pop()
    return row


def _blocks(grid: Grid) -> list[_Block]:
    rows = [(i, row) for i in range(len(grid.rows)) if (row := _trimmed(grid, i))]
    blocks: list[_Block] = []
    for (i, row), (_, below) in zip(rows, [*rows[1:], (0, [])], strict=False):
        if not blocks:  # a title may stand above the header
            starts = len(row) >= len(below) and any(map(notation.looks_numeric, below))
        elif shared := blocks[0].value:
            starts = row[:shared] == blocks[0].header[:shared]
        else:
            starts = not any(map(notation.looks_numeric, row))
        if starts:
            blocks.append(_Block(row, i))
        elif blocks:
            blocks[-1].rows.append(i)
    if not blocks or not blocks[-1].rows:
        raise InputError(f"{grid.origin}: has no rows of numbers under a header. Is it truncated?")
    return blocks


def _variables(grid: Grid, block: _Block) -> tuple[list[Variable], Variable]:
    header, value, mark = block.header, block.value, grid.decimal
    for name in header[: value + 1]:
        if name.endswith((" +", " -")):
            cause = f"the column '{name}' lacks its other side, or stands before the values"
            raise InputError(f"{grid.place(block.line)}: {cause}")
    columns: list[tuple[str, list[int]]] = []
    for c, name in enumerate(header[:value]):
        stem, _, side = name.rpartition(" ")
        if side.upper() == "LOW" and header[c + 1].upper() == f"{stem} HIGH".upper():
            centre = bool(columns) and columns[-1] == (stem, [c - 1])
            columns[len(columns) - centre :] = [(stem, [c, c + 1])]
        elif not columns or c not in columns[-1][1]:
            columns.append((name, [c]))
    independent = [headed(name, "", []) for name, _ in columns]
    variable, errors = headed(header[value], "", []), list[list[tuple[str, Any]]]()
    for i in block.rows:
        row = grid.rows[i]
        if len(row) < len(header) or len(_trimmed(grid, i)) > len(header):
            cause = f"has {len(row)} cells, but the header has {len(header)}"
            raise InputError(f"{grid.place(i)}: {cause}. Is the file truncated?")
        try:
            for own, (_, (first, *second)) in zip(independent, columns, strict=True):
                own.values.append(
                    edges(row[first], row[first + 1], mark) if second else point(row[first], mark)
                )
            variable.values.append(cell(row[value], mark))
            pairs = range(value + 1, len(header), 2)
            errors.append(
                [(header[c][:-1].strip(), error(row[c], row[c + 1], mark)) for c in pairs]
            )
        except ValueError as fault:
            raise InputError(f"{grid.place(i)}: {fault}") from None
    variable.errors = by_label(errors)
    return independent, variable
