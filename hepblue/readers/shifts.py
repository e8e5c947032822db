"""Arithmetic on one shift in any canonical form of format 1, which keeps that form."""

from collections.abc import Callable
from typing import Any

import numpy as np

from hepblue.format1.notation import Amount, absolute, percent
from hepblue.model import sides
from hepblue.readers.units import times

_SIZES = ("size", "up", "down")
AMOUNTS = (*_SIZES, "shifts", "precision")
"""The keys of an entry that are in the unit of the value, or in percent of it."""


def amounts(shift: Any) -> list[Amount]:
    """Its one size, or its two sides."""
    return [shift[key] for key in _SIZES if key in shift] if isinstance(shift, dict) else [shift]


def _changed(shift: Any, change: Callable[[Amount], Amount], keys: tuple[str, ...]) -> Any:
    if isinstance(shift, list):
        return [_changed(item, change, keys) for item in shift]
    if isinstance(shift, dict):
        return {k: _changed(item, change, keys) if k in keys else item for k, item in shift.items()}
    return change(shift)


def plain_entry(entry: Any) -> Any:
    """An entry in its shortest form."""
    alone = isinstance(entry, dict) and list(entry) in (["size"], ["shifts"])
    return next(iter(entry.values())) if alone else entry


def signed(shift: Any, value: float, rule: str = "average") -> float:
    """The one absolute number that it stands for."""
    given = np.array([absolute(amount, value) for amount in amounts(shift)])
    return float(
        sides.signs(given, "up") * sides.sizes(given, rule) if given[1:].size else given[0]
    )


def in_percent(shift: Any) -> Any:
    """A shift or a whole entry, with the percent signs that the file left out."""
    return _changed(shift, lambda a: percent(a) if isinstance(a, int | float) else a, AMOUNTS)


def scaled(entry: Any, factor: float) -> Any:
    """A shift or a whole entry, for a value that is multiplied by a positive factor."""
    if isinstance(entry, list):
        return [scaled(item, factor) for item in entry]
    if not isinstance(entry, dict):
        return times(entry, factor) if isinstance(entry, int | float) else entry
    keys = {key: scaled(item, factor) if key in AMOUNTS else item for key, item in entry.items()}
    if "variance" in keys:
        a0, a1, a2 = keys["variance"]
        keys["variance"] = [times(times(a0, factor), factor), times(a1, factor), a2]
    if "covariance" in keys:
        keys["covariance"] = scaled(scaled(keys["covariance"], factor), factor)
    return keys
