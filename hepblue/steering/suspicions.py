"""Warnings about inputs that are valid, but probably not what was meant."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from hepblue.errors import listing, near_miss
from hepblue.model.parts import is_statistical
from hepblue.steering.part import Part, Quoted, binned
from hepblue.steering.settings import Agreed

_SUM = re.compile(r"(?i)(?:(?:total|tot|sys|syst|systematics?|errors?|unc|uncertainty)[\W_]*)+")
_TOTAL = re.compile(r"(?i)(?:total|tot)[\W_]*(?:errors?|unc|uncertainty)?\W*")


def missing_percent(part: Part) -> Iterator[str]:
    """Absolute errors far above values that cannot be zero."""
    for m in part.measurements:
        values = np.array([m.values[slot] for slot in m.present])
        large = [
            source
            for source in m.shifts
            if np.median(np.abs(m.signed(source)[m.present]) - np.abs(values)) > 0
            and part.notations(source) == {"constant"}
        ]
        if large and (values > 0).all():
            yield (
                f"{listing(large, 3)} of '{m.name}' in {part.origin}: the errors exceed the "
                "values. If they are in percent without the sign, add 'percent: true'; if "
                "not, 'percent: false'"
            )
            return


def counted_twice(part: Part) -> Iterator[str]:
    """A source that is the sum in quadrature of the others, or that calls itself the total."""
    reported: set[str] = set()
    for m in part.measurements:
        for source, others in _totals(m):
            if source not in reported:
                reported.add(source)
                yield (
                    f"'{source}' of '{m.name}' in {part.origin} looks like the total of "
                    f"{listing(others, 3)}, and both are counted. If so, 'drop' one or the other"
                )


def _totals(m: Quoted) -> Iterator[tuple[str, list[str]]]:
    squares = {source: m.signed(source)[m.present] ** 2 for source in m.shifts}
    squares = {source: square for source, square in squares.items() if square.any()}
    systematic = [source for source in squares if not is_statistical(source, "")]
    groups = [(names, sum(squares[k] for k in names)) for names in (list(squares), systematic)]
    for source in systematic:
        named, own = bool(_SUM.fullmatch(source)), squares[source]
        if not named and len(m.present) < 3:
            continue  # a few numbers can agree by chance
        for names, total in groups:
            ratios = np.sqrt(np.abs(total - own)[own > 0] / own[own > 0])
            off = abs(np.median(ratios) - 1) / 6 if named and m.bins else abs(ratios - 1).max()
            alike = len(names) > 2 and off < 0.05
            if alike or (len(names) > 1 and _TOTAL.fullmatch(source)):
                yield source, [name for name in names if name != source]
                break


def unmapped(parts: Sequence[Part], agreed: Agreed) -> Iterator[str]:
    """Sources that the steering file does not know, and new names that resemble others."""
    everywhere = Counter(source for part in parts for source in part.sources)
    for part in parts:
        elsewhere = [name for name in (*agreed.sources, *everywhere) if name not in part.sources]
        unknown = [source for source in part.sources if not agreed.keys_for(source)]
        alone = [source for source in unknown if everywhere[source] == 1]
        hints = {source: near_miss(source, elsewhere) for source in alone[:100]}
        for source, hint in hints.items():
            if hint:
                yield (
                    f"source '{source}' of {part.origin} is not under 'sources', and counts as a "
                    f"source of its own.{hint}"
                )
        own = part.head.get("sources", {}) if len(parts) == 1 else ()
        rest = [k for k in unknown if not (k in part.typed or k in own or hints.get(k))]
        if rest and part.at:
            yield (
                f"nothing maps {listing(rest, 12)} of {part.origin}; each keeps its name. To "
                "confirm that, list it under 'sources'"
            )


def apart(parts: Sequence[Part]) -> Iterator[str]:
    """An input that shares no observable with any other."""
    slots = binned([m for part in parts for m in part.measurements])[1]
    measured = [
        {name for m in part.measurements for name in slots[m] or [m.observable]} for part in parts
    ]
    for part, own in zip(parts, measured, strict=True):
        others = set().union(*(names for names in measured if names is not own))
        if others and not own & others:
            yield (
                f"{part.origin} measures {listing(sorted(own), 3)}, which no other input does. If "
                "that is not meant, check its 'observable' and its bins"
            )
