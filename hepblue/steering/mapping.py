"""What an entry says of its sources: their notation, their signs and their common names."""

from dataclasses import replace

import numpy as np

from hepblue.errors import KeyedError
from hepblue.format1.rows import words
from hepblue.model import Source, sides
from hepblue.model.matrices import known, with_matrix
from hepblue.model.parts import frozen
from hepblue.readers.patterns import captured, matching
from hepblue.steering import algebra
from hepblue.steering.input import Data, Input
from hepblue.steering.matrices import covered_by


def _chosen(one: Input, entry: Data, key: str) -> list[str]:
    """The sources that a key lists, or all but a fit's nuisances for true."""
    if isinstance(given := entry.get(key, False), bool):
        return sorted(one.sources.keys() - one.nuisances) if given else []
    return matching(given, one.sources, "source", (*one.at, key))


def in_percent(one: Input, entry: Data) -> Input:
    """Read as percentages the shifts that lack the sign in the file."""
    sources, values, at = one.sources, one.model.values, (*one.at, "percent")
    for name in (chosen := _chosen(one, entry, "percent")):
        source = sources[name]
        if name in one.nuisances:
            raise KeyedError(at, f"'{name}' is a nuisance of a fit, and has no shifts to read so")
        for i in np.flatnonzero((values == 0) & (source.shifts != 0)):
            cause = f"'{name}' would be in percent of the zero of {one.model.measurements[i].name}"
            raise KeyedError(at, f"{cause}. Give it as an absolute number, or leave that row out.")
        marks = np.zeros((len(values), 2), bool) if source.percent is None else source.percent
        factors = np.where(marks, 1, values[:, None] / 100)
        source = replace(
            source,
            shifts=frozen(source.shifts * factors[:, 0] + 0.0),
            sides=None if source.sides is None else frozen(source.sides * factors),
            precision=None if source.precision is None else abs(source.precision * factors[:, 0]),
            percent=algebra.in_percent(one.model.layout),
        )
        shifts = sides.symmetrised(source, None, source.direction).shifts
        sources[name] = replace(source, shifts=shifts)
    return one.with_sources(sources.values()) if chosen else one


def counted_once(one: Input, entry: Data) -> Input:
    """Take out of the correlations the signs that they share with the shifts."""
    sources, layout = one.sources, one.model.layout
    for name in (chosen := _chosen(one, entry, "repeated_signs")):
        source, signs = sources[name], np.outer(*[algebra.signs_of(sources[name])] * 2)
        matrix = known(layout, source)
        if ((matrix < 0) & (signs < 0)).any():
            between = source.correlation if np.isnan(matrix).any() else None
            sources[name] = with_matrix(layout, source, matrix * signs, between)
    if chosen and sources == one.sources:
        cause = f"'repeated_signs' changes nothing: {one.origin} has no correlation that repeats"
        return one.warned([f"{cause} them. If one under 'sources' does, use 'positive' instead"])
    return one.with_sources(sources.values()) if chosen else one


def dropped_and_flipped(one: Input, entry: Data) -> Input:
    """A nuisance that is dropped is fixed at the mean of its prior."""
    if dropped := _chosen(one, entry, "drop"):
        rows = (  # no source may later take over the pull
            replace(m, nuisance=f"{m.nuisance} (fixed)") if m.nuisance in dropped else m
            for m in one.model.measurements
        )
        one = replace(one, model=one.model.without_source(dropped)).changed(measurements=(*rows,))
    if not (flipped := _chosen(one, entry, "flip")):
        return one
    links = list(one.model.source_correlations)
    for k, link in enumerate(links):
        if (link.first in flipped) != (link.second in flipped):
            scan = link.scan and (-link.scan[1], -link.scan[0])
            links[k] = replace(link, correlation=-link.correlation, scan=scan)
    minus, sources = -np.ones(len(one.model.values)), one.sources
    sources |= {name: algebra.multiplied(sources[name], minus) for name in flipped}
    return one.with_sources(sources.values(), source_correlations=tuple(links))


