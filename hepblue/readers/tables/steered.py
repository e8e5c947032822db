"""A spreadsheet or a CSV table as an entry of a steering file."""

from hepblue.format1.document import Document
from hepblue.readers import tables
from hepblue.readers.entry import Entry, Format


def _claims(entry: Entry) -> bool:
    steered = entry.path.suffix.casefold() in (".txt", ".dat") and bool(entry.keys.keys() & _KEYS)
    return bool(entry.data) and (steered or entry.path.suffix.casefold() in tables.SUFFIXES)


def _read(entry: Entry) -> Document:
    return tables.read(entry.path, {k: entry.keys[k] for k in tables.OPTIONS if k in entry.keys})


# An entry has 'percent' for every kind of file.
_KEYS = {key: item for key, item in tables.OPTIONS.items() if key != "percent"}
FORMAT = Format("spreadsheet or CSV table", _KEYS, _claims, _read)
