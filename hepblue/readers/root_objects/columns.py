"""A histogram, a graph, a vector or a branch, as numbers with what marks each of them."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hepblue import limits
from hepblue.errors import InputError
from hepblue.model.parts import Array
from hepblue.readers.grids import Key, line_up

_AT_ONCE = 2**16  # as text, a number takes 128 bytes


@dataclass(frozen=True)
class Column:
    """`errors` are its own error bars as shifts of format 1, if it has any.

    They are not `stated` if they only follow from the contents. To use them gives the warning
    `doubt` or the error `refusal`.
    """

    where: str
    keys: Sequence[Key]
    numbers: Sequence[Any]
    errors: Sequence[Any] | None = None
    unit: str = ""
    axes: Sequence[dict[str, str]] = ()
    warnings: Sequence[str] = field(default=())
    stated: bool = True
    doubt: str = ""
    refusal: str = ""

    @property
    def labelled(self) -> bool:
        return any(isinstance(key, str) for key in self.keys)

    def along(self, keys: Sequence[Key], needed: Sequence[bool], errors: bool = False) -> list[Any]:
        """Its numbers, or its error bars, in the order of other keys."""
        if errors and self.refusal:
            raise InputError(self.refusal)
        items = self.errors if errors else self.numbers
        if items is None:
            raise InputError(f"{self.where}: has no error bars. Name it under 'shifts' instead.")
        return [
            0.0 if i is None else items[i] for i in line_up(self.keys, keys, needed, self.where)
        ]


@dataclass(frozen=True)
class Shelf:
    """Columns by name: the objects of a file, the branches of a tree or the rows of a grid."""

    kind: str
    names: Sequence[str]
    column: Callable[[str], Column]


def doubles(numbers: Any, where: str) -> Array:
    """In double precision. A float that was set to 95.1 gives 95.1, not 95.09999847."""
    array = np.asarray(numbers)
    if array.size > limits.VALUES:
        raise InputError(f"{where}: has more than the limit of {limits.VALUES} values")
    wide = array.astype(np.float64, order="C")
    if array.dtype.kind == "f" and array.dtype.itemsize == 4:
        flat = wide.reshape(-1)
        for start in range(0, flat.size, _AT_ONCE):
            part = flat[start : start + _AT_ONCE]
            filled = part != 0
            part[filled] = part[filled].astype(np.float32).astype(str).astype(np.float64)
    return wide


def tidy_edges(edges: Array) -> list[float]:
    """Without the noise that computing them leaves, such as 1e-17 for zero.

    Noise is small beside the next edge too: an edge of 1e30 does not make noise of the others.
    """
    sizes = np.abs(edges)
    others = np.sort(sizes)[1:]
    if len(others) and sizes.min() < min(1e-11 * others[0], 1e-14 * others[-1], 1e-6):
        edges = np.where(sizes == sizes.min(), 0.0, edges)
    return [float(f"{x:.13g}") for x in edges.tolist()]


def edges_around(x: Array, below: Array, above: Array) -> list[tuple[float, float]] | None:
    """The ends of a graph's error bars, or None if a far edge has rounded its partner away."""
    narrowest = min((below + above).min(initial=np.inf), 1e3)
    pairs = []
    for centre, down, up in zip(x.tolist(), below.tolist(), above.tolist(), strict=True):
        ends = []
        for step in (-down, up):
            edge = centre + step
            if math.isfinite(edge):
                noise = 1e-15 * max(abs(centre), abs(step), 1e-300)
                if noise > 1e-7 * abs(edge) and noise > 1e-6 * narrowest:
                    return None
                edge = round(edge, -math.ceil(math.log10(10 * noise))) + 0.0
            ends.append(float(f"{edge:.13g}"))
        pairs.append((ends[0], ends[1]))
    return pairs


def check_bins(count: int, where: str) -> None:
    if count > limits.MEASUREMENTS:
        raise InputError(f"{where}: has more bins than the limit of {limits.MEASUREMENTS}")


def product(axes: list[list[Key]], where: str) -> list[Key]:
    """The key of each bin of a histogram, with the last axis running fastest."""
    check_bins(math.prod(map(len, axes)), where)
    if len(axes) == 1:
        return axes[0]
    cells: list[Any] = list(itertools.product(*axes))
    if any(isinstance(key, str) for key in cells[0]):
        raise InputError(f"{where}: has labels on one of several axes. Is it a 'grid'?")
    return [sum(cell, ()) for cell in cells]
