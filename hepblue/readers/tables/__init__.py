"""Tables as in a paper: a row per source and a column per measurement, or the transpose."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hepblue.errors import InputError
from hepblue.format1.document import Document
from hepblue.readers import text
from hepblue.readers.tables import delimited, listed, tabular
from hepblue.readers.tables.contents import Contents
from hepblue.readers.tables.frame import find_table
from hepblue.readers.tables.grid import Grid
from hepblue.readers.tables.settings import OPTIONS

__all__ = ["OPTIONS", "SUFFIXES", "grid_of", "parse", "read"]

SUFFIXES = (".csv", ".tsv", ".xlsx", ".tex")


def grid_of(data: bytes, path: Path, sheet: str | None = None) -> Grid:
    """The cells in the contents of a workbook or a text file."""
    if data.startswith(text.ZIP):
        from hepblue.readers.tables.xlsx import sheet_grid

        return sheet_grid(data, path, sheet)
    decoded = text.decode(data, path)
    if sheet is not None:
        raise InputError(f"{decoded.origin}: is text, and has no sheets. Remove the key 'sheet'.")
    if tabular.is_tabular(decoded.content):
        return tabular.split(decoded)
    return listed.split(decoded) if listed.is_list(decoded.content) else delimited.split(decoded)


def parse(grid: Grid, options: Mapping[str, Any] | None = None) -> Document:
    """The document in a table. `options` are parsed keys of OPTIONS."""
    if grid.rows and "".join(grid.rows[0]).startswith("# hepblue result"):
        raise InputError(
            f"{grid.origin}: is a result, not an input. Results in JSON, YAML and ROOT hold their "
            "input; one in CSV does not."
        )
    return Contents(find_table(grid, options or {})).document()


def read(path: Path, options: Mapping[str, Any]) -> Document:
    return parse(grid_of(text.read_bytes(path), path, options.get("sheet")), options)
