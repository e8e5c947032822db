"""The rows of one dependent variable, from the objects that hepdata-converter makes of it.

GraphND_yK has a point for each row with a number, and only the total error. HistND_yK has the
edges of all rows together, and each row is *filled* in at its point. So are its errors, into
HistND_yK_eJ or its 'plus' and 'minus'. An open bin is a point on its finite edge, and is filled
into the underflow or the overflow. Labels take a bin each, even where they repeat.
"""

import itertools
import math
import re
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from hepblue import limits
from hepblue.errors import InputError
from hepblue.model.parts import Array
from hepblue.readers.grids import Key
from hepblue.readers.hepdata.table import ELSEWHERE, Variable, by_label, error, headed, point
from hepblue.readers.root_objects.columns import doubles, edges_around, tidy_edges
from hepblue.readers.root_objects.objects import (
    HISTOGRAM,
    Objects,
    axis_labels,
    axis_title,
    bars,
    squared_weights,
    title,
)

_SINGLE = 1e-5  # what sums in single precision agree to


@dataclass(frozen=True)
class Rows:
    """`keys` has a key per axis for each row. They are `ordered` if they stand as in the table."""

    axes: list[Variable]
    keys: list[tuple[Key, ...]]
    variable: Variable
    ordered: bool = True


def rows_of(objects: Objects, graph: str | None, histogram: str | None, origin: str) -> Rows:
    with objects.understood(graph or str(histogram)):
        if graph is None:
            return _from_cells(objects, str(histogram), origin)
        points = _Points(objects, graph)
        if histogram is None:
            return _from_points(points, origin)
        return _from_both(objects, points, histogram, origin)


class _Points:
    """`places` has the coordinates and their two bars for each axis, and `total` those of y."""

    def __init__(self, objects: Objects, name: str) -> None:
        graph, where = objects.get(name, "TGraph.*", "a graph"), objects.where(name)
        _check_rows(len(graph.member("fX")), where)
        columns = []
        for axis in "XYZ" if graph.has_member("fZ") else "XY":
            numbers = doubles(graph.member(f"f{axis}"), where)
            columns.append((numbers, *(bars(graph, axis, where) or [np.zeros(len(numbers))] * 2)))
        *self.places, (self.values, *self.total) = columns
        frame = graph.member("fHistogram", none_if_missing=True)
        self.titles = [title(frame, a) if frame is not None else "" for a in range(len(columns))]

    def numbers(self) -> list[float | None]:
        return [None if math.isnan(x) else x for x in self.values.tolist()]


def _check_rows(count: int, where: str) -> None:
    if count > limits.CELLS:
        raise InputError(f"{where}: has more rows than the limit of {limits.CELLS}")


def _from_points(points: _Points, origin: str) -> Rows:
    """A table with an independent variable that lacks edges has no histograms."""
    columns: list[list[Any]] = []
    for x, below, above in points.places:
        wide = below + above > 0
        pairs = edges_around(x, below, above) if wide.all() else None
        if wide.any() and pairs is None:
            raise InputError(f"{origin}: the ROOT download has lost some edges. {ELSEWHERE}")
        columns.append(x.tolist() if pairs is None else [(pair,) for pair in pairs])
    variable, (down, up) = headed(points.titles[-1], "", points.numbers()), points.total
    if up.any() or down.any():
        variable.errors = {"total": list(map(error, up.tolist(), (-down).tolist()))}
        variable.remark = (
            f"{origin} has only the total error in the ROOT download, as any table without bin "
            "edges. The YAML and the CSV download have its sources"
        )
        if len(columns) > 1:
            variable.lost = ["has kept only the upper side of the total error"] * len(up)
    axes = [headed(name, "", []) for name in points.titles[:-1]]
    return Rows(axes, list(zip(*columns, strict=True)), variable)


