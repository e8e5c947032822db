"""The cells of a table, whatever file they came from."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from hepblue.errors import InputError
from hepblue.format1 import notation, printed

Position = tuple[int, int]
"""A row and a column, from zero."""


@dataclass(frozen=True)
class Grid:
    """Text cells as the file has them: rows may be empty, or differ in length.

    `lines` has the line on which each row starts, and `delimiter` is empty, in a spreadsheet.
    `decimal` is the decimal mark for `notation`. `merged` leads from each further cell of a merged
    range, which repeats its text, to the first.
    """

    rows: list[list[str]]
    origin: str
    files: tuple[Path, ...] = ()
    warnings: tuple[str, ...] = ()
    lines: list[int] = field(default_factory=list)
    delimiter: str = ""
    decimal: str | None = None
    merged: Mapping[Position, Position] = field(default_factory=dict)

    def place(self, row: int, column: int | None = None) -> str:
        """Where a row or a cell is, for a message."""
        line = f"{self.origin}:{self.lines[row]}" if self.lines else self.origin
        if column is None:
            return line if self.lines else f"{line}: row {row + 1}"
        if self.delimiter in (" ", "&"):  # no spreadsheet shows these
            return f"{line}: column {column + 1}"
        return f"{line}: cell {_letters(column)}{row + 1}"


@dataclass(frozen=True, slots=True)
class Cell:
    """The trimmed text of a cell, which keeps its place when the table is cut or transposed."""

    text: str
    grid: Grid
    row: int
    column: int

    @property
    def place(self) -> str:
        return self.grid.place(self.row, self.column)

    @property
    def absent(self) -> bool:
        """Whether its line of text ends before it."""
        return bool(self.grid.lines) and self.column >= len(self.grid.rows[self.row])

    def fault(self, cause: object) -> InputError:
        return InputError(f"{self.place}: {cause}")


def is_number(text: str) -> bool:
    """Whether a cell is meant as a number, a shift, or a value with its uncertainties."""
    return notation.looks_numeric(text) or printed.has_uncertainty(text)


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def cell_range(text: str) -> tuple[range, range]:
    """The rows and the columns of a range such as B3:F20."""
    corner = r"([A-Z]{1,3})([1-9][0-9]{0,6})"
    found = re.fullmatch(f"{corner}:{corner}", re.sub(r"[$ ]", "", text.upper()))
    if not found:
        raise ValueError(f"'{text}' is not a range of cells. Write it as in B3:F20.")
    top, bottom = sorted((int(found[2]), int(found[4])))
    left, right = sorted(
        sum((ord(letter) - ord("A") + 1) * 26**i for i, letter in enumerate(reversed(letters)))
        for letters in (found[1], found[3])
    )
    return range(top - 1, bottom), range(left - 1, right)
