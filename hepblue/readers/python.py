"""Build a combination from Python data."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from hepblue.errors import InputError, KeyedError, KeyPath, listing
from hepblue.format1.build import build
from hepblue.format1.document import Document
from hepblue.format1.printed import TOTAL
from hepblue.format1.spec import NAME, keyword
from hepblue.model import Combination, labelled
from hepblue.model.combination import CorrelationLike
from hepblue.model.labelled import Labels
from hepblue.model.parts import Scaling
from hepblue.readers import quoted

Data = dict[str, Any]


def from_dict(data: Mapping[str, Any]) -> Combination:
    """A combination from data in format 1.

    Args:
        data: What a YAML input holds. Arrays can stand for lists. A function `f(value)` can stand
            for a shift, and `f(value_i, value_j)` for the correlation of a source. Series and
            DataFrames are aligned by their labels: those of a spectrum with its `values`, a fit's
            covariance with its parameters, and a correlation with the measurements.
    """
    if isinstance(data, str | os.PathLike):
        raise InputError("from_dict takes a dict, and no file. Read a file with hepblue.load.")
    if labelled.axes(data):
        raise InputError(
            "from_dict takes a dict. Pass the columns of a DataFrame to from_arrays, as in "
            "from_arrays(table['value'], table[['stat', 'syst']], {'stat': 0, 'syst': 1})."
        )
    return build(quoted.expanded(Document(_in_order(data))))


def _keys(given: Any) -> Data:
    """A mapping by its keywords; anything else is left for the format's own errors."""
    return {keyword(str(k)): v for k, v in given.items()} if isinstance(given, Mapping) else {}


def _in_order(data: Any) -> Any:
    """The data with lists and mappings in place of what pandas has labelled."""
    if not any(map(labelled.axes, _leaves(data))):
        return data
    top = _keys(data)
    entries = {key: top[key] for key in ("measurements", "fits") if _keys(top.get(key))}
    names = tuple(str(name) for group in entries.values() for name in group)

    def walk(item: Any, rows: list[Labels], path: KeyPath) -> Any:
        key = keyword(str(path[-1])) if path else ""
        if key == "uncertainties" and len(path) == 3 and labelled.axes(item):
            item = dict(item.items())
        if key == "bins" and len(labelled.axes(item)) == 1 and len(item) not in map(len, rows):
            return item.tolist()  # edges
        if not isinstance(item, Mapping):
            return labelled.aligned(item, rows, path)
        if len(path) == 2 and keyword(str(path[0])) in entries:
            rows = _rows(_keys(item))
        return {name: walk(inner, rows, (*path, name)) for name, inner in item.items()}

    return walk(data, [names], ())


def _rows(entry: Data) -> list[Labels]:
    """How the bins of a spectrum, or the parameters of a fit, can be labelled."""
    if isinstance(entry.get("parameters"), Mapping):
        return [tuple(map(str, entry["parameters"]))]
    values, bins = entry.get("values"), entry.get("bins")
    named = [] if bins is None or isinstance(bins, str) or not np.iterable(bins) else list(bins)
    named = named if all(isinstance(one, str) for one in named) else []
    if labelled.has_labels(values, named):
        return [tuple(named)]
    series = (leaf for leaf in _leaves(entry.get("uncertainties")) if len(labelled.axes(leaf)) == 1)
    return labelled.orders(values, series, named)


def _leaves(item: Any) -> Iterator[Any]:
    if isinstance(item, Mapping):
        for inner in item.values():
            yield from _leaves(inner)
    else:
        yield item


