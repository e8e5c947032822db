"""Numbers that carry labels or bin edges, and how to line them up with other such numbers."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hepblue.errors import InputError, KeyedError, KeyPath, listing
from hepblue.format1.bins import SAME_EDGE
from hepblue.model.parts import Array, Bin, bin_name

Key = Bin | float | None
"""What marks a position: a label, bin edges, an index or a coordinate, or nothing."""


@dataclass(frozen=True)
class Matrix:
    """A matrix as a file has it, with NaN where it has no entry. `where` names it in messages."""

    where: str
    rows: Sequence[Key]
    columns: Sequence[Key]
    numbers: Array
    files: tuple[Path, ...] = ()

    def over(self, keys: Sequence[Key], needed: Sequence[bool], at: KeyPath) -> Array:
        """Square and whole, in the order of `keys`, with zeros for those that are not `needed`.

        `keys` are all the rows of the input's file, also those that are not taken from it.
        """
        rows, columns = (
            line_up(given, keys, needed, self.where) for given in (self.rows, self.columns)
        )
        numbers = self.numbers[np.ix_([i or 0 for i in rows], [j or 0 for j in columns])]
        numbers = np.where(np.outer(needed, needed), numbers, 0)
        if not np.triu(self.numbers, 1).any() or not np.tril(self.numbers, -1).any():
            numbers = np.where(numbers == 0, numbers.T, numbers)
        numbers = np.where(np.isnan(numbers), numbers.T, numbers)
        for i, j in np.argwhere(~np.isfinite(numbers)).tolist():
            cause = f"{self.where} has no number for ({shown(keys[i])}, {shown(keys[j])})"
            raise KeyedError(at, cause)
        return numbers


def shown(key: Key) -> str:
    if isinstance(key, tuple):
        return bin_name(key)
    return f"{key:.10g}" if isinstance(key, float) else str(key)


def check_distinct(names: Sequence[str], where: str) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(f"{where}: the name '{name}' is used twice. Rename one.")


def _same(given: Key, wanted: Key) -> bool:
    if isinstance(given, tuple) and isinstance(wanted, tuple):
        return len(given) == len(wanted) and all(
            max(abs(a - low), abs(b - high))
            <= min(SAME_EDGE * max(abs(low), abs(high)), (high - low) / 100)
            for (a, b), (low, high) in zip(given, wanted, strict=True)
        )
    for point, edges in ((given, wanted), (wanted, given)):
        if isinstance(point, float) and isinstance(edges, tuple):
            return len(edges) == 1 and edges[0][0] < point < edges[0][1]
    return shown(given) == shown(wanted)


def _counted(keys: Sequence[Key]) -> list[int] | None:
    """The positions, if the keys only count: indices from 0 or 1, or an axis of unit bins."""
    numbers = []
    for key in keys:
        if isinstance(key, tuple) and len(key) == 1 and key[0][1] - key[0][0] == 1:
            numbers.append(key[0][0])
        elif isinstance(key, float):
            numbers.append(key)
        else:
            return None
    first = min(numbers)
    if first not in (-0.5, 0, 0.5, 1) or sorted(numbers) != [first + i for i in range(len(keys))]:
        return None
    return np.argsort(numbers).tolist()  # type: ignore[no-any-return]


def line_up(
    given: Sequence[Key], wanted: Sequence[Key], needed: Sequence[bool], where: str
) -> list[int | None]:
    """For each wanted key its position among the given ones; None only where it is not needed.

    Labels and edges decide wherever both sides have them. Position decides only otherwise.
    """
    labelled = [any(isinstance(key, str) for key in keys) for keys in (given, wanted)]
    if len(set(given)) < len(given) and (
        twice := [key for key in given if key is not None and given.count(key) > 1]
    ):
        raise InputError(f"{where}: has '{shown(twice[0])}' twice. Keep one.")
    places = {key: i for i, key in enumerate(given) if key is not None}
    found: list[int | None] = []
    for key in wanted:
        hits = [places[key]] if key in places else [i for k, i in places.items() if _same(k, key)]
        found.append(hits[0] if len(hits) == 1 else None)
    missing = [
        key for key, i, need in zip(wanted, found, needed, strict=True) if need and i is None
    ]
    used = [i for i, need in zip(found, needed, strict=True) if need]
    if not missing and len(set(used)) == len(used):
        return found
    order = _counted(given) if given else None
    if order is None and (not places or None in wanted or labelled == [False, True]):
        order = list(range(len(given)))
    if order is None and labelled == [True, False] and _counted(wanted):
        order = list(range(len(given)))
    if order is None:
        raise InputError(
            f"{where}: has no entry for {listing(map(shown, missing or wanted))}. It has "
            f"{listing(map(shown, places))}; make the labels or the bin edges agree."
        )
    if len(order) == len(wanted):
        return list(order)
    if len(order) == sum(needed):
        remaining = iter(order)
        return [next(remaining) if need else None for need in needed]
    raise InputError(
        f"{where}: has {len(given)} entries for {len(wanted)} values, and no labels or bin edges "
        "by which to match them"
    )
