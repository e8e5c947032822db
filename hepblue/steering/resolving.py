"""The steps from a steering file to one document."""

from dataclasses import replace
from pathlib import Path

from hepblue.errors import KeyedError, KeyPath
from hepblue.format1.document import Document
from hepblue.steering import mapping, matrices, picking, suspicions
from hepblue.steering.definition import STEERING
from hepblue.steering.files import Files
from hepblue.steering.merging import joined
from hepblue.steering.part import Data, Part, part_of
from hepblue.steering.settings import Agreed


def resolve(document: Document, path: Path, chain: tuple[Path, ...] = ()) -> Document:
    """A steering file as a document in plain format 1. `chain` has the files that include it."""
    with document.located():
        data = STEERING.parse(document.data)
        if not data.get("inputs"):
            raise KeyedError(("inputs",), "lists no file. Add '- file: ...' for each input.")
        agreed = Agreed(data.get("sources", {}), data.get("defaults", {}))
        files = Files((*chain, path))
        parts = [
            _input(
                {"file": entry} if isinstance(entry, str) else entry, ("inputs", i), files, agreed
            )
            for i, entry in enumerate(data["inputs"])
        ]
        if data.get("measurements"):
            own = {key: data[key] for key in data.keys() & {"measurements", "unit", "observables"}}
            parts.append(part_of(replace(document, data=own, warnings=()), str(path), ()))
        return joined(document, data, parts, agreed)


def _input(entry: Data, at: KeyPath, files: Files, agreed: Agreed) -> Part:
    path = files.find(entry["file"], (*at, "file"))
    part = part_of(files.document(path, entry, at), str(path), at)
    picking.mark_percent(part, entry)
    picking.pick(part, entry)
    for source, declared in entry.get("matrices", {}).items():
        matrix, read = files.matrix(declared, path, entry, (*at, "matrices", source))
        matrices.attach(part, source, matrix, declared)
        part.document = replace(part.document, files=(*part.document.files, *read))
    mapping.drop_and_flip(part, entry)
    if "percent" not in entry:
        part.warnings += suspicions.missing_percent(part)
    part.warnings += suspicions.counted_twice(part)
    picking.restate(part, entry)
    mapping.rename_and_merge(part, entry, agreed)
    return part
