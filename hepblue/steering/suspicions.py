"""Warnings about inputs that are valid, but probably not what was meant."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from hepblue.errors import KeyedError, listing, near_miss
from hepblue.model import binning
from hepblue.model.observables import measured_bins
from hepblue.readers.totals import totals
from hepblue.steering.input import Data, Input
from hepblue.steering.settings import Agreed, Members


def misread(one: Input, entry: Data) -> Iterator[str]:
    """Absolute errors far above values that cannot be zero, and a total among its parts."""
    layout, sources = one.model.layout, one.sources
    asked, reported = "percent" in entry, set()
    for group in (group for group in layout.groups if group not in layout.fits):
        rows = layout.members(group)
        values, shifts = layout.values[rows], {name: s.shifts[rows] for name, s in sources.items()}
        large = [name for name, u in shifts.items() if np.median(np.abs(u) - values) > 0]
        large = [name for name in large if sources[name].notations == {"constant"}]
        if large and (values > 0).all() and not asked:
            asked = True
            yield (
                f"{listing(large, 3)} of '{group}' in {one.origin}: the errors exceed the values. "
                "If they are in percent without the sign, add 'percent: true'; if not, "
                "'percent: false'"
            )
        for name, others in totals({name: u**2 for name, u in shifts.items()}):
            if name not in reported:
                reported.add(name)
                yield (
                    f"'{name}' of '{group}' in {one.origin} looks like the total of "
                    f"{listing(others, 3)}, and both are counted. If so, 'drop' one or the other"
                )


def unmapped(parts: Sequence[Input], agreed: Agreed, links: list[Any]) -> Iterator[str]:
    """Sources that the steering file does not know, and new names that nothing else has."""
    names = [dict.fromkeys(agreed.sums.get(name, name) for name in one.sources) for one in parts]
    everywhere = Counter(name for own in names for name in own)
    linked = {name for link in links for name in link[:2]}
    for one, own in zip(parts, names, strict=True):
        elsewhere = [name for name in (*agreed.sources, *everywhere) if name not in own]
        made = {*one.mapped, *one.sums}
        unknown = [name for name in own if not agreed.keys_for(name) and name not in linked]
        alone = [name for name in unknown if everywhere[name] == 1]
        hints = {name: near_miss(name, elsewhere) for name in alone[:100]}
        for name in (name for name, hint in hints.items() if hint):
            yield (
                f"source '{name}' of {one.origin} is not under 'sources', and counts as a "
                f"source of its own.{hints[name]}"
            )
        lonely = [  # a '*' under 'sources' confirms no name that was typed in full
            name
            for name in own
            if name in made and everywhere[name] == 1 and len(parts) > 1 and not hints.get(name)
            if name not in linked and agreed.keys_for(name) in ([], ["*"] * (name in one.spelt))
        ]
        if lonely:
            yield (
                f"{one.origin} renames sources to {listing(lonely, 12)}, which no other input has, "
                "so nothing is correlated with them. To confirm that, list them under 'sources'"
            )
        declared = one.document.data.get("sources", {}) if len(parts) == 1 else ()
        named = made.union(declared, one.nuisances)
        rest = [name for name in unknown if name not in named and not hints.get(name)]
        if rest and one.at:
            yield (
                f"nothing maps {listing(rest, 12)} of {one.origin}; each keeps its name. To "
                "confirm that, list it under 'sources'"
            )


def own_links(
    links: list[Any], stated: list[Any], having: Mapping[str, Members], warnings: list[str]
) -> list[Any]:
    """The inputs' `source_correlations` that the steering file does not state itself."""
    final = {frozenset(link[:2]): link for link in stated}
    kept = []
    for link in links:
        first, second, rho = link[:3]
        if (other := final.get(frozenset((first, second)))) is not None:
            if other[2] != rho:
                warnings.append(f"the correlation {rho:g} of '{first}' and '{second}' is replaced")
        elif len(having[first]) > 1 or len(having[second]) > 1:
            raise KeyedError(
                ("source_correlations",),
                f"an input correlates '{first}' with '{second}', which cannot decide it for the "
                "other inputs that have one of them. State the pair under 'source_correlations'.",
            )
        else:
            kept.append(link)
    return kept


def apart(parts: Sequence[Input], merged: Data) -> Iterator[str]:
    """An input that shares no observable with any other, where no expression could join them."""
    if merged["constraints"] or merged["derived"]:
        return
    for one in parts:
        others = [other for other in parts if other is not one]
        if others and one.model.observables and not any(_meet(one, other) for other in others):
            names = sorted(o.name for o in one.model.observables)
            yield (
                f"{one.origin} measures {listing(names, 3)}, which no other input does. If that is "
                "not meant, check its 'observable' and its bins"
            )


def _meet(first: Input, second: Input) -> bool:
    names = [{o.spectrum or o.name for o in one.model.observables} for one in (first, second)]
    a, b = (measured_bins(one.model.measurements) for one in (first, second))
    for name in names[0] & names[1]:
        bins = [*a.get(name, ()), *b.get(name, ())]
        if name not in a or name not in b or len({np.shape(one) for one in bins}) > 1:
            return True
        same = binning.snapped(bins)
        if binning.overlap([same[x] for x in a[name]], [same[x] for x in b[name]]).any():
            return True
    return False
