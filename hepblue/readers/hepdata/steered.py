"""A HEPData table or record as an entry of a steering file."""

from dataclasses import replace
from typing import Any

from hepblue.errors import KeyedError, KeyPath
from hepblue.format1.document import Document
from hepblue.format1.spec import FLAG, INTEGER, NAME, Named, Record
from hepblue.model.parts import DEFAULT_OBSERVABLE
from hepblue.readers import text
from hepblue.readers.entry import NAMES, PATH, Entry, Fields, Format
from hepblue.readers.grids import Matrix
from hepblue.readers.hepdata import reading, record
from hepblue.readers.hepdata.matrix import matrix_of
from hepblue.readers.hepdata.measurement import document_of
from hepblue.readers.hepdata.table import Table

_FILE: Fields = {"file": (PATH, "by default the file of this input")}
PLACE: Fields = {
    "table": (NAME, "the table in a HEPData record or ROOT download, such as 'Table 3'"),
    "variable": (NAME, "the dependent variable of a HEPData table: its number from 1, or its name"),
}
_BREAKDOWN = Record(
    {
        **_FILE,
        **PLACE,
        "percent": (FLAG, "its numbers are in percent; by default true if its unit says so"),
        "replaces": (NAMES, "the quoted errors that it breaks down"),
    }
)
_ONE: Fields = {
    **PLACE,
    "row": (INTEGER, "one row of a HEPData table, from 1, as a measurement without bins"),
    "rows": (NAMES, "the rows of a HEPData table to take as bins: numbers from 1, or labels"),
    "breakdown": (_BREAKDOWN, "where a HEPData table's errors are listed source by source"),
}
_KEYS: Fields = {
    **_ONE,
    "spectra": (
        Named(Record({**_FILE, **_ONE})),
        "by observable, the HEPData tables or variables that one matrix runs over, in its order",
    ),
}


def _claims(entry: Entry) -> bool:
    if entry.is_root:
        return bool(entry.keys.keys() & _KEYS.keys())
    if record.is_packed(entry.path):
        return True
    return entry.content is not None and reading.is_hepdata(entry.content)


def table_of(entry: Entry) -> Table:
    """The table that an entry's `file` and `table` name, from any download or record."""
    return _named(entry)[0]


def _named(entry: Entry) -> tuple[Table, str]:
    """The table, and the name that its measurement has by default."""
    path, wanted = entry.path, entry.keys.get("table")
    if entry.is_root:
        from hepblue.readers.hepdata import from_root

        return from_root.read(path, wanted, entry.at), path.stem
    if record.is_packed(path):
        whole = record.Record.packed(path)
    elif reading.is_record(content := entry.content or text.read_text(path)):
        whole = record.Record(content)
    elif wanted is None:
        return reading.parse(content), path.stem
    else:
        cause = f"is for a record or a ROOT download; {path} holds one table"
        raise KeyedError((*entry.at, "table"), cause)
    name, content = whole.table(wanted, entry.at)
    return reading.parse(content), name


def _one(entry: Entry, name: str = "") -> Document:
    breakdown = None
    if (declared := entry.keys.get("breakdown")) is not None:
        breakdown = table_of(entry.inner(declared, "breakdown"))
    table, default = _named(entry)
    return document_of(table, name or default, entry, breakdown)


def _spectra(entry: Entry) -> Document:
    """A measurement for each, of the observable that is its key. They share their sources."""
    for key in entry.keys.keys() & {"name", "observable", "label", "bins"}:
        cause = "is for one measurement. Beside 'spectra', name them all with 'experiment'."
        raise KeyedError((*entry.at, key), cause)
    if not entry.keys["spectra"]:
        raise KeyedError((*entry.at, "spectra"), "lists none. Add 'OBSERVABLE: {variable: 1}'.")
    experiment = entry.keys.get("experiment", entry.path.stem)
    data: dict[str, Any] = {"measurements": {}, "observables": {}}
    parts: dict[str, Document] = {}
    for observable, own in entry.keys["spectra"].items():
        inner, name = entry.inner(own, "spectra", observable), f"{experiment}_{observable}"
        shared = {key: item for key, item in entry.keys.items() if key not in ("file", "table")}
        part = parts[name] = _one(replace(inner, keys={**shared, **inner.keys}), name)
        keys = {"observable": observable, "experiment": experiment}
        data["measurements"][name] = part.data["measurements"][name] | keys
        described = part.data.get("observables", {}).get(DEFAULT_OBSERVABLE, {})
        data["observables"][observable] = described | {"unit": part.data["unit"]}
        data["defaults"] = part.data["defaults"]

    def locate(path: KeyPath) -> str:
        part = parts.get(str(path[1])) if len(path) > 1 else None
        return part.locate(path) if part and part.locate else str(entry.path)

    files = tuple(file for part in parts.values() for file in part.files)
    warnings = dict.fromkeys(warning for part in parts.values() for warning in part.warnings)
    return Document(data, locate, files, tuple(warnings))


def _read(entry: Entry) -> Document:
    return _spectra(entry) if "spectra" in entry.keys else _one(entry)


def matrix(entry: Entry) -> Matrix:
    table = table_of(entry)
    found = matrix_of(table, entry.keys.get("variable"), entry.at)
    return replace(found, files=table.files, warnings=table.warnings)


FORMAT = Format("HEPData table", _KEYS, _claims, _read)
