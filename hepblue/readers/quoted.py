"""Measurements that are quoted in one piece, as in `ATLAS: 80.360 ± 0.016 GeV`, in format 1."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from hepblue.errors import InputError, KeyedError, KeyPath, listing, unknown
from hepblue.format1 import printed
from hepblue.format1.document import Document
from hepblue.format1.printed import TOTAL, Printed
from hepblue.model import Combination
from hepblue.model.parts import DEFAULT_OBSERVABLE
from hepblue.readers import shifts, units
from hepblue.readers.patterns import captured

Data = dict[str, Any]
Setting = TypeVar("Setting")

_INDEPENDENT = "uncertainties without a label are taken as independent"


def _keys(mapping: object) -> Data:
    """The entries of what is not yet validated, by keyword."""
    items = mapping.items() if isinstance(mapping, Mapping) else ()
    return {str(key).strip().casefold(): item for key, item in items}


def _names(mapping: object) -> Data:
    return dict(mapping) if isinstance(mapping, Mapping) else {}


def _with(mapping: object, **changes: Any) -> Data:
    kept = {k: v for k, v in _names(mapping).items() if str(k).strip().casefold() not in changes}
    return kept | changes


def in_unit(measurement: Printed, unit: str) -> Printed:
    """Raises ValueError if its own unit measures something else."""
    if measurement.unit in ("", unit):
        return measurement
    by = units.factor(measurement.unit, unit)
    if by is None:
        raise ValueError(
            f"is in {measurement.unit}, which cannot be converted to {unit}. Make the units agree."
        )
    entries = {name: shifts.scaled(entry, by) for name, entry in measurement.uncertainties.items()}
    return Printed(units.times(measurement.value, by), entries, unit, measurement.name)


def distinct_names(names: Sequence[str]) -> list[str]:
    """Measurements without a name, or with a common one as in 'm = 1.2 ± 0.3', are numbered."""
    counts = Counter(name.casefold() for name in names)
    return [
        name if name and counts[name.casefold()] == 1 else f"{name} ({i})" if name else f"x{i}"
        for i, name in enumerate(names, 1)
    ]


def as_input(document: Document) -> Document:
    """A list or a mapping that has nothing but such measurements needs no key above them."""
    data = document.data
    items = list(data.values()) if isinstance(data, Mapping) else data
    if not (isinstance(items, list) and items and all(isinstance(item, str) for item in items)):
        return document
    if not any(printed.has_uncertainty(item) or isinstance(data, list) for item in items):
        return document
    locate = document.locate
    return replace(
        document, data={"measurements": data}, locate=locate and (lambda k: locate(k[1:]))
    )


def _by_name(texts: list[Any]) -> Data:
    found = []
    for i, text in enumerate(texts):
        try:
            found.append(printed.parse(text))
        except ValueError as error:
            raise KeyedError(("measurements", i), str(error)) from None
    return dict(zip(distinct_names([one.name for one in found]), found, strict=True))


def expanded(document: Document) -> Document:
    """The document with each such measurement as a value and its uncertainties."""
    top = _keys(document.data)
    listed = top.get("measurements")
    with document.located():
        if isinstance(listed, list) and all(isinstance(item, str) for item in listed):
            listed = _by_name(listed)
    given = _names(listed)
    texts = {
        name: text
        for name, entry in given.items()
        if isinstance(text := entry, Printed)
        or (isinstance(text, str) and text)
        or printed.has_uncertainty(text := _keys(entry).get("value"))
    }
    if not texts:
        return document
    used = (name for entry in given.values() for name in _names(_keys(entry).get("uncertainties")))
    known = printed.spellings(map(str, [*used, *_names(top.get("sources"))]))
    observables, inferred, bare = _names(top.get("observables")), dict[str, str](), []
    with document.located():
        for name, text in texts.items():
            path: KeyPath = ("measurements", name)
            keys = _keys(given[name])
            observable = str(keys.get("measures") or keys.get("observable") or DEFAULT_OBSERVABLE)
            unit = _keys(observables.get(observable)).get("unit") or top.get("unit")
            try:
                found = printed.spelt_like(_parsed(text), known)
                if found.unit:
                    found = in_unit(found, str(unit or inferred.setdefault(observable, found.unit)))
                else:
                    bare.append((name, observable))
            except ValueError as error:
                raise KeyedError(path, str(error)) from None
            entries = _joined(found, _names(keys.get("uncertainties")), path)
            given[name] = _with(given[name], value=found.value, uncertainties=entries)
    data = _with(document.data, measurements=given)
    if len(set(inferred.values())) == 1 and all(o in inferred for _, o in bare):
        data = _with(data, unit=next(iter(inferred.values())))
    elif inferred:
        units_ = {o: _with(observables.get(o), unit=unit) for o, unit in inferred.items()}
        data = _with(data, observables=observables | units_)
    assumed = [
        f"{n} has no unit, and is taken to be in {inferred[o]}" for n, o in bare if o in inferred
    ]
    document = replace(document, data=data, warnings=(*document.warnings, *assumed))
    return document if "inputs" in top else independent_totals(document, texts)


def _parsed(text: str | Printed) -> Printed:
    found = printed.parse(text) if isinstance(text, str) else text
    if found.name and isinstance(text, str):
        raise ValueError(f"has '{found.name}' before its value. Remove that.")
    return found


def _joined(found: Printed, others: Data, path: KeyPath) -> Data:
    for name in found.uncertainties:
        if name in others or (others and printed.kind_of(name) == TOTAL):
            raise KeyedError(
                path,
                f"its {name} uncertainty would count twice, in the value and under "
                "'uncertainties'. Keep one; or if it is a further source, give it a label of its "
                "own, as in '1.5 ± 0.2 (fit)'.",
            )
    return found.uncertainties | others


def independent_totals(document: Document, names: Iterable[str]) -> Document:
    """Uncertainties without a label are no common source, unless a correlation says so."""
    top = _keys(document.data)
    totals = {
        name: source
        for name in names
        for source in top["measurements"][name]["uncertainties"]
        if printed.kind_of(source) == TOTAL
    }
    sources, source = _names(top.get("sources")), next(iter(totals.values()), "")
    if len(totals) < 2 or "correlation" in _keys(top.get("defaults")) | _keys(sources.get(source)):
        return document
    sources[source] = _with(sources.get(source), correlation=0.0)
    warning = (
        f"{_INDEPENDENT}: those of {listing(totals)}. They form the source '{source}': state its "
        f"correlation to confirm or change that, as with --correlation {source}=0"
    )
    data = _with(document.data, sources=sources)
    return replace(document, data=data, warnings=(*document.warnings, warning))


def by_source(settings: Mapping[str, Setting], names: Sequence[str]) -> dict[str, Setting]:
    """Settings by name, by another spelling or by pattern, as settings by name. A name wins."""
    named, matched, known = {}, dict[str, Setting](), printed.spellings(names)
    for word, setting in settings.items():
        if word in names or printed.kind_of(word) in known:
            named[word if word in names else known[printed.kind_of(word)]] = setting
        elif found := [name for name in names if captured(word, name) is not None]:
            matched |= dict.fromkeys(found, setting)
        else:
            raise InputError(unknown("source", word, names))
    return matched | named


def unassumed(warnings: Iterable[str]) -> tuple[str, ...]:
    """The warnings, once the correlation of the totals is stated."""
    return tuple(text for text in warnings if _INDEPENDENT not in text)


def with_correlation(combination: Combination, source: str, rho: float) -> Combination:
    if printed.kind_of(source) == TOTAL:
        combination = replace(combination, warnings=unassumed(combination.warnings))
    return combination.with_correlation(source, rho)
