"""Read and write the bins of a measurement."""

import itertools
import math
import re
from collections.abc import Sequence
from typing import Any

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
