"""Tell the rows that sum up other rows from the sources, so that nothing counts twice."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hepblue.errors import listing
from hepblue.format1 import notation
from hepblue.model.parts import Array, is_statistical
from hepblue.readers.tables.grid import Cell
from hepblue.readers.tables.labels import Label

LOOSE = 0.1
"""A printed total may miss the sum of its parts by this fraction, and still be one."""

_LONGEST_RUN = 60
"""How many neighbours are tried as the parts of a subtotal."""


@dataclass(frozen=True)
class Sizes:
    """A row as absolute sizes by measurement, with half a unit of their last digits."""

    label: Label
    cell: Cell
    sizes: Array
    rounding: Array

    @property
    def statistical(self) -> bool:
        return is_statistical(self.label.words or self.label.name, "")


def size(entry: Any, value: float) -> float:
    """The size of a plain shift, or the average of an up and a down one."""
    if isinstance(entry, dict):
        return size(entry.get("size"), value) + size([entry.get("up"), entry.get("down")], value)
    if isinstance(entry, list):
        return sum(size(item, value) for item in entry) / max(len(entry), 1)
    return abs(notation.absolute(entry, value)) if entry else 0.0


def rounding_of(text: str) -> float:
    """Half a unit of the last digit of a printed number, as a fraction of it."""
    found = re.search(r"[1-9][0-9.,]{0,20}", text)
    return 0.5 / int(re.sub("[.,]", "", found[0])) if found else 0.0


def suspects(labels: Sequence[Label]) -> list[bool]:
    """Which labels may name a sum. Beside a single other systematic, 'syst' is a source."""
    systematics = sum(not is_statistical(label.name, "") for label in labels)
    return [label.is_total or (label.is_systematic and systematics > 2) for label in labels]


def find(rows: Sequence[Sizes], values: Array) -> tuple[set[str], list[str]]:
    """The names of the rows that are sums, and warnings."""
    suspected = suspects([row.label for row in rows])
    parts = [row for row, suspect in zip(rows, suspected, strict=True) if not suspect]
    sums: set[str] = set()
    warnings: list[str] = []
    # A 'syst' that is no sum is a part of the totals, and so is a total without parts of its own.
    pending = [(i, row) for i, row in enumerate(rows) if suspected[i]]
    pending.sort(key=lambda item: (item[1].label.is_total, not _kind(item[1].label)))
    with np.errstate(all="ignore"):
        for i, row in pending:
            known = {id(part) for part in parts}
            before, after = ([r for r in side if id(r) in known] for side in (rows[:i], rows[i:]))
            if _is_sum(row, before, after, values, warnings):
                sums.add(row.label.name)
            else:
                parts.append(row)
    return sums, warnings


def _kind(label: Label) -> str:
    """'stat' or 'syst' if a total says that it is of one kind only."""
    kinds = [kind for kind in ("stat", "sys") if re.search(rf"\b{kind}", label.words)]
    return kinds[0] if len(kinds) == 1 else ""


def _quadrature(parts: Sequence[Sizes]) -> Array:
    total: Array = np.sqrt(sum(part.sizes**2 for part in parts))
    return total


def _agrees(row: Sizes, parts: Sequence[Sizes]) -> bool:
    """Whether a row is the quadrature sum of the parts, within the rounding of them all."""
    total, given = _quadrature(parts), row.sizes > 0
    spread = np.sqrt(sum((part.sizes * part.rounding) ** 2 for part in parts))
    slack = row.rounding + 2 * spread / np.where(total > 0, total, 1)
    return bool((np.abs(row.sizes - total) <= np.minimum(slack, 2 * LOOSE * total))[given].all())


def _runs(before: Sequence[Sizes], after: Sequence[Sizes], least: int) -> Iterator[Sequence[Sizes]]:
    for side in (before[::-1], after):
        yield from (side[:n] for n in range(least, min(len(side), _LONGEST_RUN) + 1))


def _is_sum(
    row: Sizes, before: list[Sizes], after: list[Sizes], values: Array, warnings: list[str]
) -> bool:
    kind, name, others = _kind(row.label), row.label.name, before + after
    if kind:
        others = [other for other in others if other.statistical == (kind == "stat")]
    if not others:
        return False
    systematic = [other for other in others if not other.statistical] or others
    if not row.label.is_total:
        found = len(others) > 1 and row.sizes.any() and _agrees(row, others)
        if found:
            warnings.append(
                f"{row.cell.place}: '{name}' is the quadrature sum of {_names(others)}, and is "
                "left out. If it is a source, put an apostrophe before its name"
            )
        return bool(found)
    if any(_agrees(row, parts) for parts in (others, systematic, *_runs(before, after, 2))):
        return True
    total, given = _quadrature(others), row.sizes > 0
    miss = np.where(given, np.abs(row.sizes / total - 1), 0)
    i = int(np.argmax(miss))
    cause = (
        f"'{name}' has {row.sizes[i]:.4g} where the quadrature sum of {_names(others)} is "
        f"{total[i]:.4g}"
    )
    if miss[i] <= LOOSE / 2 or (miss[i] <= LOOSE and len(others) > 2):
        warnings.append(f"{row.cell.place}: {cause}. It is left out; check that no row is missing")
        return True
    if np.allclose((total * np.abs(values) / 100)[given], row.sizes[given], rtol=LOOSE, atol=0):
        cause += ". The sources look like percent without the sign: list them under '# percent:'"
    raise row.cell.fault(
        f"{cause}. To leave it out, add a line '# ignore: {name}'; to count it as a source, put "
        "an apostrophe before its name."
    )


def unnamed_sums(rows: Sequence[Sizes]) -> Iterator[str]:
    """A row that is the sum of all others, or of all other systematics, whatever it is called."""
    for group in (rows, [row for row in rows if not row.statistical]):
        if len(group) < 4:
            continue
        largest = max(group, key=lambda row: row.sizes.sum())
        others = [row for row in group if row is not largest]
        # One measurement, or one dominant part, would agree by chance too often.
        clear = len(largest.sizes) > 1 and (largest.sizes > 0).all()
        if clear and not largest.label.exact and _agrees(largest, others):
            yield (
                f"{largest.cell.place}: '{largest.label.name}' equals the quadrature sum of "
                f"{_names(others)}, and both count. If it is their total, add a line "
                f"'# ignore: {largest.label.name}'"
            )
            return


def _names(rows: Sequence[Sizes]) -> str:
    return listing((row.label.name for row in rows), 3)
