"""The steps from a steering file to one document."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from hepblue import limits
from hepblue.errors import KeyedError, listing
from hepblue.format1.document import Document
from hepblue.readers import inputs
from hepblue.readers.entry import Entry
from hepblue.steering import conversion, mapping, matrices, picking, suspicions
from hepblue.steering.definition import STEERING
from hepblue.steering.input import Data, Input
from hepblue.steering.joining import joined
from hepblue.steering.settings import Agreed

Read = Callable[[Path, tuple[Path, ...]], Document]


def resolve(document: Document, path: Path, read: Read, chain: tuple[Path, ...] = ()) -> Document:
    """A steering file as a document in plain format 1.

    `chain` has the steering files that led here, and `read` reads a file that describes itself.
    """
    with document.located():
        data = STEERING.parse(document.data)
        if not data.get("inputs"):
            raise KeyedError(("inputs",), "lists no file. Add '- file: ...' for each input.")
        agreed = Agreed(data.get("sources", {}), data.get("defaults", {}))
        load, parts = partial(_document, read, (*chain, path)), []
        for i, given in enumerate(data["inputs"]):
            keys: Data = {"file": given} if isinstance(given, str) else given
            entry = Entry.of(keys, ("inputs", i), path.parent)
            parts.append(_input(load(entry), entry, keys, agreed))
        if own := {key: data[key] for key in ("measurements", "fits") if data.get(key)}:
            parts.append(_input(replace(document, data=own, warnings=()), Entry(path), {}, agreed))
        return joined(document, data, parts, agreed)


def _document(read: Read, chain: tuple[Path, ...], entry: Entry) -> Document:
    if document := inputs.read(entry):
        return document
    at = (*entry.at, "file")
    if entry.path.resolve() in [link.resolve() for link in chain]:
        circle = " -> ".join(map(str, (*chain, entry.path)))
        raise KeyedError(at, f"the inputs form a cycle: {circle}. Remove one step.")
    if len(chain) > limits.INCLUDE_DEPTH:
        cause = f"steering files are nested deeper than the limit of {limits.INCLUDE_DEPTH}"
        raise KeyedError(at, f"{cause}: {listing(chain, 3)}")
    return read(entry.path, chain)


def _input(document: Document, entry: Entry, keys: Data, agreed: Agreed) -> Input:
    one, slots = picking.taken(document, str(entry.path), entry.at, keys)
    one = mapping.in_percent(one, keys)
    targets, fates = mapping.planned(one, keys)
    one = mapping.counted_once(agreed.applied(one, fates), keys)
    for name in keys.get("matrices", ()):
        matrix, at = inputs.matrix(entry, name), (*entry.at, "matrices", name)
        normalised = all(m.normalised for m in one.model.measurements)
        if one.model.layout.fits:
            raise KeyedError(at, "is for a table or a spectrum. A fit has its own covariance.")
        numbers = matrix.over(list(slots.keys), list(slots.taken), at, normalised)
        rows = [i for i, taken in enumerate(slots.taken[: len(numbers)]) if taken]
        one = matrices.attach(one, name, numbers[rows][:, rows], keys)
        one = one.changed(files=(*one.model.files, *matrix.files)).warned(matrix.warnings)
    one = mapping.dropped_and_flipped(one, keys)
    if entry.at:
        one = one.warned(suspicions.misread(one, keys))
    return mapping.renamed(conversion.restated(one, keys), targets, keys)
