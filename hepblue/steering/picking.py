"""From an input's document to the rows that its entry takes, as the entry describes them."""

from dataclasses import dataclass, replace

import numpy as np

from hepblue.errors import KeyedError, KeyPath, listing
from hepblue.format1 import bins
from hepblue.format1.build import draft
from hepblue.format1.definition import INPUT
from hepblue.format1.document import Document
from hepblue.format1.rows import measured, words
from hepblue.model import Combination, Measurement, Observable, Source, derive
from hepblue.model.layout import Layout
from hepblue.model.observables import blaming
from hepblue.model.parts import Bin, bin_name, frozen
from hepblue.steering import algebra
from hepblue.steering.input import Data, Input


@dataclass(frozen=True)
class Slots:
    """Every row that the file has of the measurements, and which are rows of the model.

    A matrix that comes with the file is matched to all of them.
    """

    keys: list[Bin]
    taken: list[bool]


def taken(document: Document, origin: str, at: KeyPath, entry: Data) -> tuple[Input, Slots]:
    """The measurements that an entry picks, in its order, with its names, tags and bins."""
    with document.located():
        data = INPUT.parse(document.data)
        listed = data.get("measurements", {})
        edges = {
            name: bins.read_bins(m["bins"], len(m["values"]), ("measurements", name, "bins"))
            for name, m in listed.items()
            if "bins" in m and "values" in m
        }
        for name, own in edges.items():
            if "bins" in entry and len(set(own)) < len(own):  # they need only be told apart
                listed[name]["bins"] = [[float(slot)] for slot in range(len(own))]
        left = [key for key in ("variations", "subcombinations") if data.pop(key, None)]
        drop = data.pop("drop_bins", [])
        whole = draft(data, document)
        model = whole.without(bins.dropped(drop, whole.observables, whole.measurements))
    one = Input(model, replace(document, data=data), origin, at)
    one = one.warned(f"the {key} of {origin} are not taken over; state them anew" for key in left)
    one = _picked(one, entry, listed)
    names, slots, new = {m.name for m in one.model.measurements}, Slots([], []), []
    for group in one.model.layout.groups:
        values = listed.get(group, {}).get("values", [0])
        rows = iter(m.name in names for m in whole.measurements if m.group == group)
        present = [value is not None and next(rows) for value in values]
        slots.keys.extend(edges.get(group, [group]))
        slots.taken.extend(present)
        for key in {"bins", "axis_unit", "divide_by_width", "normalised"} & entry.keys():
            if not (group in edges or (key != "bins" and group in model.layout.fits)):
                raise KeyedError((*at, key), f"'{group}' has one value and no bins")
        if "bins" in entry:
            given = bins.read_bins(entry["bins"], len(values), (*at, "bins"))
            new += [edge for edge, there in zip(given, present, strict=True) if there]
            if len(set(given)) < len(given):
                raise KeyedError((*at, "bins"), "a bin is given twice. Keep one.")
    return _described(one, entry, new), slots


def _selected(model: Combination, given: str | list[str], at: KeyPath) -> list[str]:
    """The measurements that some words select, in the order of the words."""
    with blaming(at):
        return list(dict.fromkeys(g for word in words(given) for g in model.layout.named(word)))


def _portable(layout: Layout, source: Source) -> Source:
    """The source with correlations that depend on no name, experiment, tag or bin edge."""
    if source.correlation is not None and (
        source.same or not isinstance(source.correlation, float)
    ):
        source = replace(source, correlation=frozen(layout.of_groups.between(source)), same=())
    is_matrix = isinstance(source.bin_correlation, np.ndarray)
    return algebra.localised(layout, source) if is_matrix else source


def _picked(one: Input, entry: Data, listed: Data) -> Input:
    model, layout = one.model, one.model.layout
    sources = [_portable(layout, source) for source in model.sources]
    if "measurements" not in entry:
        return one.changed(sources=tuple(sources))
    groups = _selected(model, entry["measurements"], (*one.at, "measurements"))
    kept = layout.members(tuple(groups))
    named = {name for group in groups for name in listed.get(group, {}).get("uncertainties", ())}
    sources = [derive.restricted(source, layout, kept) for source in sources]
    sources = [source for source in sources if source.name in named or source.support.any()]
    left = {source.name for source in sources}
    return one.with_rows(
        [model.measurements[i] for i in kept],
        model.observables,
        sources=tuple(sources),
        source_correlations=tuple(
            link for link in model.source_correlations if {link.first, link.second} <= left
        ),
    )


def _described(one: Input, entry: Data, new_bins: list[Bin]) -> Input:
    model, groups = one.model, one.model.layout.groups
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
    rows, old = [], {o.spectrum or o.name: o for o in model.observables}
    described: dict[str, Observable] = {}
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
            new = old.get(m.quantity, Observable("", model.unit))
            new = replace(new, name=row.quantity, spectrum=None, chosen=False)
            if described.setdefault(row.quantity, new).unit != new.unit:
                cause = (
                    f"{one.origin} has several units. List it once for each, with 'measurements'."
                )
                raise KeyedError((*one.at, "observable"), cause)
        rows.append(row)
    observables = list(described.values()) or model.observables
    if new_bins:
        count = 1 if isinstance(new_bins[0], str) else len(new_bins[0])
        observables = [
            replace(o, axes=o.axes * (len(o.axes) == count), chosen=False) for o in observables
        ]
    sources = tuple(_rekeyed(source, names) for source in model.sources)
    unit = next(iter(described.values())).unit if "measures" in entry else model.unit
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
