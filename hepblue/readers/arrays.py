"""Build a combination from hist.Hist objects or from an Awkward array."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np

from hepblue.errors import InputError, KeyedError, unknown
from hepblue.format1.build import build
from hepblue.format1.document import Document
from hepblue.model import Combination, labelled
from hepblue.readers.grids import Key, Matrix, check_distinct, line_up
from hepblue.readers.python import from_dict
from hepblue.readers.root_objects import records
from hepblue.readers.root_objects.assembly import binned
from hepblue.readers.root_objects.columns import Column, doubles, product, tidy_edges
from hepblue.readers.units import split_title

Data = dict[str, Any]
BySource = Mapping[str, Mapping[str, Any]]


def from_hists(
    values: Mapping[str, Any],
    *,
    errors: str | None = None,
    shifts: BySource | None = None,
    varied: BySource | None = None,
    covariances: BySource | None = None,
    sources: Mapping[str, Any] | None = None,
    defaults: Mapping[str, Any] | None = None,
    title: str = "",
    unit: str = "",
) -> Combination:
    """A combination of one spectrum, from a histogram for each measurement.

    Bins are matched by their edges or labels.

    Args:
        values: A `hist.Hist` for each measurement, by name.
        errors: The source that the histograms' own variances belong to.
        shifts: By measurement and then by source: a histogram, an (up, down) pair of histograms,
            or any entry of format 1, such as "2%".
        varied: Likewise the values under a variation: a histogram or a pair.
        covariances: Likewise a two-dimensional histogram or an array.
        sources: As in format 1, with the correlation of each.
        defaults: As in format 1.
        title: For reports.
        unit: Of the contents.
    """
    if not isinstance(values, Mapping):
        raise InputError("values: give the histograms by name, as in {'A': first, 'B': second}.")
    given = {"shifts": shifts or {}, "varied": varied or {}, "covariances": covariances or {}}
    for key, by_name in given.items():
        if not isinstance(by_name, Mapping) or not all(
            isinstance(by_source, Mapping) for by_source in by_name.values()
        ):
            cause = "must be by measurement and then by source, as in {'A': {'jes': histogram}}."
            raise KeyedError((key,), cause)
        for name in by_name.keys() - values.keys():
            raise KeyedError((key,), unknown("measurement", name, values))
    measurements, axes, warnings = {}, list[Data](), list[str]()
    for name, histogram in values.items():
        column = _column(histogram, f"values[{name!r}]")
        entries: Data = {}
        if errors:
            if column.errors is None:
                raise InputError(f"{column.where}: has no variances. Use the storage Weight.")
            entries[errors] = list(column.errors)
        for key, by_name in given.items():
            for source, item in by_name.get(name, {}).items():
                where = f"{key}[{name!r}][{source!r}]"
                if source in entries:
                    raise InputError(f"{where}: this source is given twice. Keep one.")
                entries[source] = _entry(key, item, column, where)
        measurements[name], gaps = binned(column.keys, column, entries)
        warnings += gaps
        for axis, own in zip(axes, column.axes, strict=False):
            if axis["unit"] and own["unit"] not in ("", axis["unit"]):
                cause = f"its axis is in {own['unit']}, but another's in {axis['unit']}"
                raise InputError(f"{column.where}: {cause}. Use one unit.")
        axes = axes or list(column.axes)
    data = {"title": title, "unit": unit, "defaults": defaults, "sources": sources}
    data["observables"] = {"combined": {"axes": axes}}
    return build(Document(data | {"measurements": measurements}, warnings=tuple(warnings)))


def _keys(axis: Any) -> list[Key]:
    if axis.traits.discrete:
        return [str(label) for label in axis]
    return [(pair,) for pair in itertools.pairwise(tidy_edges(np.asarray(axis.edges)))]


def _column(histogram: Any, where: str) -> Column:
    if not _is_histogram(histogram):
        raise InputError(f"{where}: must be a hist.Hist, not {type(histogram).__name__}")
    variances = histogram.variances()
    titles = (split_title(getattr(axis, "label", "")) for axis in histogram.axes)
    return Column(
        where,
        product([_keys(axis) for axis in histogram.axes], where),
        doubles(histogram.values(), where).ravel().tolist(),
        # Without stored variances, hist reports the contents, which holds for counts alone.
        np.sqrt(variances).ravel().tolist() if histogram.view().dtype.names else None,
        axes=[{"name": name, "unit": unit} for name, unit in titles],
    )


def _is_histogram(item: Any) -> bool:
    return hasattr(item, "axes") and hasattr(item, "variances")


def _entry(key: str, item: Any, values: Column, where: str) -> Any:
    needed = [True] * len(values.keys)

    def numbers(histogram: Any) -> list[float]:
        found = np.array(_column(histogram, where).along(values.keys, needed))
        return list((found - values.numbers if key == "varied" else found).tolist())

    if key == "covariances":
        if not _is_histogram(item):
            return {"covariance": item}
        if len(item.axes) != 2:
            raise InputError(f"{where}: must have two axes")
        matrix = Matrix(where, _keys(item.axes[0]), _keys(item.axes[1]), item.values())
        rows, columns = (
            line_up(k, values.keys, needed, where) for k in (matrix.rows, matrix.columns)
        )
        return {"covariance": matrix.numbers[np.ix_(np.array(rows), np.array(columns))]}
    if isinstance(item, tuple | list) and len(item) == 2 and any(map(_is_histogram, item)):
        return [{"up": up, "down": down} for up, down in zip(*map(numbers, item), strict=True)]
    if labelled.axes(item):
        raise InputError(f"{where}: pass a histogram, or .to_numpy() in the order of the bins.")
    return numbers(item) if key == "varied" or _is_histogram(item) else item


def from_awkward(
    array: Any,
    *,
    sources: Mapping[str, Any] | None = None,
    defaults: Mapping[str, Any] | None = None,
    title: str = "",
    unit: str = "",
) -> Combination:
    """A combination from an Awkward array with a record for each measurement.

    Args:
        array: Its fields `name` and `value` are needed; `observable`, `experiment` and `label` are
            optional. The lists `sources` and `shifts` go together. Every other field is a source,
            in which None means no shift.
        sources: As in format 1, with the correlation of each.
        defaults: As in format 1.
        title: For reports.
        unit: Of the values and the shifts.
    """
    fields = list(getattr(array, "fields", ()))
    if not {"name", "value"} <= set(fields) or array.ndim != 1:
        raise InputError("array: must be an Awkward array of records with a 'name' and a 'value'")
    if ("sources" in fields) != ("shifts" in fields):
        raise InputError("array: the fields 'sources' and 'shifts' go together")
    records.check_length(len(array), "array")
    rows = records.as_lists(array, "array")
    if None in rows:
        raise InputError(f"array: entry {rows.index(None)} is missing. Leave it out.")
    names = [records.text(row.pop("name"), "array") for row in rows]
    check_distinct(names, "array")
    listed: list[Data] = [{} for _ in rows]
    if "sources" in fields:
        sizes = {"size": [row.pop("shifts") for row in rows]}
        listed = records.ragged([row.pop("sources") for row in rows], sizes, "array")
    measurements = {}
    for name, row, shifts in zip(names, rows, listed, strict=True):
        keys = {key: row.pop(key, None) for key in ("value", "observable", "experiment", "label")}
        flat = {source: shift for source, shift in row.items() if shift is not None}
        for source in flat.keys() & shifts.keys():
            raise InputError(f"array: '{name}' has the source '{source}' twice. Keep one.")
        measurements[name] = keys | {"uncertainties": flat | shifts}
    data = {"title": title, "unit": unit, "defaults": defaults, "sources": sources}
    return from_dict(data | {"measurements": measurements})
