"""A histogram, a graph, a vector or a branch, as numbers with what marks each of them."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hepblue import limits
from hepblue.errors import InputError
from hepblue.model.parts import Array
from hepblue.readers.grids import Key, line_up


@dataclass(frozen=True)
class Column:
    """`errors` are its own error bars as shifts of format 1, if it has any."""

    where: str
    keys: Sequence[Key]
    numbers: Sequence[Any]
    errors: Sequence[Any] | None = None
    unit: str = ""
    axes: Sequence[dict[str, str]] = ()
    warnings: Sequence[str] = field(default=())

    @property
    def labelled(self) -> bool:
        return any(isinstance(key, str) for key in self.keys)

    def along(self, keys: Sequence[Key], needed: Sequence[bool], errors: bool = False) -> list[Any]:
        """Its numbers, or its error bars, in the order of other keys."""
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
    if array.dtype.kind == "f" and array.dtype.itemsize == 4:
        array = array.astype(np.float32).astype(str)
    return array.astype(np.float64)


def tidy_edges(edges: Array) -> list[float]:
    """Without the noise that computing them leaves, such as 1e-17 for zero."""
    scale = np.abs(edges).max(initial=0)
    return [0.0 if abs(x) < 1e-14 * scale else float(f"{x:.13g}") for x in edges.ravel().tolist()]


def product(axes: list[list[Key]], where: str) -> list[Key]:
    """The key of each bin of a histogram, with the last axis running fastest."""
    if np.prod([len(keys) for keys in axes]) > limits.MEASUREMENTS:
        raise InputError(f"{where}: has more bins than the limit of {limits.MEASUREMENTS}")
    if len(axes) == 1:
        return axes[0]
    cells: list[Any] = list(itertools.product(*axes))
    if any(isinstance(key, str) for key in cells[0]):
        raise InputError(f"{where}: has labels on one of several axes. Is it a 'grid'?")
    return [sum(cell, ()) for cell in cells]
