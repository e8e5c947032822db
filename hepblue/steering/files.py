"""Read the files that one entry of `inputs` names, each with the reader for its kind."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hepblue import limits, loading
from hepblue.errors import KeyedError, KeyPath, listing, near_miss
from hepblue.format1.document import Document
from hepblue.readers import tables, text
from hepblue.readers.grids import Matrix
from hepblue.readers.hepdata import reading
from hepblue.readers.hepdata.matrix import matrix_of
from hepblue.readers.hepdata.measurement import document_of
from hepblue.readers.hepdata.table import Table
from hepblue.steering.definition import HEPDATA_KEYS, ROOT_KEYS, TABLE_KEYS

Data = dict[str, Any]

_KINDS = {
    "HEPData table": HEPDATA_KEYS,
    "ROOT file": ROOT_KEYS,
    "spreadsheet or CSV table": TABLE_KEYS,
}


@dataclass(frozen=True)
class Files:
    """`chain` has the steering files that led here; the last is the one being read."""

    chain: tuple[Path, ...]

    def find(self, name: str, at: KeyPath) -> Path:
        if "://" in name:
            raise KeyedError(at, f"'{name}' is an address. Download the file, and give its path.")
        path = self.chain[-1].parent / name
        if not os.path.isfile(path):  # noqa: PTH113 - it never raises, as for a name too long
            beside = (other.name for other in path.parent.glob("*"))
            hint = near_miss(path.name, beside) if os.path.isdir(path.parent) else ""  # noqa: PTH112
            raise KeyedError(
                at, f"there is no file {path}. Paths start at the steering file.{hint}"
            )
        return path

    def document(self, path: Path, entry: Data, at: KeyPath) -> Document:
        """The measurements of an entry, as its file has them."""
        kind = _kind(path, entry)
        for other, keys in _KINDS.items():
            for key in entry.keys() & keys.keys() if other != kind else ():
                raise KeyedError((*at, key), f"is for a {other}, and {path} is not read as one")
        if kind == "HEPData table":
            breakdown = None
            if (declared := entry.get("breakdown")) is not None:
                breakdown = _table(*self._named(declared, path, entry, (*at, "breakdown")))
            return document_of(_table(path, entry, at), path.stem, entry, breakdown, at)
        if kind == "ROOT file":
            from hepblue.readers.root_objects import read_objects

            return read_objects(path, entry, at)
        if kind == "spreadsheet or CSV table":
            options = {key: entry[key] for key in (*TABLE_KEYS, "percent") if key in entry}
            return tables.read(path, options)
        self._check_chain(path, (*at, "file"))
        return loading.read(path, self.chain)

    def matrix(
        self, declared: Data, path: Path, entry: Data, at: KeyPath
    ) -> tuple[Matrix, tuple[Path, ...]]:
        """A matrix of the entry whose own file is `path`, and the file that holds it."""
        if not declared.keys() & {"file", "object", "table", "variable"}:
            raise KeyedError(at, "say where the matrix is, with 'file', 'object' or 'table'")
        path, declared, _ = self._named(declared, path, entry, at)
        if text.is_root(path) and "table" not in declared and "object" not in declared:
            raise KeyedError(at, "name the matrix with 'object', or with 'table' for HEPData")
        if "object" in declared:
            from hepblue.readers.root_objects import read_matrix

            return read_matrix(path, declared["object"]), (path,)
        return matrix_of(_table(path, declared, at), declared.get("variable"), at), (path,)

    def _named(
        self, declared: Data, path: Path, entry: Data, at: KeyPath
    ) -> tuple[Path, Data, KeyPath]:
        """Without a file of its own, a matrix or a breakdown is in the entry's file and table."""
        if "file" in declared:
            return self.find(declared["file"], (*at, "file")), declared, at
        return path, {key: entry[key] for key in entry.keys() & {"table"}} | declared, at

    def _check_chain(self, path: Path, at: KeyPath) -> None:
        if path.resolve() in [link.resolve() for link in self.chain]:
            circle = " -> ".join(map(str, (*self.chain, path)))
            raise KeyedError(at, f"the inputs form a cycle: {circle}. Remove one step.")
        if len(self.chain) > limits.INCLUDE_DEPTH:
            cause = f"steering files are nested deeper than the limit of {limits.INCLUDE_DEPTH}"
            raise KeyedError(at, f"{cause}: {listing(self.chain, 3)}")


def _kind(path: Path, entry: Data) -> str:
    """A key of _KINDS, or nothing for a file that describes itself."""
    if text.meant_as_root(path):
        if entry.keys() & ROOT_KEYS.keys():
            return "ROOT file"
        return "HEPData table" if entry.keys() & HEPDATA_KEYS.keys() else ""
    data = text.read_bytes(path)
    if not data.startswith(text.ZIP) and reading.is_hepdata(text.decode(data, path)):
        return "HEPData table"
    return "spreadsheet or CSV table" if path.suffix.casefold() in tables.SUFFIXES else ""


def _table(path: Path, keys: Data, at: KeyPath) -> Table:
    if text.meant_as_root(path):
        from hepblue.readers.hepdata import from_root

        return from_root.read(path, keys.get("table"), at)
    if "table" in keys:
        raise KeyedError((*at, "table"), f"is for a ROOT download; {path} holds one table")
    return reading.parse(text.read_text(path))
