"""CSV, TSV and their relatives as a grid of cells."""

import csv
import io
import itertools
import re
from collections.abc import Iterator

from hepblue import limits
from hepblue.errors import InputError
from hepblue.format1 import notation
from hepblue.readers.tables import spaced
from hepblue.readers.tables.grid import Grid
from hepblue.readers.text import Text

_DELIMITERS = "\t;|,"  # rarest inside a cell first
_DECLARED = re.compile(r'(?i)"?sep=([\t;|,])')
_OUR_HEADER = re.compile(r'(?m)^"?source"?([\t;|,])')
_SAMPLE_LINES, _SAMPLE_CHARACTERS = 200, 2**20


def split(text: Text) -> Grid:
    """The cells of a text. The delimiter is the one that splits most lines."""
    content = text.content
    delimiter = _delimiter(content)
    if content.count(delimiter) > limits.CELLS or content.count("\n") > limits.CELLS:
        raise InputError(f"{text.origin}: has more than the limit of {limits.CELLS} cells")
    if delimiter == " ":
        return spaced.split(text)
    if delimiter != "\t":
        content = content.replace("\t", " ")
    rows, lines = [], []
    for line, row in _records(content, delimiter, text.origin):
        rows.append(row)
        lines.append(line)
    if rows and "".join(rows[0]).strip().casefold() in ("sep=", f"sep={delimiter}"):
        rows[0] = []
    # Semicolons are what spreadsheets write where the comma is the decimal mark.
    decimal = notation.decimal_mark(itertools.chain(*rows), expect_comma=delimiter == ";")
    return Grid(rows, text.origin, text.files, text.warnings, lines, delimiter, decimal)


def _records(content: str, delimiter: str, origin: str) -> Iterator[tuple[int, list[str]]]:
    """Each row, with the line on which it starts."""
    end = "\0"  # no text has one, so it shows whether the last quote was closed
    lines = itertools.chain(io.StringIO(content.removesuffix("\n") + "\n"), [end])
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = 1
    previous = csv.field_size_limit(limits.FILE_BYTES)  # a cell can hold a whole matrix
    try:
        for row in reader:
            if row == [end]:
                return
            # A stray quote that a later one closes would swallow the rows between them.
            if row and (row[-1].endswith(end) or any(_has_rows(c, delimiter) for c in row)):
                raise InputError(
                    f'{origin}:{line}: a quote (") opens here and is not closed in its cell. '
                    "Close or remove it, or check that the file is complete."
                )
            yield line, row
            line = reader.line_num + 1
    finally:
        csv.field_size_limit(previous)


def _has_rows(cell: str, delimiter: str) -> bool:
    if "\n" not in cell or cell.startswith(("[", "{")):
        return False
    return any(map(notation.looks_numeric, cell.partition("\n")[0].split(delimiter)[1:]))


def _delimiter(content: str) -> str:
    ours = content.startswith(("# format:", '"# format:'))
    if declared := _DECLARED.match(content) or (ours and _OUR_HEADER.search(content)):
        return declared[1]
    lines = (line for line in io.StringIO(content) if line.strip() and line.lstrip()[0] != "#")
    sample = "".join(itertools.islice(lines, _SAMPLE_LINES))[:_SAMPLE_CHARACTERS]
    sample = re.sub(r'"[^"\n]*"', "0", sample)
    sample = re.sub(r"(?<=[,;])[ \t]+", "", sample)  # tabs that only align
    rows = [line for line in sample.split("\n") if re.search("[0-9]", line)]
    counts = {mark: sum(mark in row.strip() for row in rows) for mark in _DELIMITERS}
    most = max(counts.values())
    # A comma may be in a name, or the decimal mark.
    bare = [re.sub(r"(?<= )[-−+±<]?[0-9]+,[0-9]+%?(?= |$)", "0", row) for row in rows]
    unmarked = sum(bool(re.fullmatch(r"[^,;|\t]+ [^,;|\t ]*[0-9%] *", row)) for row in bare)
    spaces = 2 * unmarked > len(rows) + 1 or unmarked > most + 1
    if spaces or not any(mark in sample for mark in _DELIMITERS):
        return " "
    return next(mark for mark in _DELIMITERS if counts[mark] > most / 2 or mark == ",")
