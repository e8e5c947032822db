"""A HEPData table as an entry of a steering file."""

from dataclasses import replace

from hepblue.errors import KeyedError
from hepblue.format1.document import Document
from hepblue.format1.spec import FLAG, INTEGER, NAME, Record
from hepblue.readers import text
from hepblue.readers.entry import NAMES, PATH, Entry, Fields, Format
from hepblue.readers.grids import Matrix
from hepblue.readers.hepdata import reading
from hepblue.readers.hepdata.matrix import matrix_of
from hepblue.readers.hepdata.measurement import document_of
from hepblue.readers.hepdata.table import Table

PLACE: Fields = {
    "table": (NAME, "the table in a HEPData ROOT download, such as 'Table 3'"),
    "variable": (NAME, "the dependent variable of a HEPData table: its number from 1, or its name"),
}

BREAKDOWN = Record(
    {
        "file": (PATH, "by default the file of this input"),
        **PLACE,
        "percent": (FLAG, "its numbers are in percent; by default true if its unit says so"),
        "replaces": (NAMES, "the quoted errors that it breaks down"),
    }
)

_KEYS: Fields = {
    **PLACE,
    "row": (INTEGER, "one row of a HEPData table, from 1, as a measurement without bins"),
    "rows": (NAMES, "the rows of a HEPData table to take as bins: numbers from 1, or labels"),
    "breakdown": (BREAKDOWN, "where a HEPData table's errors are listed source by source"),
}


def _claims(entry: Entry) -> bool:
    if entry.is_root:
        return bool(entry.keys.keys() & _KEYS.keys())
    return entry.content is not None and reading.is_hepdata(entry.content)


def _table(entry: Entry) -> Table:
    if entry.is_root:
        from hepblue.readers.hepdata import from_root

        return from_root.read(entry.path, entry.keys.get("table"), entry.at)
    if "table" in entry.keys:
        cause = f"is for a ROOT download; {entry.path} holds one table"
        raise KeyedError((*entry.at, "table"), cause)
    return reading.parse(entry.content or text.read_text(entry.path))


def _read(entry: Entry) -> Document:
    breakdown = None
    if (declared := entry.keys.get("breakdown")) is not None:
        breakdown = _table(entry.inner(declared, "breakdown"))
    return document_of(_table(entry), entry.path.stem, dict(entry.keys), breakdown, entry.at)


def matrix(entry: Entry) -> Matrix:
    found = matrix_of(_table(entry), entry.keys.get("variable"), entry.at)
    return replace(found, files=(entry.path,))


FORMAT = Format("HEPData table", _KEYS, _claims, _read)
