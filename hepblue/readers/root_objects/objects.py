"""ROOT's histograms, graphs, vectors and matrices, from the members that uproot reads."""

import itertools
import math
import re
from typing import Any

import numpy as np

from hepblue.errors import InputError
from hepblue.format1 import notation
from hepblue.model.parts import Array
from hepblue.readers.grids import Key, Matrix
from hepblue.readers.root_objects.catalogue import Catalogue
from hepblue.readers.root_objects.columns import (
    Column,
    check_bins,
    doubles,
    edges_around,
    product,
    tidy_edges,
)
from hepblue.readers.units import split_title

HISTOGRAM = r"TH[123][CSILFD]"
GRAPH = r"TGraph(Errors|AsymmErrors)?"
VECTOR = r"TVectorT<.*"
TH2 = r"TH2[CSILFD]"
MATRIX = r"TMatrixT(Sym)?<.*"
COLUMN = f"{HISTOGRAM}|{GRAPH}|{VECTOR}"
DOWNLOADED = re.compile(r"(?:(.*)/)?(Hist|Graph)([123])D_y([0-9]{1,9})")
"""The name of a variable's values in HEPData's ROOT download."""


class Objects(Catalogue):
    """The objects of an open file as columns and matrices."""

    def column(self, name: str) -> Column:
        wanted = "a TH1, TH2, TH3, TGraph, TGraphErrors, TGraphAsymmErrors or TVectorD"
        item, where = self.get(name, COLUMN, wanted), self.where(name)
        with self.understood(name):
            if re.fullmatch(HISTOGRAM, self.classes[name]):
                return _histogram(item, where, DOWNLOADED.fullmatch(name))
            if re.fullmatch(GRAPH, self.classes[name]):
                return _graph(item, where)
            check_bins(len(item.member("fElements")), where)
            numbers = doubles(item.member("fElements"), where).tolist()
        return Column(where, [None] * len(numbers), numbers)

    def matrix(self, name: str) -> Matrix:
        """The rows of a TH2 run along x."""
        key = self.key(name, f"{TH2}|{MATRIX}", "a TH2, TMatrixD or TMatrixDSym")
        kind, where = self.classes[name], self.where(name)
        with self.understood(name):
            if re.fullmatch(TH2, kind):
                item = key.get()
                check_bins(max(axis.member("fNbins") for axis in item.axes), where)
                (rows, columns), numbers, _ = _contents(item, where)
                return Matrix(where, rows, columns, numbers)
            if kind == "TMatrixTSym<float>":
                elements = np.frombuffer(self.single_triangle(name), ">f4")
            else:
                elements = (item := key.get()).member("fElements")
            if "Sym" in kind:
                return _symmetric(doubles(elements, where), where)
            shape = item.member("fNrows"), item.member("fNcols")
            numbers = doubles(elements, where).reshape(shape)
        return Matrix(where, [None] * shape[0], [None] * shape[1], numbers)


def _symmetric(triangle: Array, where: str) -> Matrix:
    count = math.isqrt(2 * len(triangle))
    numbers, upper = np.zeros((count, count)), np.triu_indices(count)
    numbers[upper] = numbers.T[upper] = triangle
    warnings = []
    if count > 1 and not np.triu(numbers, 1).any():
        warnings.append(
            f"{where} is diagonal. ROOT stores only the upper triangle of a symmetric matrix: if "
            "it was filled below its diagonal, fill both sides and write it again"
        )
    return Matrix(where, [None] * count, [None] * count, numbers, warnings=tuple(warnings))


def _optional(item: Any, member: str) -> Any:
    """A member that other writers than ROOT, such as Geant4, leave out."""
    return item.member(member, none_if_missing=True)


def _text(raw: object, where: str) -> str:
    try:
        return notation.name(str(raw))
    except ValueError as error:
        raise InputError(f"{where}: {error}") from None


def axis_title(axis: Any) -> str:
    return _text(_optional(axis, "fTitle") or "", "the title of an axis")


def title(item: Any, axis: int) -> str:
    """The title of a histogram's x, y or z axis."""
    return axis_title(item.member(f"f{'XYZ'[axis]}axis"))


def axis_labels(axis: Any, where: str) -> list[str]:
    """A label for each bin, or none at all.

    Labels are stored in the order in which they were set, each with its bin as its unique ID.
    """
    stored = list(_optional(axis, "fLabels") or ())
    labels = {label.member("@fUniqueID"): _text(label, where) for label in stored}
    if len(labels) < len(stored) or 0 in labels:  # written without IDs, and so in order
        labels = {i + 1: _text(label, where) for i, label in enumerate(stored)}
    return [labels.get(i + 1, "") for i in range(axis.member("fNbins"))] if labels else []


