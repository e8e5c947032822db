"""ROOT's histograms, graphs, vectors and matrices, from the members that uproot reads."""

import itertools
import re
from pathlib import Path
from typing import Any

import numpy as np

from hepblue.errors import InputError, listing, near_miss
from hepblue.format1 import notation
from hepblue.model.parts import Array
from hepblue.readers.grids import Key, Matrix
from hepblue.readers.root_objects.columns import Column, doubles, product, tidy_edges
from hepblue.readers.units import split_title

HISTOGRAM = r"TH[123][CSILFD]"
GRAPH = r"TGraph(Errors|AsymmErrors)?"
VECTOR = r"TVectorT<.*"
TH2 = r"TH2[CSILFD]"
MATRIX = r"TMatrixT(Sym)?<.*"
TREE = r"TTree|TNtupleD?|ROOT::.*RNTuple"
COLUMN = f"{HISTOGRAM}|{GRAPH}|{VECTOR}"


class Objects:
    """The objects of an open file, by their paths; of several cycles, the last."""

    def __init__(self, file: Any, path: Path) -> None:
        self._file, self.path = file, path
        self.classes: dict[str, str] = {
            name: file.classname_of(name) for name in file.keys(cycle=False)
        }

    def of_kind(self, kinds: str) -> list[str]:
        return [name for name, kind in self.classes.items() if re.fullmatch(kinds, kind)]

    def contents(self) -> str:
        named = (f"{name} ({kind})" for name, kind in self.classes.items() if kind != "TDirectory")
        return listing(named, 30) or "no objects"

    def where(self, name: str) -> str:
        return f"{self.path}:{name}"

    def get(self, name: str, kinds: str, wanted: str) -> Any:
        """An object whose class matches `kinds`, which `wanted` puts in words."""
        if name not in self.classes:
            hint = near_miss(name, self.classes)
            raise InputError(f"{self.path}: has no '{name}'.{hint} It has {self.contents()}.")
        if not re.fullmatch(kinds, self.classes[name]):
            raise InputError(f"{self.where(name)}: is a {self.classes[name]}, but must be {wanted}")
        return self._file.key(name).get()

    def column(self, name: str) -> Column:
        wanted = "a TH1, TH2, TH3, TGraph, TGraphErrors, TGraphAsymmErrors or TVectorD"
        item, where = self.get(name, COLUMN, wanted), self.where(name)
        if re.fullmatch(HISTOGRAM, self.classes[name]):
            return _histogram(item, where)
        if re.fullmatch(GRAPH, self.classes[name]):
            return _graph(item, where)
        numbers = doubles(item.member("fElements"), where).tolist()
        return Column(where, [None] * len(numbers), numbers)

    def matrix(self, name: str) -> Matrix:
        """The rows of a TH2 run along x."""
        item = self.get(name, f"{TH2}|{MATRIX}", "a TH2, TMatrixD or TMatrixDSym")
        where = self.where(name)
        if re.fullmatch(TH2, self.classes[name]):
            (rows, columns), numbers, _ = _contents(item, where)
            return Matrix(where, rows, columns, numbers)
        shape = item.member("fNrows"), item.member("fNcols")
        elements = doubles(item.member("fElements"), where)
        if len(elements) == shape[0] * shape[1]:
            numbers = elements.reshape(shape)
        else:  # a symmetric matrix is stored as its upper triangle
            numbers, upper = np.zeros(shape), np.triu_indices(shape[0])
            numbers[upper] = numbers.T[upper] = elements
        return Matrix(where, [None] * shape[0], [None] * shape[1], numbers)


def _text(raw: object, where: str) -> str:
    try:
        return notation.name(str(raw))
    except ValueError as error:
        raise InputError(f"{where}: {error}") from None


def title(item: Any, axis: int) -> str:
    """The title of a histogram's x, y or z axis."""
    return _text(item.member(f"f{'XYZ'[axis]}axis").member("fTitle"), item.member("fName"))


