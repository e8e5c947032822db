"""Warnings about inputs that are valid, but probably not what was meant."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from hepblue.errors import KeyedError, listing, near_miss
from hepblue.model import binning
from hepblue.model.observables import measured_bins
from hepblue.steering.input import Data, Input
from hepblue.steering.settings import Agreed, Members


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
            cause = f"source '{name}' of {one.origin} is not under 'sources'"
            yield f"{cause}, and counts as a source of its own.{hints[name]}"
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
            cause = f"nothing maps {listing(rest, 12)} of {one.origin}; each keeps its name"
            yield f"{cause}. To confirm that, list it under 'sources'"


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
            names = listing(sorted(o.name for o in one.model.observables), 3)
            cause = f"{one.origin} measures {names}, which no other input does"
            yield f"{cause}. If that is not meant, check its 'observable' and its bins"


def _meet(first: Input, second: Input) -> bool:
    a, b = (measured_bins(one.model.measurements) for one in (first, second))
    for name in first.quantities.keys() & second.quantities.keys():
        bins = [*a.get(name, ()), *b.get(name, ())]
        if name not in a or name not in b or len({np.shape(one) for one in bins}) > 1:
            return True
        same = binning.snapped(bins)
        if binning.overlap([same[x] for x in a[name]], [same[x] for x in b[name]]).any():
            return True
    return False
