"""A configuration file: which estimates are combined, and how their uncertainties are related."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from hepblue.errors import InputError, listing, unknown
from hepblue.format1.document import Document
from hepblue.model.expression import quoted
from hepblue.readers.convino.blocks import Blocks, Line
from hepblue.readers.convino.measurement import MeasurementFile, remarks
from hepblue.readers.text import Text

Data = dict[str, Any]

_BLOCKS = ("global", "inputs", "observables", "correlations", "uncertainty impacts")
_TERM = re.compile(r"\s*\(([^()&]*)(?:&([^():]*):([^():]*))?\)\s*([^+()\s][^+()]*)(?:\+|$)")
_FLAGS = {"true": True, "1": True, "false": False, "0": False}


def parse(text: Text) -> Document:
    """The input that a configuration and its measurement files make."""
    blocks = Blocks(text, _BLOCKS)
    differential, normalise = _switches(blocks)
    listed = blocks.numbered("inputs", "nFiles", "file")
    files = [MeasurementFile(line.file(line.text, blocks.folder)) for (line,) in listed]
    owners = _owners(files)
    observables = _observables(blocks, files, by_position=differential)
    data: Data = {}
    for file in files:
        file.add_to(data, {name: {"observable": observables[name]} for name in file.estimates})
    sources = data.get("sources", {})
    known = [name for file in files for name in file.sources]
    if pairs := _correlations(blocks, known, sources):
        data["source_correlations"] = pairs
    _group(blocks, known, sources)
    if normalise:
        data["derived"] = _normalised(list(dict.fromkeys(observables.values())))

    def locate(path: Sequence[str | int]) -> str:
        return owners.get(str(path[1]), text.origin) if len(path) > 1 else text.origin

    read = tuple(path for one in (blocks, *(file.blocks for file in files)) for path in one.files)
    return Document(data, locate, read, (*blocks.warnings, *remarks(files)))


def _normalised(names: Sequence[str]) -> Data:
    """Convino divides by the plain sum. Parentheses keep a long one from nesting too deep."""
    parts = (" + ".join(map(quoted, names[i : i + 100])) for i in range(0, len(names), 100))
    total = f"({') + ('.join(parts)})" if len(names) > 100 else next(parts)
    return {f"{name}_normalised": f"{quoted(name)} / ({total})" for name in names}


def _switches(blocks: Blocks) -> list[bool]:
    settings, found = blocks.settings("global"), []
    for key in ("isDifferential", "normalise", "normalisedInput"):
        line = settings.pop(key.lower(), Line("", "false"))
        if line.text.lower() not in _FLAGS:
            raise line.fault(f"{key} must be true or false, not '{line.text}'")
        found.append(_FLAGS[line.text.lower()])
    if found.pop():
        raise line.fault(
            "normalisedInput is not read, nor does Convino take it from a text file. Give the "
            "spectra before normalising, with 'normalise = true'."
        )
    blocks.unread(settings, "since [global] has only isDifferential and normalise")
    return found


def _owners(files: Sequence[MeasurementFile]) -> dict[str, str]:
    """The file of each name. Files of one name, in different folders, are numbered."""
    owners: dict[str, str] = {}
    for file in files:
        for name in (*file.estimates, *file.sources):
            if name in owners:
                raise InputError(
                    f"{file.origin}: '{name}' is also in {owners[name]}, and Convino needs every "
                    "name to be unique. Rename one, and relate uncertainties under [correlations]."
                )
            owners[name] = file.origin
    for i, file in enumerate(files):
        while file.name in owners:
            file.name += f"_{i}"
        owners[file.name] = file.origin
    return owners


def _terms(line: Line, kind: str, known: Sequence[str]) -> Iterator[str]:
    for name in filter(None, map(str.strip, line.text.split("+"))):
        if name not in known:
            raise line.fault(unknown(kind, name, known))
        yield name


def _observables(
    blocks: Blocks, files: Sequence[MeasurementFile], *, by_position: bool
) -> dict[str, str]:
    """What each estimate measures. The '+' here lists estimates, and is no sum."""
    estimates = [name for file in files for name in file.estimates]
    found: dict[str, str] = {}
    for observable, line in blocks.assignments("observables"):
        for name in _terms(line, "estimate", estimates):
            if found.setdefault(name, observable) != observable:
                raise line.fault(f"'{name}' already measures '{found[name]}'. List it once.")
    if by_position and not found:
        if len({len(file.estimates) for file in files}) > 1:
            raise InputError(
                f"{blocks.origin}: the files have different numbers of estimates. Say under "
                "[observables] which belong together."
            )
        for file in files:
            ordered = [name for name in file.fitted or file.shifts if name in file.estimates]
            found |= {name: f"comb_{i}" for i, name in enumerate(ordered)}
    alone = [name for name in estimates if name not in found]
    if taken := [name for name in alone if name in found.values()]:
        raise InputError(f"{blocks.origin}: list the estimate {taken[0]} under [observables].")
    if alone:
        blocks.warnings.append(
            f"{blocks.origin}: [observables] does not list {listing(alone)}, so each is an "
            "observable of its own"
        )
    return found | {name: name for name in alone}


def _correlations(blocks: Blocks, known: Sequence[str], sources: Data) -> list[list[Any]]:
    """`known` are all uncertainties, and `sources` those that have a prior."""
    pairs: dict[frozenset[str], list[Any]] = {}
    for first, line in blocks.assignments("correlations"):
        position, scanned = 0, 0
        while position < len(line.text):
            if not (term := _TERM.match(line.text, position)):
                raise line.fault(
                    f"cannot read '{line.text[position:][:40]}'. Write '(0.5) name' or "
                    "'(0.5 & 0 : 1) name', with '+' between several."
                )
            position, second = term.end(), term[4].strip()
            numbers = [line.number(field) for field in term.groups()[:3] if field is not None]
            for name in (first, second):
                if name not in known:
                    raise line.fault(unknown("uncertainty", name, known))
                if name not in sources and any(numbers):
                    raise line.fault(f"'{name}' is free, and has no prior to correlate. Remove it.")
            if first == second or max(map(abs, numbers)) > 1:
                raise line.fault(f"{first} and {second} must differ, with correlations in [-1, 1]")
            rho, *scan = numbers
            pair = [first, second, rho, *([sorted(scan)] if len(set(scan)) > 1 else [])]
            scanned += len(pair) > 3
            if (before := pairs.get(key := frozenset((first, second)), pair))[2:] != pair[2:]:
                blocks.warnings.append(
                    f"{line.where}: the correlation of {first} and {second} replaces the "
                    f"{before[2]:g} given earlier, as in Convino"
                )
            pairs[key] = pair
        if scanned > 1:
            blocks.warnings.append(
                f"{line.where}: 'scan' varies these correlations one by one; Convino moves those "
                "of one line together"
            )
    return [pair for pair in pairs.values() if pair[2] or len(pair) > 3]


def _group(blocks: Blocks, known: Sequence[str], sources: Data) -> None:
    """Impact groups become categories, of which a source has one."""
    for group, line in blocks.assignments("uncertainty impacts"):
        lost = []
        if "stat" in sources:
            sources["stat"]["category"] = "statistics"
        for name in _terms(line, "uncertainty", known):
            if name not in sources or sources[name].setdefault("category", group) != group:
                lost.append(name)
            elif "stat" in group.lower():
                sources[name]["statistical"] = False
        if lost:
            blocks.warnings.append(
                f"{line.where}: the category '{group}' is without {listing(lost)}: a source counts "
                "in the first group that lists it, and a free parameter is statistical"
            )
