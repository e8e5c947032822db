"""Make a combination from a document in format 1."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

from hepblue.errors import InputError, KeyedError, near_miss, unknown
from hepblue.format1 import bins
from hepblue.format1.definition import FORMAT, INPUT
from hepblue.format1.document import Document
from hepblue.format1.entries import Listed, SourceBuilder
from hepblue.format1.slips import doubts, slips
from hepblue.model import Combination, Measurement, Observable
from hepblue.model.derive import as_correlation
from hepblue.model.parts import DEFAULT_OBSERVABLE, Axis, Variation, bin_name
from hepblue.model.validate import check_names, check_size

Data = dict[str, Any]


def build(document: Document) -> Combination:
    """Validate a document and make it a combination."""
    with document.located():
        data = INPUT.parse(document.data)
        with _blaming_what_was_typed(data):
            combination = _combination(data, document)
    object.__setattr__(combination, "warnings", (*combination.warnings, *doubts(combination)))
    data.pop("$schema", None)
    with suppress(TypeError):  # JSON cannot hold a function
        object.__setattr__(combination, "typed", json.dumps({"format": FORMAT, **data}))
    return combination


def draft(data: Data, document: Document) -> Combination:
    """A document, parsed into `data`, as an open combination: one input among several."""
    with document.located(), _blaming_what_was_typed(data):
        return _combination(data, document, open=True)


def _combination(data: Data, document: Document, open: bool = False) -> Combination:
    given = data["measurements"]
    used = {name: None for entry in given.values() for name in entry["uncertainties"]}
    check_size(sum(len(entry.get("values", [0])) for entry in given.values()), len(used))
    check_names("measurements", given)
    measurements: list[Measurement] = []
    binnings: dict[str, bins.Binning] = {}
    listed = [_listed(name, entry, measurements, binnings) for name, entry in given.items()]
    observables = _observables(data, binnings)
    builders = _builders(data, used, len(measurements), open)
    for one in listed:
        for name, entry in given[one.name]["uncertainties"].items():
            builders[name].add(one, entry)
    groups, all_bins = list(given), [o.name for o in observables if o.bin is not None]
    combination = Combination(
        measurements=tuple(measurements),
        sources=tuple(builder.source(groups, all_bins, open) for builder in builders.values()),
        observables=tuple(observables),
        title=data.get("title", ""),
        unit=data.get("unit", ""),
        reference=data.get("reference", ""),
        variations=tuple(_variation(*item) for item in data.get("variations", {}).items()),
        warnings=(*document.warnings, *(() if open else slips(data))),
        files=document.files,
        open=open,
    )
    for variation in combination.variations:
        try:
            combination.with_variation(variation.name)
        except InputError as error:
            raise KeyedError(("variations", variation.name), str(error)) from None
    if "drop_bins" in data:
        return combination.without(*bins.dropped(data["drop_bins"], binnings))
    return combination


def _listed(
    name: str, entry: Data, measurements: list[Measurement], binnings: dict[str, bins.Binning]
) -> Listed:
    """Append the model's measurements for one that the input lists."""
    path, start = ("measurements", name), len(measurements)
    observable = entry.get("observable", DEFAULT_OBSERVABLE)
    experiment, label = entry.get("experiment", name), entry.get("label", "")
    kind = entry.keys() & {"value", "values", "bins"}
    if kind == {"value"}:
        measurements.append(Measurement(name, entry["value"], observable, experiment, label))
        return Listed(name, start, [entry["value"]], [0], [])
    if kind != {"values", "bins"}:
        raise KeyedError(path, "give either a 'value', or 'values' together with 'bins'")
    values = entry["values"]
    present = [slot for slot, value in enumerate(values) if value is not None]
    if not present:
        raise KeyedError((*path, "values"), "there is no value. Give one, or leave it all out.")
    edges = bins.read_bins(entry["bins"], len(values), (*path, "bins"))
    binning, seen = binnings.setdefault(observable, bins.Binning()), set()
    for slot in present:
        suffix = bin_name(binning.add(edges[slot], name, (*path, "bins", slot)))
        if suffix in seen:
            raise KeyedError((*path, "bins", slot), f"the bin {suffix} is given twice. Keep one.")
        seen.add(suffix)
        measurements.append(
            Measurement(name + suffix, values[slot], observable + suffix, experiment, label, name)
        )
    return Listed(name, start, values, present, [bin_name(one) for one in edges])


def _observables(data: Data, binnings: dict[str, bins.Binning]) -> list[Observable]:
    described = data.get("observables", {})
    measured: dict[str, None] = {}
    for name, entry in data["measurements"].items():
        observable = entry.get("observable", DEFAULT_OBSERVABLE)
        measured[observable] = None
        if observable in binnings and "value" in entry:
            raise KeyedError(
                ("measurements", name),
                f"has one value, but other measurements of '{observable}' are binned. "
                "Give it bins, or an 'observable' of its own.",
            )
    for name in described.keys() - measured.keys():
        raise KeyedError(("observables", name), unknown("observable", name, measured))
    observables = []
    for name in measured:
        keys = described.get(name, {})
        unit, label = keys.get("unit", data.get("unit", "")), keys.get("label", "")
        if name not in binnings:
            observables.append(Observable(name, unit, label))
            continue
        axes = tuple(Axis(**axis) for axis in keys.get("axes", ()))
        for edges in binnings[name].bins:
            if axes and len(axes) != (count := 1 if isinstance(edges, str) else len(edges)):
                cause = f"lists {len(axes)} axes, but the bins have {count}"
                raise KeyedError(("observables", name, "axes"), cause)
            observables.append(Observable(name + bin_name(edges), unit, label, name, edges, axes))
    return observables


def _builders(
    data: Data, used: Mapping[str, None], count: int, open: bool
) -> dict[str, SourceBuilder]:
    declared, defaults = data.get("sources", {}), data.get("defaults", {})
    names = {**declared, **used}
    check_names("sources", () if open else names)
    for name in declared:
        if name not in used:
            remedy = near_miss(name, used.keys() - declared.keys()) or " Use it, or remove it."
            raise KeyedError(
                ("sources", name), f"source '{name}' is declared but used nowhere.{remedy}"
            )
    return {name: SourceBuilder(name, defaults | declared.get(name, {}), count) for name in names}


def _variation(name: str, keys: Data) -> Variation:
    def names(key: str) -> tuple[str, ...]:
        given = keys.get(key, ())
        return (given,) if isinstance(given, str) else tuple(given)

    correlations = keys.get("correlation", {}).items()
    return Variation(
        name,
        without=names("without"),
        without_sources=names("without_sources"),
        correlations=tuple((source, as_correlation(rho, source)) for source, rho in correlations),
        scalings=tuple(keys.get("scaling", {}).items()),
        factors=tuple(keys.get("factor", {}).items()),
    )


@contextmanager
def _blaming_what_was_typed(data: Data) -> Iterator[None]:
    """The model blames `sources.NAME`; the user may have typed that elsewhere, or not at all."""
    try:
        yield
    except KeyedError as error:
        if error.path[:1] != ("sources",) or len(error.path) < 2:
            raise
        name, rest, declared = str(error.path[1]), error.path[2:], data.get("sources", {})
        if rest and rest[0] in data.get("defaults", {}) and rest[0] not in declared.get(name, {}):
            raise KeyedError(("defaults", *rest), error.cause) from None
        if name in declared:
            raise
        user = next(
            m for m, entry in data["measurements"].items() if name in entry["uncertainties"]
        )
        path = ("measurements", user, "uncertainties", name)
        raise KeyedError(path, error.cause + near_miss(name, declared)) from None