def axis_keys(axis: Any, where: str) -> list[Key]:
    """Labels, if the axis has any, and otherwise edges."""
    if any(labels := axis_labels(axis, where)):
        return [label or None for label in labels]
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


def squared_weights(item: Any) -> Array | None:
    """A histogram's Sumw2, shaped like its values with their flow bins, if it has one."""
    stored = _optional(item, "fSumw2")
    if stored is None or not len(stored):
        return None
    return np.asarray(stored, dtype=float).reshape(item.values(flow=True).shape, order="F")


def _histogram(item: Any, where: str, downloaded: re.Match[str] | None) -> Column:
    grown = any(_optional(axis, "fLabels") for axis in item.axes)  # such an axis has spare bins
    check_bins(math.prod(axis.member("fNbins") for axis in item.axes) // (1 + grown), where)
    axes, numbers, index = _contents(item, where)
    keys, squares, contents = product(axes, where), squared_weights(item), numbers.ravel()
    inner = (slice(1, -1),) * len(axes)
    errors = np.sqrt(np.abs(contents if squares is None else squares[inner][index].ravel()))
    warnings, doubt, refusal = [], "", ""
    if np.count_nonzero(item.values(flow=True)) > np.count_nonzero(numbers):
        warnings.append(f"{where} has underflow or overflow, which is left out")
    use_table = f"Name its folder with 'table: \"{downloaded[1]}\"' alone" if downloaded else ""
    if downloaded and item.member("fEntries") > len(keys):
        warnings.append(f"{where} adds up rows of its HEPData table. {use_table}")
    # Fill(x, value) leaves an error as large as the value. For a count of 1, that is right.
    alike = np.isclose(errors, np.abs(contents), rtol=1e-5, atol=0)[
        (contents != 0) & (contents != 1)
    ]
    if downloaded and (squares is None or alike.any()):
        refusal = f"{where}: the error bars in HEPData's download are no errors. {use_table}."
    elif alike.any() and alike.all():
        doubt = (
            f"the error bars of {where} equal its contents, as after Fill(x, value). Set them with "
            "SetBinError, or name the errors under 'shifts'. HEPData's download takes 'table'"
        )
    elif squares is None and (contents != np.abs(contents).round()).any():
        doubt = (
            f"{where} has no errors of its own, so they are the roots of its contents, but those "
            "are no counts. Set them with SetBinError, or name the errors under 'shifts'"
        )
    described = [split_title(title(item, a)) for a in range(len(axes))]
    return Column(
        where,
        keys,
        contents.tolist(),
        errors.tolist(),
        split_title(title(item, len(axes)))[1] if len(axes) < 3 else "",
        [{"name": name, "unit": unit} for name, unit in described],
        warnings,
        stated=squares is not None and not (refusal or doubt),
        doubt=doubt,
        refusal=refusal,
    )


def bars(item: Any, axis: str, where: str) -> tuple[Array, Array] | None:
    """A graph's lower and upper error bars along 'X', 'Y' or 'Z'."""
    for low, high in ((f"fE{axis}low", f"fE{axis}high"), (f"fE{axis}", f"fE{axis}")):
        if item.has_member(low):
            return doubles(item.member(low), where), doubles(item.member(high), where)
    return None


def _graph(item: Any, where: str) -> Column:
    check_bins(len(item.member("fX")), where)
    x, y = (doubles(item.member(name), where) for name in ("fX", "fY"))
    keys: list[Key] = x.tolist()
    widths, heights = bars(item, "X", where), bars(item, "Y", where)
    if widths is not None and (widths[0] + widths[1] > 0).all():
        pairs = edges_around(x, *widths)
        keys = [None] * len(x) if pairs is None else [(pair,) for pair in pairs]
    elif len(set(keys)) < len(keys):
        keys = [None] * len(keys)
    errors = None
    if heights is not None:
        sides = zip(heights[0].tolist(), heights[1].tolist(), strict=True)
        errors = [up if up == low else {"up": up, "down": -low} for low, up in sides]
    if (frame := _optional(item, "fHistogram")) is None:
        return Column(where, keys, y.tolist(), errors)
    if any(labels := axis_labels(frame.axis(), where)):
        places = np.searchsorted(frame.axis().edges(), x, side="right")
        keys = [["", *labels, ""][i] or None for i in places]
        if None in keys:
            raise InputError(f"{where}: point {keys.index(None)} has no label, while others have")
    name, unit = split_title(title(frame, 0))
    axes = [{"name": name, "unit": unit}]
    return Column(where, keys, y.tolist(), errors, split_title(title(frame, 1))[1], axes)