def _from_both(objects: Objects, points: _Points, name: str, origin: str) -> Rows:
    dimensions = len(points.places)
    large = dimensions == 2 and not objects.is_small(name)  # as a matrix with labels soon is
    item = None if large else objects.get(name, HISTOGRAM, "a histogram")
    axes = objects.axes_of_th2(name) if item is None else item.axes
    placed = [_placed(axis, at, origin) for axis, at in zip(axes, points.places, strict=True)]
    cells = tuple(np.array(bins, dtype=int) for _, bins in placed)
    if item is not None:
        filled = np.zeros((2, *item.values(flow=True).shape), dtype=np.float32)
        np.add.at(filled[0], cells, np.nan_to_num(points.values))
        np.add.at(filled[1], cells, np.abs(points.values))
        if (np.abs(item.values(flow=True) - filled[0]) > _SINGLE * filled[1] + 1e-37).any():
            raise InputError(f"{origin}: the ROOT download has lost some edges. {ELSEWHERE}")
    variable = headed("" if item is None else title(item, dimensions), "", points.numbers())
    _take_errors(variable, _errors(objects, name, cells), cells, points)
    keys = list(zip(*(keys for keys, _ in placed), strict=True))
    if dimensions == 1 and (labels := axis_labels(axes[0], origin)):  # they show the empty rows too
        own = {index: i for i, index in enumerate(cells[0].tolist())}
        variable = variable.spread([own.get(i + 1) for i in range(len(labels))])
        keys = [(point(label),) for label in labels]
    return Rows([_axis(axis, origin) for axis in axes], keys, variable)


def _axis(axis: Any, origin: str) -> Variable:
    name = axis_title(axis)
    return headed(name.removesuffix(" bin") if axis_labels(axis, origin) else name, "", [])


def _placed(axis: Any, place: tuple[Array, ...], origin: str) -> tuple[list[Key], list[int]]:
    """Along one axis, the key of each row and the bin that it was filled into."""
    x, below, above = place
    edges, labels = np.asarray(axis.edges(), dtype=float), axis_labels(axis, origin)
    tidy, wide = tidy_edges(edges), below + above > 0
    lost = InputError(f"{origin}: the ROOT download has lost some edges. {ELSEWHERE}")
    # Of 0, 1, 2 the last may as well be '2 or more', which the download writes alike.
    if not wide.any() and np.isin(edges, range(100)).all():
        raise lost

    def edge(centre: float, step: float) -> float:
        near = np.flatnonzero(np.abs(edges - (centre + step)) <= 1e-15 * (abs(centre) + abs(step)))
        if len(near) != 1:
            raise lost
        return tidy[int(near[0])]

    @cache
    def row(centre: float, down: float, up: float) -> tuple[Key, int]:
        index = int(np.searchsorted(edges, centre, side="right"))
        if labels:
            return point(labels[index - 1]), index
        low, high = edge(centre, -down), edge(centre, up)
        if low < high:
            return ((low, high),), index
        if low == tidy[-1] and wide.any():  # beside a bin it is open; apart, it may be a point
            if np.abs(x + above - low)[wide].min() > 1e-9 * (low - tidy[-2]):
                raise lost
            return ((low, math.inf),), index
        if low == tidy[0] and (np.abs(x - below - low)[wide] < 1e-9 * (tidy[1] - low)).any():
            return ((-math.inf, low),), 0
        return low, index

    found = list(map(row, x.tolist(), below.tolist(), above.tolist()))
    return [key for key, _ in found], [index for _, index in found]


def _precise(item: Any, cells: Any, where: str) -> Array:
    """Contents in double precision: a bin that was filled once has its square in Sumw2."""
    numbers, squares = doubles(item.values(flow=True)[cells], where), squared_weights(item)
    if squares is None:
        return numbers
    roots = np.copysign(np.sqrt(squares[cells]), numbers)
    alike = np.isclose(roots, numbers, rtol=2e-7, atol=2e-45) & (numbers != 0)
    return np.where(alike, roots, numbers)


