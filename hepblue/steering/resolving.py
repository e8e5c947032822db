"""The steps from a steering file to one document."""

from dataclasses import replace
from pathlib import Path

from hepblue.errors import KeyedError
from hepblue.format1.document import Document
from hepblue.readers import inputs
from hepblue.readers.drafts import drafted
from hepblue.readers.entry import Entry
from hepblue.readers.totals import misread
from hepblue.steering import conversion, mapping, matrices, picking
from hepblue.steering.definition import STEERING
from hepblue.steering.input import Input
from hepblue.steering.joining import joined
from hepblue.steering.settings import Agreed


def resolve(document: Document, path: Path, load: inputs.Load, chain: tuple[Path, ...]) -> Document:
    """A steering file in plain format 1. `chain` has the steering files that led here."""
    with document.located():
        data = STEERING.parse(document.data)
        if not data.get("inputs"):
            raise KeyedError(("inputs",), "lists no file. Add '- file: ...' for each input.")
        agreed, parts = Agreed(data.get("sources", {}), data.get("defaults", {})), []
        for i, given in enumerate(data["inputs"]):
            keys = {"file": given} if isinstance(given, str) else given
            entry = Entry.of(keys, ("inputs", i), path.parent)
            parts.append(_input(inputs.document(entry, load, (*chain, path)), entry, agreed))
        if own := {key: data[key] for key in ("measurements", "fits") if data.get(key)}:
            parts.append(_input(replace(document, data=own, warnings=()), Entry(path), agreed))
        return joined(document, data, parts, agreed)


def _input(document: Document, entry: Entry, agreed: Agreed) -> Input:
    keys, origin = dict(entry.keys), str(entry.path)
    draft = drafted(document, origin, "bins" in keys)
    one = picking.picked(Input(draft.model, draft.document, origin, entry.at), keys, draft)
    slots = [slot for group in one.model.layout.groups for slot in draft.slots[group]]
    one = mapping.in_percent(picking.described(one, keys, draft), keys)
    targets, fates = mapping.planned(one, keys)
    one = mapping.counted_once(agreed.applied(one, fates), keys)
    for name in keys.get("matrices", ()):
        one = matrices.attach(one, name, entry, slots)
    one = mapping.dropped_and_flipped(one, keys)
    one = one.warned(misread(one.model, origin, keys) if entry.at else ())
    return mapping.renamed(conversion.restated(one, keys), targets, keys)