def axis_keys(axis: Any, where: str) -> list[Key]:
    """Labels, if the axis has any, and otherwise edges.

    Labels are stored in the order in which they were set, each with its bin as its unique ID.
    """
    count, stored = axis.member("fNbins"), list(axis.member("fLabels") or ())
    labels = {label.member("@fUniqueID"): _text(label, where) for label in stored}
    if len(labels) < len(stored) or 0 in labels:  # written without IDs, and so in order
        labels = {i + 1: _text(label, where) for i, label in enumerate(stored)}
    if any(labels.values()):
        return [labels.get(i + 1) or None for i in range(count)]
    return [(pair,) for pair in itertools.pairwise(tidy_edges(doubles(axis.edges(), where)))]


def _contents(item: Any, where: str) -> tuple[list[list[Key]], Array, Any]:
    """The keys of each axis, the contents, and the index that picks those bins from all.

    An axis that grew as labels came has spare bins at its end, which are left out.
    """
    numbers = doubles(item.values(), where)
    axes, kept = [axis_keys(axis, where) for axis in item.axes], []
    for a, keys in enumerate(axes):
        for i, key in enumerate(keys):
            if key is None and numbers.take(i, axis=a).any():
                raise InputError(
                    f"{where}: bin {i + 1} of its {'xyz'[a]} axis has contents but no label, "
                    "while other bins have one. Label it."
                )
        kept.append([i for i, key in enumerate(keys) if key is not None])
    index = np.ix_(*kept)
    return [[key for key in keys if key is not None] for keys in axes], numbers[index], index


def _histogram(item: Any, where: str) -> Column:
    axes, numbers, index = _contents(item, where)
    keys, errors = product(axes, where), None
    if len(item.member("fSumw2")):
        errors = doubles(item.errors(), where)[index].ravel().tolist()
    flow = np.count_nonzero(item.values(flow=True)) > np.count_nonzero(numbers)
    described = [split_title(title(item, a)) for a in range(len(axes))]
    return Column(
        where,
        keys,
        numbers.ravel().tolist(),
        errors,
        split_title(title(item, len(axes)))[1] if len(axes) < 3 else "",
        [{"name": name, "unit": unit} for name, unit in described],
        [f"{where} has underflow or overflow, which is left out"] if flow else [],
    )


def _bars(item: Any, axis: str, where: str) -> tuple[Array, Array] | None:
    """The lower and the upper error bars along 'X' or 'Y'."""
    for low, high in ((f"fE{axis}low", f"fE{axis}high"), (f"fE{axis}", f"fE{axis}")):
        if item.has_member(low):
            return doubles(item.member(low), where), doubles(item.member(high), where)
    return None


def _graph(item: Any, where: str) -> Column:
    x, y = (doubles(item.member(name), where) for name in ("fX", "fY"))
    keys: list[Key] = x.tolist()
    widths, bars, frame = (
        _bars(item, "X", where),
        _bars(item, "Y", where),
        item.member("fHistogram"),
    )
    if widths is not None and (widths[0] + widths[1] > 0).all():
        edges = tidy_edges(np.stack([x - widths[0], x + widths[1]], axis=1))
        keys = [(pair,) for pair in zip(edges[::2], edges[1::2], strict=True)]
    elif len(set(keys)) < len(keys):
        keys = [None] * len(keys)
    errors = None
    if bars is not None:
        sides = zip(bars[0].tolist(), bars[1].tolist(), strict=True)
        errors = [up if up == low else {"up": up, "down": -low} for low, up in sides]
    if frame is None:
        return Column(where, keys, y.tolist(), errors)
    marks = axis_keys(frame.axis(), where)
    if any(isinstance(mark, str) for mark in marks):
        places = np.searchsorted(frame.axis().edges(), x, side="right")
        keys = [[None, *marks, None][i] for i in places]
        if None in keys:
            raise InputError(f"{where}: point {keys.index(None)} has no label, while others have")
    name, unit = split_title(title(frame, 0))
    axes = [{"name": name, "unit": unit}]
    return Column(where, keys, y.tolist(), errors, split_title(title(frame, 1))[1], axes)
