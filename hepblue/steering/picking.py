"""What an entry says of its measurements: which to take, under what names, in what units."""

import numpy as np

from hepblue.errors import KeyedError, listing
from hepblue.format1 import bins
from hepblue.readers import shifts, units
from hepblue.readers.patterns import matching
from hepblue.steering.part import Data, Part, Quoted


def mark_percent(part: Part, entry: Data) -> None:
    """Give the percent sign to the sources that lack it in the file."""
    given, at = entry.get("percent", False), (*part.at, "percent")
    if given is False:
        return
    for source in part.sources if given is True else matching(given, part.sources, "source", at):
        for m in part.measurements:
            if source in m.shifts:
                m.shifts[source] = [shifts.in_percent(shift) for shift in m.shifts[source]]


def pick(part: Part, entry: Data) -> None:
    """Keep the measurements that the entry names, under the names that it gives them."""
    if "measurements" in entry:
        wanted, known = entry["measurements"], {m.name: m for m in part.measurements}
        new = wanted if isinstance(wanted, dict) else {}
        names = matching(list(new) or wanted, known, "measurement", (*part.at, "measurements"))
        part.measurements = [known[name] for name in names]
        for m in part.measurements:
            m.name = new.get(m.name, m.name)
        for source in list(part.sources):
            if not any(source in m.shifts for m in part.measurements):
                part.remove(source)
    for key in ("name", "label"):
        if key in entry and len(part.measurements) != 1:
            raise KeyedError(
                (*part.at, key),
                f"is for one measurement, but {part.origin} has "
                f"{listing(m.name for m in part.measurements)}. Pick or rename them with "
                "'measurements', or group them with 'experiment'.",
            )
    for m in part.measurements:
        m.name = entry.get("name", m.name)
        m.keys |= {key: entry[key] for key in ("observable", "experiment", "label") if key in entry}


def restate(part: Part, entry: Data) -> None:
    """Apply the entry's bins, units and factors."""
    if entry.get("factor", 1) <= 0:
        raise KeyedError((*part.at, "factor"), "must be above zero")
    for m in part.measurements:
        for key in entry.keys() & {"bins", "axis_unit", "divide_by_width"}:
            if not m.bins:
                raise KeyedError((*part.at, key), f"'{m.name}' has one value and no bins")
        if "bins" in entry:
            m.bins = bins.read_bins(entry["bins"], len(m.values), (*part.at, "bins"))
        if m.bins:
            count = 1 if isinstance(m.bins[0], str) else len(m.bins[0])
            m.axes = m.axes if len(m.axes) == count else [{} for _ in range(count)]
        if "unit" in entry:
            m.unit = _declared(m.unit, entry["unit"], part, "unit", "factor" in entry)
        if "axis_unit" in entry:
            _declare_axes(m, entry, part)
        if "factor" in entry:
            rescale(m, [entry["factor"]] * len(m.values))
        if entry.get("divide_by_width"):
            _divide_by_width(m, part)


def _declared(found: str, declared: str, part: Part, key: str, changed: bool) -> str:
    if found and not changed and units.factor(found, declared) not in (None, 1):
        raise KeyedError(
            (*part.at, key),
            f"says '{declared}', but {part.origin} says '{found}'. This key states the file's "
            "unit; remove it, and give the unit that you want at the top or under 'observables'.",
        )
    return declared


def _declare_axes(m: Quoted, entry: Data, part: Part) -> None:
    given = entry["axis_unit"] if isinstance(entry["axis_unit"], list) else [entry["axis_unit"]]
    if len(given) != len(m.axes):
        cause = f"gives {len(given)} units, but '{m.name}' has {len(m.axes)} axes"
        raise KeyedError((*part.at, "axis_unit"), cause)
    for axis, unit in zip(m.axes, given, strict=True):
        axis["unit"] = _declared(axis.get("unit", ""), unit, part, "axis_unit", "bins" in entry)


def _divide_by_width(m: Quoted, part: Part) -> None:
    widths = [0.0 if isinstance(one, str) else float(np.diff(one).prod()) for one in m.bins]
    if not all(widths):
        cause = f"the bins of '{m.name}' have no width. Give their edges with 'bins'."
        raise KeyedError((*part.at, "divide_by_width"), cause)
    rescale(m, [1 / width for width in widths])
    for axis in m.axes:
        if unit := axis.get("unit"):
            m.unit = f"{m.unit or 1}/{unit if unit.isalpha() else f'({unit})'}"


def rescale(m: Quoted, factors: list[float]) -> None:
    """Multiply each value, and the shifts with it. Correlations stay as they are."""
    m.values = [x and units.times(x, f) for x, f in zip(m.values, factors, strict=True)]
    for source, given in m.shifts.items():
        m.shifts[source] = [shifts.scaled(u, f) for u, f in zip(given, factors, strict=True)]
