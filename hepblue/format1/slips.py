"""Warnings about names that are probably mistyped, and about meanings that were only implied."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from hepblue.errors import listing, near_miss
from hepblue.model import Combination, Source, binning, sides
from hepblue.model.layout import Layout
from hepblue.model.parts import DEFAULT_OBSERVABLE, Bin

Data = dict[str, Any]


def slips(data: Data) -> Iterator[str]:
    """`data` is an input in canonical form."""
    given, declared = dict(data.get("measurements", {})), data.get("sources", {})
    for name, fit in data.get("fits", {}).items():
        parameters = fit["parameters"].items()
        sources = [p for p, keys in parameters if not ("observable" in keys or keys.get("free"))]
        sources += [
            s for keys in (fit, *fit["parameters"].values()) for s in keys.get("uncertainties", ())
        ]
        given[name] = {**fit, "measures": "", "uncertainties": dict.fromkeys(sources)}
    users = {source: name for name, m in reversed(given.items()) for source in m["uncertainties"]}
    linked = {name for row in data.get("source_correlations", ()) for name in row[:2]}
    undeclared = [source for source in users if source not in declared and source not in linked]
    if len(undeclared) * len(declared) <= 100_000:  # more are generated, and slow to compare
        for source in undeclared:
            own = given[users[source]]["uncertainties"]
            if hint := near_miss(source, (name for name in declared if name not in own)):
                yield (
                    f"source '{source}' of {users[source]} is not under 'sources', and counts "
                    f"as a source of its own.{hint}"
                )
    yield from _alike("source", undeclared)
    for key in ("observable", "experiment"):
        yield from _alike(key, dict.fromkeys(m[key] for m in given.values() if key in m))
    tags = [m.get("tags", {}) for m in given.values()]
    yield from _alike("tag", dict.fromkeys(f"{key}={x}" for own in tags for key, x in own.items()))
    unnamed = [name for name, m in given.items() if not m.keys() & {"observable", "measures"}]
    named = {m["observable"] for m in given.values() if "observable" in m}
    if unnamed and named and DEFAULT_OBSERVABLE not in named:
        yield (
            f"no 'observable' is given for {listing(unnamed)}, which so does not count as a "
            f"measurement of {listing(sorted(named), 3)}. Name its observable"
        )


def _alike(kind: str, names: Iterable[str]) -> Iterator[str]:
    seen: dict[str, str] = {}
    for name in names:
        # A separator between digits has a meaning: 1.1 is not 11.
        bare = re.sub(r"(?<![0-9])[ _.]|[ _.](?![0-9])", "", unicodedata.normalize("NFKC", name))
        if (other := seen.setdefault(bare.casefold(), name)) != name:
            yield f"'{other}' and '{name}' count as two {kind}s. If they are one, spell them alike"


def doubts(combination: Combination) -> Iterator[str]:
    """Defaults that change the result, and that may not be what was meant."""
    counts = [
        source.name
        for source in combination.sources
        if source.statistical and source.scaling == "relative" and "scaling" in source.implied
    ]
    if counts and len(combination.layout.measured) > len(combination.observables):
        yield (
            f"the statistical uncertainty {listing(counts)} is relative only because it is typed "
            "in percent. For counts that biases the result, and toys cannot see it. State its "
            "'scaling': poisson, constant or relative"
        )
    if twice := [s.name for s in combination.sources if signed_twice(combination.layout, s)]:
        yield (
            f"the correlation is negative just where the shifts differ in sign, for "
            f"{listing(twice)}: the two signs cancel. If the table gives each sign twice, keep it "
            "in one place, or add 'repeated_signs: true' to that input in a steering file"
        )
    if unequal := _across_unequal_bins(combination):
        yield (
            f"bins that overlap without being equal count as different bins in {listing(unequal)}, "
            "so the part that they share is not correlated as equal bins would be. If it matters, "
            "give the matrix over both measurements with 'blocks'"
        )
    turned = {s.name: rows for s in combination.sources if (rows := _turned(combination, s))}
    if turned:
        source, row = combination.source(next(iter(turned))), next(iter(turned.values()))[0]
        assert source.sides is not None
        up, down = source.sides[row]
        yield (
            f"up and down have the same sign in {listing(turned)}, and the direction matters: for "
            f"{combination.measurements[row].name} it is that of up ({up:g}), against that of the "
            f"difference from down ({down:g}). State 'direction: up' if they are mere sizes, or "
            "'direction: difference' if the signs are real"
        )


def signed_twice(layout: Layout, source: Source) -> bool:
    """Whether a correlation repeats the shifts' signs: in all, in an experiment or a spectrum."""
    if not (source.shifts < 0).any() or callable(source.correlation):
        return False
    stated = [source.bin_correlation, *(own for _, own in source.own_bin_correlations)]
    if not any(
        np.min(rho) < 0 for rho in (layout.of_groups.between(source), *stated) if rho is not None
    ):
        return False
    rho, opposed = layout.correlation(source), np.outer(source.shifts, source.shifts)
    negative, linked = (rho < 0) & (opposed != 0), rho * opposed != 0
    if not negative.any():
        return False
    repeats, others = negative & (opposed < 0), linked & (negative != (opposed < 0))
    for labels in (np.zeros_like(layout.group), layout.experiment, layout.group):
        inside = labels[:, None] == labels
        if {*labels[(repeats & inside).any(axis=1)]} - {*labels[(others & inside).any(axis=1)]}:
            return True
    return False


def _across_unequal_bins(combination: Combination) -> list[str]:
    """The sources that join different binnings, and are neither one shift nor spelt out there."""
    layout, shared = combination.layout, np.zeros((len(combination.values),) * 2, bool)
    spectra: dict[str, dict[int, Bin]] = {}
    for i, m in enumerate(() if layout.plain else combination.measurements):
        if m.bin is not None:
            spectra.setdefault(m.quantity, {})[i] = m.bin
    for rows in spectra.values():
        shared[np.ix_([*rows], [*rows])] = binning.overlap([*rows.values()], [*rows.values()])
    shared &= (layout.bin[:, None] != layout.bin) & (layout.group[:, None] != layout.group)
    return [
        source.name
        for source in (combination.sources if shared.any() else ())
        if not isinstance(source.bin_correlation, np.ndarray)
        and all(isinstance(groups, str) for groups, _ in source.own_bin_correlations)
        and not layout.moves_as_one(source)
        and layout.between(source)[shared & source.support & source.support[:, None]].any()
    ]


def _turned(combination: Combination, source: Source) -> list[int]:
    """The shifts that up - down would reverse, if that changes the covariance."""
    if "direction" not in source.implied or not (turned := sides.turned(source)).any():
        return []
    links = combination.layout.correlation(source)[np.ix_(turned, source.support & ~turned)]
    return [int(row) for row in np.flatnonzero(turned)[links.any(axis=1)]]
