"""Numbers that carry labels or bin edges, and how to line them up with other such numbers."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hepblue.errors import InputError, KeyedError, KeyPath, listing
from hepblue.format1.bins import SAME_EDGE
from hepblue.model.parts import Array, Bin, bin_name

Key = Bin | float | None
"""What marks a position: a label, bin edges, an index or a coordinate, or nothing."""

_INCLUSIVE = re.compile(r"(?i)tot|incl|comb|\b(sum|all)\b")


@dataclass(frozen=True)
class Matrix:
    """A matrix as a file has it, with NaN where it has no entry. `where` names it in messages.

    `picked` says that its input takes only some of the rows that have values.
    """

    where: str
    rows: Sequence[Key]
    columns: Sequence[Key]
    numbers: Array
    files: tuple[Path, ...] = ()
    warnings: tuple[str, ...] = ()
    picked: bool = False

    def over(
        self, keys: Sequence[Key], needed: Sequence[bool], at: KeyPath, normalised: bool = False
    ) -> Array:
        """Square and whole, in the order of `keys`, with zeros for those that are not `needed`.

        `keys` are all the rows of the input's file, also those that are not taken from it. The
        matrix of a normalised spectrum may lack the last of them, and then so does the result.
        """
        try:
            rows, columns = (
                line_up(given, keys, needed, self.where, self.picked)
                for given in (self.rows, self.columns)
            )
        except InputError as error:
            if not len(self.rows) == len(self.columns) == len(keys) - 1 or not all(needed):
                raise
            if normalised:
                return self.over(keys[:-1], needed[:-1], at)
            remedy = "If the spectrum is normalised and this lacks only its last row, add"
            raise InputError(f"{error} {remedy} 'normalised: true' to the input.") from None
        numbers = self.numbers[np.ix_([i or 0 for i in rows], [j or 0 for j in columns])]
        numbers = np.where(np.outer(needed, needed), numbers, 0)
        numbers = np.where(np.isnan(numbers), numbers.T, numbers)
        if not np.triu(self.numbers, 1).any() or not np.tril(self.numbers, -1).any():
            numbers = np.where(numbers == 0, numbers.T, numbers)
        for i, j in np.argwhere(~np.isfinite(numbers))[:1].tolist():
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


def _same_edge(a: float, b: float, width: float) -> bool:
    """Each edge has its own slack, so that a far one does not blur its partner."""
    slack = SAME_EDGE * min(abs(a), abs(b)) + 1e-12
    return a == b or abs(a - b) <= min(slack, width / 100)


def _same(given: Key, wanted: Key) -> bool:
    if isinstance(given, tuple) and isinstance(wanted, tuple):
        return len(given) == len(wanted) and all(
            _same_edge(a, low, high - low) and _same_edge(b, high, high - low)
            for (a, b), (low, high) in zip(given, wanted, strict=True)
        )
    for point, edges in ((given, wanted), (wanted, given)):
        if isinstance(point, float) and isinstance(edges, tuple):
            (low, high), *others = edges
            return not others and (low < point < high or low == point == high)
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
    first = min(numbers, default=None)
    if first not in (-0.5, 0, 0.5, 1) or sorted(numbers) != [first + i for i in range(len(keys))]:
        return None
    return np.argsort(numbers).tolist()  # type: ignore[no-any-return]


def _matches(given: Sequence[Key], wanted: Sequence[Key]) -> Iterator[int | None]:
    places = {key: i for i, key in enumerate(given) if key is not None}
    for key in wanted:
        hits = [places[key]] if key in places else [i for k, i in places.items() if _same(k, key)]
        yield hits[0] if len(hits) == 1 else None


def _in_step(given: Sequence[Key], wanted: Sequence[Key]) -> bool:
    """Whether they agree one by one, as do the bins of several spectra, even with 'W+, ' added."""
    return len(given) == len(wanted) and all(
        _same(a, b) or (isinstance(a, str) and shown(b) in a.split(", "))
        for a, b in zip(given, wanted, strict=True)
    )


def line_up(
    given: Sequence[Key],
    wanted: Sequence[Key],
    needed: Sequence[bool],
    where: str,
    picked: bool = False,
) -> list[int | None]:
    """For each wanted key its position among the given ones; None only where it is not needed.

    Labels and edges decide wherever both sides have them, and position otherwise. Numbers that
    count are coordinates only if they fit the whole table, whichever of its rows are needed.
    """
    if len(set(wanted)) < len(wanted) and _in_step(given, wanted):
        return list(range(len(given)))
    for key, count in Counter(given).items():
        if count > 1 and key is not None:
            raise InputError(f"{where}: has '{shown(key)}' twice. Keep one.")
    order = _counted(given)
    if order and len(order) == len(wanted) and None in _matches(given, wanted):
        return list(order)
    found = list(_matches(given, wanted))
    used = [i for i, need in zip(found, needed, strict=True) if need]
    indices = order and isinstance(given[0], float) and isinstance(wanted[0], tuple)
    stray = indices and len(set(found) - {None}) < len(given)
    if None not in used and len(set(used)) == len(used) and not stray:
        return found
    labelled = [any(isinstance(key, str) for key in keys) for keys in (given, wanted)]
    unmarked = set(given) <= {None} or None in wanted or labelled == [False, True]
    if order is None and not unmarked and not (labelled == [True, False] and _counted(wanted)):
        missing = [
            k for k, i, need in zip(wanted, found, needed, strict=True) if need and i is None
        ]
        raise InputError(
            f"{where}: has no entry for {listing(map(shown, missing or wanted))}. It has "
            f"{listing(map(shown, given))}; make the labels or the bin edges agree."
        )
    order = order or list(range(len(given)))
    if len(order) == len(wanted):
        return list(order)
    if len(order) == sum(needed) and not (picked and _skips_a_bin(wanted, needed)):
        remaining = iter(order)
        return [next(remaining) if need else None for need in needed]
    raise InputError(
        f"{where}: has {len(given)} entries for {len(wanted)} rows, and no labels or bin edges "
        "that say for which."
    )


def _skips_a_bin(keys: Sequence[Key], needed: Sequence[bool]) -> bool:
    """Whether a matrix for the needed rows could as well be one for the first rows."""
    last = max(i for i, need in enumerate(needed) if need)
    taken = [key for key, need in zip(keys, needed, strict=True) if need]

    def inclusive(key: Key) -> bool:
        if not isinstance(key, tuple):
            return bool(_INCLUSIVE.search(shown(key)))
        return any(
            all(low <= a and b <= high for (low, high), (a, b) in zip(key, other, strict=False))
            for other in taken
            if isinstance(other, tuple)
        )

    return not all(needed[i] or inclusive(keys[i]) for i in range(last))
