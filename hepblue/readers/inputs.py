"""From one entry of `inputs` to a document. A new format is one line in FORMATS."""

from collections.abc import Callable
from pathlib import Path

from hepblue import limits
from hepblue.errors import KeyedError, listing
from hepblue.format1.document import Document
from hepblue.readers.convino import steered as convino
from hepblue.readers.entry import Entry, Fields
from hepblue.readers.fits import steered as fits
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

Load = Callable[[Path, tuple[Path, ...]], Document]
"""Reads a file that describes itself, given the steering files that led to it."""


def read(entry: Entry) -> Document | None:
    """The measurements as the file has them, or None if the file describes itself."""
    found = next((one for one in FORMATS if one.claims(entry)), None)
    for key in entry.keys:
        if key in KEYS and not (found and key in found.keys):
            owners = " or a ".join(one.name for one in FORMATS if key in one.keys)
            cause = f"is for a {owners}, and {entry.path} is not read as one"
            raise KeyedError((*entry.at, key), cause)
    return found.read(entry) if found else None


def document(entry: Entry, load: Load, chain: tuple[Path, ...]) -> Document:
    """The measurements of any entry. `chain` has the steering files that led here."""
    if found := read(entry):
        return found
    at = (*entry.at, "file")
    if entry.path.resolve() in [link.resolve() for link in chain]:
        circle = " -> ".join(map(str, (*chain, entry.path)))
        raise KeyedError(at, f"the inputs form a cycle: {circle}. Remove one step.")
    if len(chain) > limits.INCLUDE_DEPTH:
        cause = f"steering files are nested deeper than the limit of {limits.INCLUDE_DEPTH}"
        raise KeyedError(at, f"{cause}: {listing(chain, 3)}")
    return load(entry.path, chain)
