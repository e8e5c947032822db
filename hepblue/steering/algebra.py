"""The signs of a source, and the sum of several."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hepblue.errors import KeyedError, KeyPath, listing
from hepblue.model import Source
from hepblue.model.layout import Layout
from hepblue.model.parts import Array, Scaling, frozen, is_statistical


def scalings(source: Source) -> set[Scaling]:
    """The scaling that a source has: as stated, or else each that its typing implies."""
    if "scaling" in source.implied or not source.support.any():
        return source.notations
    return {source.scaling}


def mixed(members: dict[str, Source]) -> str:
    """In words, how these sources differ in their scaling, if they do."""
    found = {scaling: name for name, s in members.items() for scaling in sorted(scalings(s))}
    return listing(f"'{name}' is {scaling}" for scaling, name in found.items()) * (len(found) > 1)


def multiplied(source: Source, factors: Array) -> Source:
    """The source with a factor on the shift of each row, and the same values."""
    sides = None if source.sides is None else frozen(source.sides * factors[:, None] + 0.0)
    return replace(source, shifts=frozen(source.shifts * factors + 0.0), sides=sides)


def signs_of(source: Source) -> Array:
    return np.where(source.shifts < 0, -1.0, 1.0)


def summed(layout: Layout, members: Sequence[Source], name: str, at: KeyPath) -> Source:
    """The sum in quadrature, not yet correlated. It is negative where no member is positive.

    It has the settings that the members share, and their scaling if they have one.
    """
    count = len(layout.values)
    for source in members:
        if source.rules:
            cause = f"'{source.name}' has a variance polynomial, which a sum would lose"
            raise KeyedError(at, f"{cause}. Leave it out, and give both one 'category'.")
    shifts = np.reshape([source.shifts for source in members], (-1, count))
    sizes = np.linalg.norm(shifts, axis=0)
    spreads = [s.shifts * s.precision for s in members if s.precision is not None]
    spread = np.linalg.norm(np.reshape(spreads, (-1, count)), axis=0)
    found = set().union(*map(scalings, members))
    categories = {source.category for source in members}
    category = categories.pop() if len(categories) == 1 else ""
    flags = {None if "statistical" in s.implied else s.statistical for s in members}
    flag = flags.pop() if len(flags) == 1 else None
    implied = {"symmetrise", "direction"} | ({"statistical"} if flag is None else set())
    if len(found) != 1 or all("scaling" in source.implied for source in members):
        implied.add("scaling")
    relative = found == {"relative"}
    return Source(
        name,
        frozen(np.where((shifts > 0).any(axis=0), sizes, -sizes) + 0.0),
        scaling=found.pop() if len(found) == 1 else "constant",
        category=category,
        statistical=is_statistical(name, category) if flag is None else flag,
        precision=frozen(spread / np.where(sizes > 0, sizes, 1)) if spreads else None,
        percent=in_percent(layout) if relative else None,
        implied=frozenset(implied),
    )


def in_percent(layout: Layout) -> np.ndarray:
    """The mark of a source that is in percent wherever it can be."""
    return frozen(np.column_stack([layout.values != 0] * 2), bool)
