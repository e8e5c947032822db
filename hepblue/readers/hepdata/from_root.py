"""A HEPData table in the ROOT download: a directory with histograms or graphs.

For dependent variable N, HistD_yN has the values and HistD_yN_eK, or its 'plus' and 'minus', an
error as its contents. A table without bin edges has only a graph, with the total error.
"""

import re
from pathlib import Path
from typing import Any

from hepblue import rootfile
from hepblue.errors import InputError, KeyedError, KeyPath, unknown
from hepblue.readers.hepdata.table import Table, Variable, by_label, error, headed, point
from hepblue.readers.root_objects.columns import doubles
from hepblue.readers.root_objects.objects import HISTOGRAM, Objects, title

_VALUES = re.compile(r"(?:(.*)/)?(Hist|Graph)([123])D_y([0-9]+)")


def read(path: Path, wanted: str | None, at: KeyPath) -> Table:
    with rootfile.opened(path) as file:
        objects = Objects(file, path)
        tables: dict[str, dict[int, str]] = {}
        for name in sorted(objects.classes):  # a histogram comes after its graph, and replaces it
            if found := _VALUES.fullmatch(name):
                tables.setdefault(found[1] or "", {})[int(found[4])] = name
        if not tables:
            raise InputError(f"{path}: is no HEPData download. It has {objects.contents()}.")
        if wanted is None and len(tables) == 1:
            wanted = next(iter(tables))
        if wanted not in tables and f"Table {wanted}" in tables:
            wanted = f"Table {wanted}"
        if wanted is None or wanted not in tables:
            raise KeyedError((*at, "table"), unknown("table", wanted or "", tables))
        names = tables[wanted]
        if max(names) > len(objects.classes) + 100:
            raise InputError(f"{path}: is no HEPData download. It has {objects.contents()}.")
        found_in = {n: _variable(objects, name) for n, name in names.items()}
    independent = found_in[min(names)][0]
    if any(own != independent for own, _ in found_in.values()):
        raise InputError(
            f"{path}:{wanted}: its variables differ in their bins, as happens when values are "
            "missing. Use the YAML or the CSV download."
        )
    # A variable without numbers has no object, and the others keep their numbers.
    absent = Variable("", "", [None] * len(independent[0].values))
    dependent = [found_in[n][1] if n in names else absent for n in range(1, max(names) + 1)]
    origin = f"{path}:{wanted}"
    return Table(origin, independent, dependent, lambda v, _: f"{origin}, y{v + 1}", (path,))


def _variable(objects: Objects, name: str) -> tuple[list[Variable], Variable]:
    if objects.classes[name].startswith("TGraph2D"):
        return _graph_2d(objects, name)
    column = objects.column(name)
    keys: list[Any] = [point(key) if isinstance(key, str) else key for key in column.keys]
    axes = column.axes or [{"name": "", "unit": ""}]
    independent = [
        Variable(axis["name"], axis["unit"], [key[a : a + 1] for key in keys] if axes[1:] else keys)
        for a, axis in enumerate(axes)
    ]
    variable = Variable("", column.unit, list(column.numbers))
    if name.rpartition("/")[2].startswith("Graph"):
        variable.errors = {"total": list(column.errors or ())} if any(column.errors or ()) else {}
        return independent, variable
    variable.name = headed(_label(objects, name, len(axes)), "", []).name
    columns = [
        (_label(objects, other, len(axes)).removesuffix("_plus"), _sizes(objects, other))
        for other in objects.classes
        if re.fullmatch(rf"{re.escape(name)}_e[0-9]+(plus)?", other)
    ]
    rows = [[(label, sizes[i]) for label, sizes in columns] for i in range(len(keys))]
    variable.errors = by_label(rows)
    for i, row in enumerate(rows):  # a histogram has an empty bin where the table has none
        if row and not variable.values[i] and not any(shift for _, shift in row):
            variable.values[i] = None
    return independent, variable


def _label(objects: Objects, name: str, dimensions: int) -> str:
    return title(objects.get(name, HISTOGRAM, "a histogram"), dimensions) if dimensions < 3 else ""


def _sizes(objects: Objects, name: str) -> list[Any]:
    numbers = list(objects.column(name).numbers)
    if not name.endswith("plus"):
        return numbers
    lower = objects.column(name.removesuffix("plus") + "minus").numbers
    try:
        return [error(*sides) for sides in zip(numbers, lower, strict=True)]
    except ValueError as fault:
        raise InputError(f"{objects.where(name)}: {fault}") from None


def _graph_2d(objects: Objects, name: str) -> tuple[list[Variable], Variable]:
    graph, where = objects.get(name, "TGraph2D.*", "a TGraph2D"), objects.where(name)
    x, y, z = (doubles(graph.member(f"f{axis}"), where).tolist() for axis in "XYZ")
    variable = Variable("", "", z)
    sides = [m for m in ("fEZ", "fEZhigh", "fEZlow") if graph.has_member(m)]
    if bars := [doubles(graph.member(member), where).tolist() for member in sides]:
        shifts = [error(up, -low) for up, low in zip(bars[0], bars[-1], strict=True)]
        variable.errors = {"total": shifts} if any(shifts) else {}
    return [Variable("", "", x), Variable("", "", y)], variable
