"""The measurements that an entry takes from its input, as the entry describes them."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import compress

import numpy as np

from hepblue.errors import KeyedError, KeyPath, listing
from hepblue.format1 import bins
from hepblue.format1.rows import measured, words
from hepblue.model import Combination, Measurement, Observable, Source, derive
from hepblue.model.layout import Layout
from hepblue.model.matrices import localised
from hepblue.model.observables import blaming
from hepblue.model.parts import Bin, bin_name, frozen
from hepblue.readers.drafts import Draft
from hepblue.steering.input import Data, Input


def _selected(model: Combination, given: str | list[str], at: KeyPath) -> list[str]:
    """The measurements that some words select, in the order of the words."""
    with blaming(at):
        return list(dict.fromkeys(g for word in words(given) for g in model.layout.named(word)))


def _portable(layout: Layout, source: Source) -> Source:
    """The source with correlations that depend on no name, experiment, tag or bin edge."""
    rho = source.correlation
    if rho is not None and (source.same or not isinstance(rho, float)):
        source = replace(source, correlation=frozen(layout.of_groups.between(source)), same=())
    is_matrix = isinstance(source.bin_correlation, np.ndarray)
    return localised(layout, source) if is_matrix else source


def picked(one: Input, entry: Data, draft: Draft) -> Input:
    """The measurements that an entry picks, in its order."""
    model, layout = one.model, one.model.layout
    sources = [_portable(layout, source) for source in model.sources]
    if "measurements" not in entry:
        return one.changed(sources=tuple(sources))
    groups = _selected(model, entry["measurements"], (*one.at, "measurements"))
    kept = layout.members(tuple(groups))
    named = {name for group in groups for name in draft.named[group]}
    sources = [derive.restricted(source, layout, kept) for source in sources]
    sources = [source for source in sources if source.name in named or source.support.any()]
    left, rows = {source.name for source in sources}, [model.measurements[i] for i in kept]
    links = tuple(link for link in model.source_correlations if {link.first, link.second} <= left)
    return one.with_rows(rows, model.observables, sources=(*sources,), source_correlations=links)


def _new_bins(one: Input, entry: Data, draft: Draft) -> Iterator[Bin]:
    for key in sorted({"bins", "axis_unit", "divide_by_width", "normalised"} & entry.keys()):
        for m in one.model.measurements:
            if key == "bins" if m.fit else m.bin is None:
                raise KeyedError((*one.at, key), f"'{m.group}' has one value and no bins")
    for group in one.model.layout.groups if "bins" in entry else ():
        given = bins.read_bins(entry["bins"], len(draft.slots[group]), (*one.at, "bins"))
        if len(set(given)) < len(given):
            raise KeyedError((*one.at, "bins"), "a bin is given twice. Keep one.")
        yield from compress(given, (there for _, there in draft.slots[group]))


def described(one: Input, entry: Data, draft: Draft) -> Input:
    """With the entry's names, labels, tags, observables and bins."""
    model, groups, new_bins = one.model, one.model.layout.groups, [*_new_bins(one, entry, draft)]
    for key in ("name", "label"):
        if key in entry and len(groups) != 1:
            raise KeyedError(
                (*one.at, key),
                f"is for one measurement, but {one.origin} has {listing(groups)}. Pick or rename "
                "them with 'measurements', label them with 'labels', or give them an 'experiment'.",
            )
    given = entry.get("measurements")
    renames = given if isinstance(given, dict) else {}
    names = {group: str(entry.get("name", renames.get(group, group))) for group in groups}
    if len(set(names.values())) < len(names):
        raise KeyedError((*one.at, "measurements"), "gives two measurements one name. Change one.")
    labels = _by_measurement(model, list(entry.get("labels", {}).items()), (*one.at, "labels"))
    tags = {
        key: dict.fromkeys(groups, values)
        if isinstance(values, str)
        else _by_measurement(
            model,
            [(word, value) for value, some in values.items() for word in words(some)],
            (*one.at, "tags", key),
        )
        for key, values in entry.get("tags", {}).items()
    }
    rows, named = [], dict[str, Observable]()
    for i, m in enumerate(model.measurements):
        own = {key: values[m.group] for key, values in tags.items() if m.group in values}
        row = replace(
            _renamed(m.with_bin(new_bins[i]) if new_bins else m, names[m.group]),
            label=entry.get("label", labels.get(m.group, m.label)),
            tags=tuple((dict(m.tags) | own).items()),
            normalised=entry.get("normalised", m.normalised) and m.bin is not None,
        )
        row = replace(row, experiment=entry.get("experiment", row.experiment))
        if entry.keys() & {"observable", "measures"} and not m.nuisance:
            row = _measuring(row, entry, one)
            new = one.quantities.get(m.quantity, Observable("", model.unit))
            new = replace(new, name=row.quantity, spectrum=None, chosen=False)
            if named.setdefault(row.quantity, new).unit != new.unit:
                cause = "has several units. List it once for each, with 'measurements'."
                raise KeyedError((*one.at, "observable"), f"{one.origin} {cause}")
        rows.append(row)
    observables = list(named.values()) or model.observables
    if new_bins:
        count = 1 if isinstance(new_bins[0], str) else len(new_bins[0])
        observables = [
            replace(o, axes=o.axes * (len(o.axes) == count), chosen=False) for o in observables
        ]
    sources = tuple(_rekeyed(source, names) for source in model.sources)
    unit = next(iter(named.values())).unit if "measures" in entry else model.unit
    one = one.with_rows(rows, observables, sources=sources, unit=unit)
    return replace(one, typed={new: old for old, new in names.items()})


def _by_measurement(
    model: Combination, rules: list[tuple[str, str]], at: KeyPath
) -> dict[str, str]:
    """What some words assign to the measurements. A full name wins over any other word."""
    found: dict[str, str] = {}
    full = {word for word, _ in rules if word in model.layout.groups}
    for word, value in rules:
        for group in _selected(model, word, at):
            if (word == group or group not in full) and found.setdefault(group, value) != value:
                cause = f"'{group}' would get both '{found[group]}' and '{value}'"
                raise KeyedError(at, f"{cause}. Name it in full in one of the two.")
    return found


def _measuring(m: Measurement, entry: Data, one: Input) -> Measurement:
    if m.fit and "measures" in entry:
        raise KeyedError((*one.at, "measures"), "is not for a fit, which measures observables")
    quantity, measures = measured(entry, one.at)
    suffix = "" if m.bin is None else bin_name(m.bin)
    return replace(m, observable=quantity + suffix, measures=measures)


def _renamed(m: Measurement, name: str) -> Measurement:
    return replace(
        m,
        name=name + m.name.removeprefix(m.group),
        experiment=name if m.experiment == m.group else m.experiment,
        spectrum=m.spectrum and name,
        fit=m.fit and name,
    )


def _rekeyed(source: Source, names: dict[str, str]) -> Source:
    own = (
        (names[key] if isinstance(key, str) else tuple(names[one] for one in key), block)
        for key, block in source.own_bin_correlations
    )
    return replace(source, own_bin_correlations=tuple(own))
