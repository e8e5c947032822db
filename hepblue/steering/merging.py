"""Join the inputs of a steering file into one document that needs no other file."""

from collections.abc import Sequence

from hepblue.errors import KeyedError, KeyPath, near_miss
from hepblue.format1.document import Document
from hepblue.model.validate import check_size
from hepblue.steering import suspicions
from hepblue.steering.conversion import convert
from hepblue.steering.part import Data, Part, Quoted
from hepblue.steering.settings import Agreed, settle


def joined(steering: Document, data: Data, parts: Sequence[Part], agreed: Agreed) -> Document:
    """`data` is the steering file in canonical form."""
    owners = _owners(parts)
    everyone = [m for _, m in owners.values()]
    listed: dict[str, list[Part]] = {}
    for part in parts:
        for source in part.sources:
            listed.setdefault(source, []).append(part)
    check_size(sum(len(m.values) for m in everyone), len(listed))
    described = convert(parts, data)
    sources = {
        name: settle(name, listed[name], everyone, agreed) for name in _ordered(listed, agreed)
    }
    measurements = {m.name: m.as_data() for m in everyone}
    head = {key: parts[0].head.get(key) for key in ("title", "reference") if len(parts) == 1}
    merged = head | data | described | {"measurements": measurements, "sources": sources}
    del merged["inputs"]

    def locate(path: KeyPath) -> str:
        if path[:1] == ("sources",) and len(path) > 1:
            keys = agreed.keys_for(str(path[1]))
            stating = [key for key in keys if set(path[2:3]) <= agreed.sources[key].keys()]
            path = ("sources", *(stating or keys)[-1:], *path[2:] * bool(keys))
        if path[:1] != ("measurements",) or len(path) < 2 or path[1] not in owners:
            return _place(steering, path)
        (part, m), rest = owners[str(path[1])], list(path[2:])
        if rest[:1] == ["uncertainties"] and len(rest) > 1:
            rest[1] = part.typed.get(str(rest[1]), rest[1])
        return _place(part.document, ("measurements", m.typed, *rest))

    files = dict.fromkeys([*steering.files, *(f for part in parts for f in part.document.files)])
    with Document(merged, locate).located():
        doubts = [*suspicions.unmapped(parts, agreed), *suspicions.apart(parts)]
    warnings = [*steering.warnings, *(text for part in parts for text in part.warnings), *doubts]
    merged = {key: value for key, value in merged.items() if value not in (None, "", {})}
    return Document(merged, locate, tuple(files), tuple(dict.fromkeys(warnings)))


def _place(document: Document, path: KeyPath) -> str:
    return document.locate(path) if document.locate else "input"


def _owners(parts: Sequence[Part]) -> dict[str, tuple[Part, Quoted]]:
    owners: dict[str, tuple[Part, Quoted]] = {}
    for part in parts:
        for m in part.measurements:
            if m.name in owners:
                raise KeyedError(
                    part.at or ("measurements", m.name),
                    f"the measurement '{m.name}' is also in {owners[m.name][0].origin}. Give one "
                    "of them another name, with 'name' or 'measurements: {old: new}'.",
                )
            owners[m.name] = part, m
    return owners


def _ordered(listed: dict[str, list[Part]], agreed: Agreed) -> list[str]:
    """The sources in the order of the steering file, and then in that of the inputs."""
    keys = {name: agreed.keys_for(name) for name in listed}
    used = {key for found in keys.values() for key in found}
    for key in agreed.sources:
        if key not in used:
            remedy = near_miss(key, (name for name in listed if name not in agreed.sources))
            raise KeyedError(
                ("sources", key),
                f"no input has a source '{key}', after renaming.{remedy or ' Map one to it.'}",
            )
    rank = {key: i for i, key in enumerate(agreed.sources)}
    return sorted(listed, key=lambda name: rank[keys[name][-1]] if keys[name] else len(rank))