def from_arrays(
    values: Any,
    shifts: Any,
    correlations: Mapping[str, CorrelationLike] | CorrelationLike | None = None,
    *,
    scalings: Mapping[str, Scaling] | None = None,
    categories: Mapping[str, str] | None = None,
    names: Sequence[str] | None = None,
    observables: Sequence[str] | None = None,
    experiments: Sequence[str] | None = None,
    title: str = "",
    unit: str = "",
) -> Combination:
    """A combination from an array of values and, by source, an array of shifts.

    >>> from_arrays([1.0, 1.2], {"stat": [0.1, 0.2], "lumi": ["3%", "2%"]}, {"stat": 0, "lumi": 1})

    Series and DataFrames are aligned by their labels, with the index of `values` or with `names`.

    Args:
        values: The measured values.
        shifts: By source, a shift for each measurement: a mapping, or a DataFrame with a column
            per source. A shift takes any form of format 1, such as "3%", or is a function of the
            value. A single array is the source "total".
        correlations: By source, a number, a matrix or any other form of format 1. With a single
            array of shifts, just its correlation; without one they are independent, with a warning.
        scalings: By source, "constant", "relative" or "poisson".
        categories: By source, the category under which it is summed.
        names: Of the measurements; by default x1, x2 and so on.
        observables: What each measures; by default all measure one quantity.
        experiments: Of each measurement, for correlations within and between experiments.
        title: For reports.
        unit: Of the values and the shifts.
    """
    warnings = []
    if not isinstance(shifts, Mapping) and len(labelled.axes(shifts)) != 2:
        _check_single(shifts)
        shifts = {TOTAL: shifts}
        if correlations is None:
            warnings.append("the measurements are taken as independent. Pass 0 to confirm that")
            correlations = 0.0
    shifts = dict(shifts.items())
    if len(shifts) == 1 and not _by_source(correlations, shifts):
        correlations = dict.fromkeys(shifts, correlations)
    settings = {"correlation": correlations, "scaling": scalings, "category": categories}
    about = {"observable": observables, "experiment": experiments}
    count, columns = len(_column(values, ("values",))), [*shifts.values(), *about.values()]
    rows = labelled.orders(values, [*columns, names])
    if names is not None:
        names = _column(labelled.aligned(names, rows, ("names",)), ("names",), count)
        names = [NAME.parse(name, ("names", i)) for i, name in enumerate(names)]
        if len(set(names)) < count:
            raise InputError("names: a name is used twice. Rename one.")
        rows = labelled.orders(values, columns, names)
        if labelled.has_labels(values, names):
            values, rows = labelled.aligned(values, rows[1:], ("values",)), rows[1:]

    def column(given: Any, *path: str) -> list[Any]:
        return _column(labelled.aligned(given, rows, path), path, count)

    sizes = {source: column(given, "shifts", str(source)) for source, given in shifts.items()}
    texts = {key: column(given, f"{key}s") for key, given in about.items() if given is not None}
    measurements = {
        f"x{i + 1}" if names is None else names[i]: {
            "value": value,
            "uncertainties": {source: own[i] for source, own in sizes.items()},
            **{key: own[i] for key, own in texts.items()},
        }
        for i, value in enumerate(_column(values, ("values",)))
    }
    sources: dict[str, Data] = {name: {} for name in shifts}
    for key, by_source in settings.items():
        if not _by_source(by_source, shifts):
            raise InputError(
                f"give the {key} by source, in a dict with {listing(map(repr, shifts), 3)}."
            )
        for name, setting in () if by_source is None else by_source.items():  # type: ignore[union-attr]
            path = ("sources", name, key)
            sources.setdefault(name, {})[key] = labelled.aligned(setting, rows, path)
    data = {"title": title, "unit": unit, "measurements": measurements, "sources": sources}
    return build(quoted.expanded(Document(data, warnings=tuple(warnings))))


def _by_source(setting: Any, sources: Mapping[str, Any]) -> bool:
    if isinstance(setting, Mapping):
        forms = ({"within", "between"}, {"default", "pairs"})
        return {*setting} not in forms or {*setting} <= {*sources}
    return setting is None or len(labelled.axes(setting)) == 1


def _check_single(shifts: Any) -> None:
    rows = _column(shifts, ("shifts",))
    if any(np.iterable(row) and not isinstance(row, str | Mapping) for row in rows):
        raise InputError(
            "shifts: must be by source, as in {'stat': [0.1, 0.2], 'syst': [0.3, 0.3]}. For a "
            "covariance C, pass s = numpy.sqrt(numpy.diag(C)) and then C / numpy.outer(s, s)."
        )


def _column(given: Any, path: KeyPath, count: int | None = None) -> list[Any]:
    items = given.tolist() if hasattr(given, "tolist") else given
    if not isinstance(items, list | tuple | range):
        raise KeyedError(path, "must be a list or an array, with an entry per measurement")
    if count is not None and len(items) != count:
        raise KeyedError(path, f"has {len(items)} entries for {count} values")
    return list(items)
