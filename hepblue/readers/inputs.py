"""From one entry of `inputs` to a document or a matrix. A new format is one line in FORMATS."""

from dataclasses import replace

from hepblue.errors import KeyedError
from hepblue.format1.document import Document
from hepblue.format1.spec import NAME
from hepblue.readers.convino import steered as convino
from hepblue.readers.entry import PATH, Entry, Fields
from hepblue.readers.fits import steered as fits
from hepblue.readers.grids import Matrix
from hepblue.readers.hepdata import steered as hepdata
from hepblue.readers.root_objects import steered as root_objects
from hepblue.readers.tables import steered as tables

FORMATS = (
    *fits.FORMATS,
    convino.FORMAT,
    root_objects.FORMAT,
    hepdata.FORMAT,
    tables.FORMAT,
)
"""The first that claims an entry reads it."""

KEYS: Fields = {key: item for one in FORMATS for key, item in one.keys.items()}
"""What the formats add to an entry. Formats that share a key must give it one meaning."""

MATRIX_KEYS: Fields = {
    "file": (PATH, "by default the file of this input"),
    "object": (NAME, "a TH2, TMatrixD or TMatrixDSym in a ROOT file"),
    **hepdata.PLACE,
}
"""Where a matrix is."""


def read(entry: Entry) -> Document | None:
    """The measurements as the file has them, or None if the file describes itself."""
    found = next((one for one in FORMATS if one.claims(entry)), None)
    for key in entry.keys:
        if key in KEYS and not (found and key in found.keys):
            owners = " or a ".join(one.name for one in FORMATS if key in one.keys)
            cause = f"is for a {owners}, and {entry.path} is not read as one"
            raise KeyedError((*entry.at, key), cause)
    return found.read(entry) if found else None


def matrix(entry: Entry, source: str) -> Matrix:
    """The matrix that an entry lists under `matrices` for a source, as its file has it."""
    declared = entry.keys["matrices"][source]
    own = entry.inner(declared, "matrices", source)
    if not declared.keys() & MATRIX_KEYS.keys():
        raise KeyedError(own.at, "say where the matrix is, with 'file', 'object' or 'table'")
    if "object" in declared:
        found = root_objects.matrix(own)
    elif own.is_root and "table" not in own.keys:
        raise KeyedError(own.at, "name the matrix with 'object', or with 'table' for HEPData")
    else:
        found = hepdata.matrix(own)
    parts = (entry.keys, *entry.keys.get("spectra", {}).values())
    return replace(found, picked=any("rows" in keys for keys in parts))