def planned(one: Input, entry: Data) -> tuple[dict[str, str], dict[str, str]]:
    """The new name of each source that a rule selects, and the last name of each in the file."""
    heirs = {name: name for name in one.sources}
    for name, declared in entry.get("matrices", {}).items():
        at = (*one.at, "matrices", name)
        covered = covered_by(name, declared, list(dict.fromkeys(heirs.values())), at)
        heirs = {old: name if now in covered else now for old, now in heirs.items()} | {name: name}
    names = list(dict.fromkeys(heirs.values()))
    dropped = matching(entry.get("drop", []), names, "source", (*one.at, "drop"))
    targets = _targets([name for name in names if name not in dropped], one, entry)
    return targets, {old: targets.get(now, now) for old, now in heirs.items() if now not in dropped}


def _targets(names: list[str], one: Input, entry: Data) -> dict[str, str]:
    """A full name wins over a pattern."""
    rules = [("rename", old, old, new) for old, new in entry.get("rename", {}).items()]
    for new, given in entry.get("merge", {}).items():
        rules += [("merge", new, old, new) for old in words(given)]
    targets: dict[str, str] = {}
    chosen: dict[str, tuple[str, str]] = {}
    for key, name, pattern, new in sorted(rules, key=lambda rule: rule[2] not in names):
        at = (*one.at, key, name)
        for source in matching(pattern, names, "source", at):
            exact = pattern == source
            target = new if exact else new.replace("*", captured(pattern, source) or "", 1)
            if source not in targets:
                targets[source], chosen[source] = target, (key, pattern)
            elif targets[source] != target and (exact or chosen[source][1] != source):
                raise KeyedError(
                    at,
                    f"'{source}' would become both '{targets[source]}' (by '{chosen[source][1]}') "
                    f"and '{target}' (by '{pattern}'). Name it in full in one of the two.",
                )
    for source, (key, _) in chosen.items():
        if key == "rename" and targets[source] in entry.get("merge", {}):
            cause = f"'{targets[source]}' is also made by 'merge'. List '{source}' there instead."
            raise KeyedError((*one.at, "rename"), cause)
    return targets


def renamed(one: Input, targets: dict[str, str], entry: Data) -> Input:
    """All at once, so that names can be swapped. The members of a sum stay apart for now."""
    groups: dict[str, list[Source]] = {}
    for name, source in one.sources.items():
        groups.setdefault(targets.get(name, name), []).append(source)
    links, names = one.model.source_correlations, dict[str, str]()
    whole = one.nuisances.union(*((link.first, link.second) for link in links))
    for new, members in groups.items():
        old = [source.name for source in members]
        key = "merge" if new in entry.get("merge", {}) else "rename"
        if len(old) > 1 and (key == "rename" or not targets.keys() >= {*old}):
            raise KeyedError(
                (*one.at, key),
                f"'{old[0]}' and '{old[1]}' would both be called '{new}'. To add them in "
                "quadrature, list both under 'merge'.",
            )
        if len(old) > 1 and (fixed := whole.intersection(old)):
            raise KeyedError(
                (*one.at, key, new),
                f"'{min(fixed)}' was fitted or is correlated with another source, which a sum "
                "would lose. Give the members one 'category' instead.",
            )
        names |= {name: new if len(old) == 1 else f"{new} ({name})" for name in old}
    at = (*one.at, "positive")
    positive = matching(entry.get("positive", []), targets | groups, "source", at)
    sums = {new: [names[s.name] for s in some] for new, some in groups.items() if len(some) > 1}
    one = replace(
        one,
        mapped={new: old for old, new in names.items() if old in targets},
        sums=sums,
        spelt=frozenset((*entry.get("rename", {}).values(), *entry.get("merge", ()))),
        positive=frozenset(name if name in groups else targets[name] for name in positive),
    )
    if not targets:
        return one
    rows = [replace(m, nuisance=names.get(m.nuisance, m.nuisance)) for m in one.model.measurements]
    links = tuple(replace(x, first=names[x.first], second=names[x.second]) for x in links)
    sources = (replace(source, name=names[name]) for name, source in one.sources.items())
    return one.with_sources(sources, measurements=tuple(rows), source_correlations=links)
