"""Make a combination from a document in format 1."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from hepblue.errors import InputError, KeyedError, KeyPath, near_miss
from hepblue.format1 import bins
from hepblue.format1.definition import FORMAT, INPUT
from hepblue.format1.document import Document
from hepblue.format1.entries import SourceBuilder, read_correlation
from hepblue.format1.fit_slips import fit_slips
from hepblue.format1.rows import Rows, read_derived, read_observables, read_rows, words
from hepblue.format1.slips import doubts, slips
from hepblue.format1.spelling import misspelt
from hepblue.model import Combination
from hepblue.model.layout import Layout
from hepblue.model.parts import (
    FIT_STATISTICS,
    Source,
    SourceCorrelation,
    Subcombination,
    Variation,
    frozen,
)
from hepblue.model.validate import check_names, check_size

Data = dict[str, Any]


def build(document: Document) -> Combination:
    """Validate a document and make it a combination."""
    with document.located():
        data = INPUT.parse(document.data)
        with _blaming_what_was_typed(data):
            combination = _combination(data, document)
    warnings = dict.fromkeys((*combination.warnings, *doubts(combination)))
    object.__setattr__(combination, "warnings", tuple(warnings))
    data.pop("$schema", None)
    object.__setattr__(combination, "typed", {"format": FORMAT, **data})
    return combination


def draft(data: Data, document: Document) -> Combination:
    """A document, parsed into `data`, as an open combination: one input among several."""
    with document.located(), _blaming_what_was_typed(data):
        return _combination(data, document, open=True)


def _combination(data: Data, document: Document, open: bool = False) -> Combination:
    rows = read_rows(data)
    measurements, observables = read_observables(data, rows, open)
    warnings = [warning for fit in rows.fits.values() for warning in fit.warnings]
    layout = Layout(measurements, observables)
    combination = Combination(
        measurements=measurements,
        sources=_sources(data, rows, layout, open),
        observables=observables,
        title=data.get("title", ""),
        unit=data.get("unit", ""),
        reference=data.get("reference", ""),
        variations=tuple(_variation(k, v, layout) for k, v in data.get("variations", {}).items()),
        warnings=(*document.warnings, *fit_slips(data), *warnings, *(() if open else slips(data))),
        files=document.files,
        constraints=words(data.get("constraints", ())),
        derived=read_derived(data),
        source_correlations=tuple(map(_source_correlation, data.get("source_correlations", ()))),
        subcombinations=tuple(_part(*item) for item in data.get("subcombinations", {}).items()),
        open=open,
    )
    for key, make in (
        ("variations", combination.with_variation),
        ("subcombinations", combination.subcombination),
    ):
        for name in data.get(key, ()):
            try:
                make(name)
            except InputError as error:
                raise KeyedError((key, name), str(error)) from None
    if not open:
        spelling = misspelt(combination, data.get("observables", {}))
        object.__setattr__(combination, "warnings", (*combination.warnings, *spelling))
    if "drop_bins" in data:
        return combination.without(*bins.dropped(data["drop_bins"], observables, measurements))
    return combination


def _sources(data: Data, rows: Rows, layout: Layout, open: bool) -> tuple[Source, ...]:
    declared, defaults = data.get("sources", {}), data.get("defaults", {})
    tabulated = {name: None for _, entries in rows.listed for name in entries}
    fitted = {name: None for fit in rows.fits.values() for name in fit.shifts}
    used = tabulated | fitted
    check_size(0, len(used))
    check_names("sources", () if open else declared | used)
    for name in declared:
        if name not in used:
            remedy = near_miss(name, used.keys() - declared.keys()) or " Use it, or remove it."
            raise KeyedError(
                ("sources", name), f"source '{name}' is declared but used nowhere.{remedy}"
            )
    # A nuisance is one shift of all bins. That goes without saying, unless a spectrum shares it.
    binned = {name for listed, entries in rows.listed if listed.bins for name in entries}
    builders = {}
    for name in declared | used:
        implied: Data = {}
        if name == FIT_STATISTICS and name in fitted:
            implied = {"correlation": 0.0, "statistical": True, "label": "Statistics of the fits"}
        if name in fitted and name not in binned and layout.bins:
            implied["bin_correlation"] = 1.0
        settings = defaults | implied | declared.get(name, {})
        if isinstance(settings.get("correlation"), list) and _fits_come_first(data):
            raise KeyedError(
                ("sources", name, "correlation"),
                "a matrix runs over the measurements and then the fits. List them in that order.",
            )
        builders[name] = SourceBuilder(name, settings, len(layout.values))
    for listed, entries in rows.listed:
        for name, entry in entries.items():
            builders[name].add(listed, entry)
        if fit := rows.fits.get(listed.name):
            for name, shifts in fit.shifts.items():
                own = 1.0 if name in binned else None
                builders[name].add_fitted(
                    listed, shifts, frozen(fit.statistics) if name == FIT_STATISTICS else own
                )
    return tuple(builder.source(layout, open) for builder in builders.values())


def _fits_come_first(data: Data) -> bool:
    return [key for key in data if key in ("fits", "measurements") and data[key]] == [
        "fits",
        "measurements",
    ]


def _source_correlation(row: list[Any]) -> SourceCorrelation:
    return SourceCorrelation(
        row[0], row[1], row[2], (min(row[3]), max(row[3])) if row[3:] else None
    )


def _part(name: str, given: Any) -> Subcombination:
    keys = given if isinstance(given, dict) else {"only": given}
    return Subcombination(
        name,
        words(keys.get("only", ())),
        words(keys.get("without", ())),
        keys.get("by", ""),
        keys.get("label", ""),
    )


def _variation(name: str, keys: Data, layout: Layout) -> Variation:
    try:
        given = keys.get("correlation", {}).items()
        correlations = [(source, read_correlation(rho, source, layout)) for source, rho in given]
    except KeyedError as error:
        raise KeyedError(("variations", name), str(error)) from None
    return Variation(
        name,
        without=words(keys.get("without", ())),
        without_sources=words(keys.get("without_sources", ())),
        correlations=tuple(correlations),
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
        places: list[KeyPath] = [
            (section, user, key, name)
            for section in ("measurements", "fits")
            for user, entry in data.get(section, {}).items()
            for key in ("uncertainties", "parameters")
            if name in entry.get(key, ())
        ]
        path = places[0] if places else ("fits",)
        raise KeyedError(path, error.cause + near_miss(name, declared)) from None