def _errors(objects: Objects, name: str, cells: Any) -> list[tuple[str, Array, Array]]:
    """The label of each error, and its two sides in these cells."""

    def side(other: str) -> tuple[str, Array]:
        item = objects.get(other, HISTOGRAM, "a histogram")
        label = title(item, len(cells)) if len(cells) < 3 else ""
        return label, np.nan_to_num(_precise(item, cells, objects.where(other)))

    errors = []
    for other in objects.classes:
        if other.startswith(name) and re.fullmatch(r"_e[0-9]+(plus)?", other[len(name) :]):
            label, up = side(other)
            if other.endswith("plus"):
                errors.append((label.removesuffix("_plus"), up, side(other[:-4] + "minus")[1]))
            else:
                errors.append((label, up, -up))
    return errors


def _as_columns(errors: list[tuple[str, Array, Array]]) -> dict[str, list[Any]]:
    columns = [
        [(label, error(*sides)) for sides in zip(up.tolist(), down.tolist(), strict=True)]
        for label, up, down in errors
    ]
    return by_label(list(zip(*columns, strict=True)))


def _take_errors(
    variable: Variable, errors: list[tuple[str, Array, Array]], cells: Any, points: _Points
) -> None:
    """A row's errors count if they are its own, and add up to the total that the graph has."""
    (below, above), count = points.total, len(points.values)
    if not errors and not below.any() and not above.any():
        return
    _, group, members = np.unique(cells, axis=1, return_inverse=True, return_counts=True)
    group = group.ravel()
    shared = members[group] > 1
    if len(errors) == 1 and np.array_equal(errors[0][1], -errors[0][2]):
        label, sizes, _ = errors[0]  # one positive error is the total, and so can be told apart
        known = shared & np.isclose(np.bincount(group, above)[group], sizes, _SINGLE, 0)
        sizes = np.where(known, above, sizes)
        errors, shared = [(label, sizes, -sizes)], shared & ~known
    sides = np.array([error[1:] for error in errors]).reshape(len(errors), 2, count)
    # Early versions of the converter summed each side, whatever its sign.
    sums = (
        (sides.min(axis=1).clip(max=0), sides.max(axis=1).clip(min=0)),
        sides[:, ::-1].swapaxes(0, 1),
    )
    totals = np.linalg.norm(sums, axis=2)
    agree = np.isclose(totals, [below, above], _SINGLE, 0).all(axis=1).any(axis=0)
    variable.errors = _as_columns(errors)
    variable.lost = [
        "adds its errors to those of another row" if mixed else "" if whole else "has lost an error"
        for mixed, whole in zip(shared, np.asarray(agree), strict=True)
    ]


def _from_cells(objects: Objects, name: str, origin: str) -> Rows:
    """Three axes have no graph, nor have two if an error is asymmetric. A cell is then a row."""
    item = objects.get(name, HISTOGRAM, "a histogram")
    shape, contents = item.values().shape, item.values(flow=True)
    _check_rows(math.prod(shape), origin)
    cells = tuple(np.indices(shape).reshape(len(shape), -1) + 1)
    values, squares = _precise(item, cells, origin), squared_weights(item)
    several, filled = len(shape) > 1, np.count_nonzero(values)
    summed = (
        several and squares is not None and not np.allclose(squares[cells], values**2, _SINGLE, 0)
    )
    labelled = any(axis_labels(axis, origin) for axis in item.axes)
    if summed or labelled or np.count_nonzero(contents) > filled:
        raise InputError(f"{origin}: the ROOT download does not keep its rows apart. {ELSEWHERE}")
    errors = _errors(objects, name, cells)
    variable = headed(title(item, len(shape)) if len(shape) < 3 else "", "", values.tolist())
    variable.errors = _as_columns(errors)
    if errors:
        for i in np.flatnonzero(~np.any([values, *(up for _, up, _ in errors)], axis=0)):
            variable.values[i] = None
    if several and not filled == len(values) == item.member("fEntries"):
        variable.lost = ["does not say which cells its rows span"] * len(values)
    elif len(shape) > 2 and errors:
        variable.lost = ["has lost the labels of its errors"] * len(values)
    bins = [[(pair,) for pair in itertools.pairwise(tidy_edges(a.edges()))] for a in item.axes]
    axes = [_axis(axis, origin) for axis in item.axes]
    return Rows(axes, list(itertools.product(*bins)), variable, ordered=not several)
