"""Join the inputs of a steering file into one document that needs no other file."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from hepblue.errors import KeyedError, KeyPath, near_miss
from hepblue.format1.build import draft
from hepblue.format1.definition import FORMAT, INPUT
from hepblue.format1.document import Document
from hepblue.format1.dump import to_dict
from hepblue.format1.rows import words
from hepblue.model import Source
from hepblue.model.parts import FIT_STATISTICS
from hepblue.model.validate import check_size
from hepblue.steering import correlations, merging, settings, suspicions
from hepblue.steering.conversion import converted
from hepblue.steering.input import Data, Input
from hepblue.steering.settings import Agreed

_ROWS = ("measurements", "fits")


def joined(steering: Document, data: Data, parts: Sequence[Input], agreed: Agreed) -> Document:
    """`data` is the steering file in canonical form."""
    check_size(sum(len(one.model.values) for one in parts), 0)
    _check_names(parts)
    parts, described = converted(list(_with_experiments(parts, data)), data)
    common = merging.common_sums(parts, agreed)
    agreed = replace(agreed, sums={name: new for new, names in common.items() for name in names})
    parts = [
        merging.merged(one, {new: x for new, x in one.sums.items() if new not in common}, agreed)
        for one in parts
    ]
    files = dict.fromkeys([*steering.files, *(file for one in parts for file in one.model.files)])
    document = Document({}, partial(_place, steering, parts, agreed), tuple(files))
    body, warnings = _body(parts, agreed, data)
    if common:
        flat = {key: body[key] for key in (*_ROWS, "sources") if body.get(key)}
        whole = Input(draft(INPUT.parse(flat), document), document, "the inputs", ())
        written = to_dict(merging.merged(whole, common, agreed).model)
        body |= {key: written.get(key) for key in (*_ROWS, "sources")}
    body["sources"] = {name: body["sources"][name] for name in _ordered(body["sources"], agreed)}
    head = {key: getattr(parts[0].model, key) for key in ("title", "reference") if len(parts) == 1}
    merged: Data = {"format": FORMAT} | head | data | described | body
    warnings = [
        *steering.warnings,
        *(text for one in parts for text in one.model.warnings),
        *warnings,
        *suspicions.unmapped(parts, agreed, merged["source_correlations"]),
        *suspicions.apart(parts, merged),
    ]
    merged = {k: item for k, item in merged.items() if item and k not in ("inputs", "defaults")}
    return replace(document, data=merged, warnings=tuple(dict.fromkeys(warnings)))


def _check_names(parts: Sequence[Input]) -> None:
    owners: dict[str, Input] = {}
    for one in parts:
        for name in one.model.layout.groups:
            if owners.setdefault(name, one) is not one:
                cause = f"the measurement '{name}' is also in {owners[name].origin}"
                remedy = "Give one of them another name, with 'name' or 'measurements: {old: new}'."
                raise KeyedError(one.at or ("measurements", name), f"{cause}. {remedy}")


def _with_experiments(parts: Sequence[Input], data: Data) -> Iterator[Input]:
    """An input of several measurements that names no experiment is one, called like its file.

    Not so where the steering file correlates by experiment, since that would change the result.
    """
    said = (data.get("defaults", {}), *data.get("sources", {}).values())
    forms = [keys.get("correlation") for keys in said]
    by_experiment = any(isinstance(rho, dict) and "within" in rho for rho in forms)
    layouts = [one.model.layout for one in parts]
    taken = {name.casefold() for layout in layouts for name in layout.groups + layout.experiments}
    for i, (one, layout) in enumerate(zip(parts, layouts, strict=True)):
        named = layout.experiments != layout.groups
        if named or not one.at or 1 in (len(parts), len(layout.groups)):
            yield one
        elif by_experiment:
            cause = f"{one.origin} names no experiment, so each of its measurements counts as one"
            yield one.warned([f"{cause}. If they belong together, give it an 'experiment'"])
        else:
            name = Path(one.origin).stem
            name = f"{name} ({i + 1})" if name.casefold() in taken else name
            taken.add(name.casefold())
            rows = tuple(replace(m, experiment=name) for m in one.model.measurements)
            yield one.changed(measurements=rows)


def _body(parts: Sequence[Input], agreed: Agreed, data: Data) -> tuple[Data, list[str]]:
    """The measurements, the sources and what else the inputs bring, with warnings about them."""
    having: dict[str, list[tuple[Input, Source]]] = {}
    for one in parts:
        for source in one.model.sources:
            having.setdefault(source.name, []).append((one, source))
    everyone, sources, warnings = correlations.Everyone(parts), {}, list[str]()
    settled: dict[tuple[int, str], Source] = {}
    for name, listed in having.items():
        members = [(one, source) for one, source in listed if source.support.any()] or listed[:1]
        keys = settings.shared_keys(name, members, agreed.stated(name))
        keys.pop("between_inputs", None)
        if name != FIT_STATISTICS:
            if "correlation" not in keys:
                keys["correlation"] = correlations.correlation(name, members, everyone, agreed)
            warnings += correlations.doubts(name, members, keys, everyone)
            keys["direction"] = keys.get("direction") or settings.direction(members)
            keys["bin_correlation"], own = correlations.bin_correlation(name, members, agreed)
            for (one, _), source in zip(members, own, strict=True):
                settled[id(one), name] = replace(source, direction=keys["direction"] or "up")
        sources[name] = {key: item for key, item in keys.items() if item not in (None, "")}
    body: Data = {"measurements": {}, "fits": {}, "derived": {}, "sources": sources}
    constraints, links, derived = [], list[Any](), data.get("derived", {})
    for one in parts:
        own_sources = tuple(settled.get((id(one), s.name), s) for s in one.model.sources)
        written = to_dict(one.changed(sources=own_sources).model)
        for key in _ROWS:
            body[key] |= written.get(key, {})
        for name, text in written.get("derived", {}).items():
            if name not in derived and body["derived"].setdefault(name, text) != text:
                cause = f"the inputs derive '{name}' in two ways. State it under 'derived'."
                raise KeyedError(one.at, cause)
        constraints += written.get("constraints", [])
        links += written.get("source_correlations", [])
        for name, keys in written.get("sources", {}).items():
            for block in keys.get("blocks", ()):
                sources[name]["blocks"] = [*sources[name].get("blocks", ()), block]
    stated = data.get("source_correlations", [])
    body["derived"] |= derived
    body["constraints"] = list(dict.fromkeys([*words(data.get("constraints", ())), *constraints]))
    body["source_correlations"] = stated + suspicions.own_links(links, stated, having, warnings)
    return body, warnings


def _ordered(names: Data, agreed: Agreed) -> list[str]:
    """The sources in the order of the steering file, and then in that of the inputs."""
    keys = {name: agreed.keys_for(name) for name in names}
    for key in agreed.sources.keys() - {key for found in keys.values() for key in found}:
        remedy = near_miss(key, (name for name in names if name not in agreed.sources))
        cause = f"no input has a source '{key}', after renaming."
        raise KeyedError(("sources", key), cause + (remedy or " Map one to it."))
    rank = {key: i for i, key in enumerate(agreed.sources)}
    return sorted(names, key=lambda name: rank[keys[name][-1]] if keys[name] else len(rank))


def _place(steering: Document, parts: Sequence[Input], agreed: Agreed, path: KeyPath) -> str:
    """The file and the line that a key of the joined document came from."""
    document, rest = steering, list(path[2:])
    if path[:1] == ("sources",) and len(path) > 1:
        keys = agreed.keys_for(str(path[1]))
        stating = [key for key in keys if set(rest[:1]) <= agreed.sources[key].keys()]
        path = ("sources", *(stating or keys)[-1:], *rest * bool(keys))
        if rest and not stating and rest[0] in agreed.defaults:
            path = ("defaults", *rest)
    for one in parts if len(path) > 1 and path[0] in _ROWS else ():
        if typed := one.typed.get(str(path[1])):
            rest[1:2] = [one.mapped.get(str(source), source) for source in rest[1:2]]
            document, path = one.document, (path[0], typed, *rest)
            break
    return document.locate(path) if document.locate else "input"
