"""Read and write the bins of a measurement."""

import itertools
import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from hepblue.errors import KeyedError, KeyPath, listing
from hepblue.format1 import notation
from hepblue.model.binning import SAME_EDGE, snapped
from hepblue.model.parts import Bin, Measurement, Observable, bin_name

__all__ = ["SAME_EDGE", "as_written", "dropped", "edge", "one_bin", "read_bins"]

_OPEN = re.compile(r"(?i)([-+\u2212]?) ?(?:\.?inf(?:inity|ty)?|\\infty|∞)")


def edge(raw: object) -> float | str:
    """An edge in canonical form: a number, or 'inf' or '-inf', since JSON has no infinity."""
    if isinstance(raw, str | float) and (found := _OPEN.fullmatch(str(raw).strip("$ "))):
        return "inf" if found[1] in ("", "+") else "-inf"
    return notation.number(raw)


def _is_edge(given: Any) -> bool:
    return isinstance(given, float) or given in ("inf", "-inf")


def one_bin(given: Any, path: KeyPath) -> Bin:
    """A bin from a label, [number] as a label, [low, high], or a list of those pairs."""
    if isinstance(given, list) and len(given) == 1 and isinstance(given[0], float):
        given = given[0]
    if not isinstance(given, list):
        return given if isinstance(given, str) else f"{given:.10g}"
    pairs = given if given and isinstance(given[0], list) else [given]
    if not all(
        isinstance(pair, list) and len(pair) == 2 and not isinstance(pair[1], list)
        for pair in pairs
    ):
        raise KeyedError(path, "a bin must be [low, high], a list of such pairs, or a label")
    pairs = [(float(low), float(high)) for low, high in pairs]
    for low, high in pairs:
        if low > high or low == high in (math.inf, -math.inf):
            raise KeyedError(path, f"the edges must increase, but {low:g} is above {high:g}")
    return tuple((low, high) for low, high in pairs)


def as_written(one: Bin | float | None) -> Any:
    """The inverse of `one_bin`. A bare number would be read as an edge."""
    if isinstance(one, tuple):
        pairs = [[edge(side) for side in pair] for pair in one]
        return pairs[0] if len(one) == 1 else pairs
    try:
        return [notation.number(one)]
    except ValueError:
        return str(one)


def read_bins(given: list[Any], count: int | None, path: KeyPath) -> list[Bin]:
    """The bins of a measurement with `count` values, or with as many as there are."""
    if all(map(_is_edge, given)):
        if count is not None and len(given) != count + 1:
            labels = ". For labels that are numbers, write [[0], [1]]." * (len(given) == count)
            cause = f"{count} values need {count + 1} edges, not {len(given)}{labels}"
            raise KeyedError(path, cause)
        given = [list(pair) for pair in itertools.pairwise(given)]
    elif count not in (None, len(given)):
        raise KeyedError(path, f"there are {count} values but {len(given)} bins")
    return [one_bin(item, (*path, i)) for i, item in enumerate(given)]


class Binning:
    """The bins of one spectrum: the union of those of its measurements."""

    def __init__(self) -> None:
        self._owners: dict[Bin, str] = {}
        self._edges: Any = None

    @property
    def bins(self) -> list[Bin]:
        """Edges in increasing order; labels as they came."""
        return list(self._owners) if self._edges is None else sorted(self._owners)

    def find(self, wanted: Bin) -> Bin | None:
        """The known bin that is the same as this one."""
        if wanted in self._owners:
            return wanted
        if isinstance(wanted, str) or self._edges is None or len(wanted) != self._edges.shape[1]:
            return None
        widths = np.diff(wanted)
        slack = SAME_EDGE * np.abs(wanted).max(axis=1, keepdims=True)
        slack = np.where(widths > 0, np.minimum(slack, widths / 100), slack)
        same = (np.abs(self._edges - wanted) <= slack).all(axis=(1, 2))
        return list(self._owners)[same.argmax()] if same.any() else None

    def add(self, new: Bin, owner: str, path: KeyPath) -> Bin:
        """Take in one bin of a measurement, and return it as the spectrum knows it."""
        if (known := self.find(new)) is not None:
            return known
        first = next(iter(self._owners), new)
        clash = None
        if type(first) is not type(new) or (isinstance(new, tuple) and len(new) != len(first)):
            clash = first
        elif self._edges is not None:
            clash = self._overlapping(np.array(new))
        if clash is not None:
            raise KeyedError(
                path,
                f"the bin {bin_name(new)} of {owner} does not match the bin {bin_name(clash)} of "
                f"{self._owners[clash]}. Bins must be equal or apart: rebin, or check the units.",
            )
        self._owners[new] = owner
        if not isinstance(new, str):
            edges = np.array([new])
            self._edges = edges if self._edges is None else np.concatenate([self._edges, edges])
        return new

    def _overlapping(self, new: Any) -> Bin | None:
        slack = np.minimum(SAME_EDGE * np.abs(new).max(axis=1), np.diff(new)[:, 0] / 100)
        low, high = self._edges[..., 0], self._edges[..., 1]
        inside = (low < new[:, 1] - slack) & (high > new[:, 0] + slack)
        hits = (inside | (self._edges == new).all(axis=2)).all(axis=1)
        return list(self._owners)[hits.argmax()] if hits.any() else None


def dropped(
    given: list[Any], observables: Sequence[Observable], measurements: Sequence[Measurement] = ()
) -> list[str]:
    """The names of the bins that `drop_bins` means: those of the result, or measured ones."""
    spectra: dict[str, list[Bin]] = {}
    for o in observables:
        if o.spectrum and o.bin is not None:
            spectra.setdefault(o.spectrum, []).append(o.bin)
    names = []
    for i, item in enumerate(given):
        wanted, found = one_bin(item, ("drop_bins", i)), []
        end = {"first": 0, "last": -1}.get(str(wanted).casefold())
        for spectrum, bins in spectra.items():
            measured = [m.bin for m in measurements if m.bin and m.quantity == spectrum]
            one = snapped([*bins, *measured, wanted])[wanted]
            if one in bins or one in measured:
                found.append(spectrum + bin_name(one))
            elif end is not None:
                found.append(spectrum + bin_name(bins[end]))
        if not found:
            known = listing(bin_name(one) for bins in spectra.values() for one in bins)
            raise KeyedError(
                ("drop_bins", i),
                f"there is no bin {bin_name(wanted)}. Give first, last, or a list of [low, high]; "
                f"the input has {known or 'no bins'}.",
            )
        names += found
    return names


def dropped_from(given: list[Any], binnings: dict[str, Binning]) -> list[str]:
    """The names of the observables that `drop_bins` means."""
    names = []
    for i, item in enumerate(given):
        wanted, found = one_bin(item, ("drop_bins", i)), []
        end = {"first": 0, "last": -1}.get(str(wanted).casefold())
        for spectrum, binning in binnings.items():
            edges = binning.find(wanted)
            if edges is None and end is not None:
                edges = binning.bins[end]
            if edges is not None:
                found.append(spectrum + bin_name(edges))
        if not found:
            known = listing(bin_name(b) for binning in binnings.values() for b in binning.bins)
            raise KeyedError(
                ("drop_bins", i),
                f"there is no bin {bin_name(wanted)}. Give first, last, or a list of [low, high]; "
                f"the input has {known or 'no bins'}.",
            )
        names += found
    return names
