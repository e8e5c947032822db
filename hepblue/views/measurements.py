"""The tables of the measurements: as quoted, and with their weights, pulls and correlations."""

from collections.abc import Sequence

import numpy as np

from hepblue.model import Combination
from hepblue.model.parts import Array
from hepblue.result import Result
from hepblue.views import components, naming, typed
from hepblue.views.blocks import Captioned, Table, changes
from hepblue.views.labels import Name, joined
from hepblue.views.quoted import quoted
from hepblue.views.rounding import fixed

_MOST_WEIGHTS = 8  # columns beside the measurements


def _weights(result: Result, member: Result, numbers: Array) -> list[str]:
    """For the measurements of a result, their weights in it or in one of its sub-combinations."""
    found, rows = member._by_measurement(numbers), result.combination.measurements
    return [fixed(found.get(rows[i].name, np.nan), 3) for i in quoted(result.combination).rows]


def _weights_in(result: Result, column: components.Column) -> list[str]:
    return _weights(result, column.result, column.result.quantities.weight_matrix[column.index])


def _weight_columns(result: Result, brief: bool) -> tuple[bool, list[tuple[str, Sequence[str]]]]:
    """Whether they are only the weights in each measurement's own observable, and the columns."""
    layout, members = result.combination.layout, components.family(result)
    columns = components.columns(result, derived=False)[1]
    few = len(columns) <= _MOST_WEIGHTS and not layout.bins
    if few and not (brief and len(members) == 1 and layout.plain):
        names = [column.name for column in columns]
        if len(set(names)) < len(names):
            names = [joined(column.group, " ", column.name) for column in columns]
        return False, [(n, _weights_in(result, c)) for n, c in zip(names, columns, strict=True)]
    return True, [(name, _weights(result, one, one._own_weights)) for name, one in members]


def measured_quantities(combination: Combination, labels: bool = True) -> list[str]:
    """What each measurement measures, or nothing if that is the same for all."""
    names = naming.quantities(combination) if labels else {}
    found = [
        joined(
            naming.expression(m.measures, names)
            if m.measures
            else names.get(m.quantity, m.quantity),
            ", normalised" * m.normalised,
        )
        for m in (combination.measurements[i] for i in quoted(combination).rows)
    ]
    return (
        [*found]
        if len(set(found)) > 1 or any(m.measures for m in combination.measurements)
        else [""] * len(found)
    )


def measurements(result: Result, brief: bool = False) -> Captioned:
    """Each measurement with its weights and its pull. `brief` is for a terminal."""
    combination, parts = result.combination, components.measured(result)
    rows, rules = quoted(combination).rows, typed.precisions(combination, result.blind)
    titles, groups, names = naming.grouped(combination, rows)
    if brief and titles[0] == "Experiment":
        every = naming.measurements(combination)
        groups, names = [""] * len(rows), [every[i] for i in rows]
    units, pulls = [rules[i].unit for i in rows], result.pulls
    found: list[tuple[str, str, Sequence[str]]] = [
        ("", titles[0], groups),
        ("", titles[1], names),
        ("", "Observable", measured_quantities(combination)),
        ("", "Unit", [Name.unit(unit) if len(set(units)) > 1 else "" for unit in units]),
        ("", "Value ± total", [rules[i].pair(parts.values[i], parts.total[i]) for i in rows]),
    ]
    if parts.split and not brief:
        # No split is claimed for a measurement that was quoted without one.
        for title, sizes in (("Stat.", parts.stat), ("Syst.", parts.syst)):
            cells = [rules[i].part(sizes[i] if parts.stat[i] else np.nan) for i in rows]
            found.append(("", title, cells))
    own, weighted = _weight_columns(result, brief)
    found += [("Weight", *one) if weighted[1:] else ("", "Weight", one[1]) for one in weighted]
    if not result.blind:
        keys = (combination.measurements[i].name for i in rows)
        found.append(("", "Pull", [fixed(pulls[key], sign=True) for key in keys]))
    over, header, columns = zip(*found, strict=True)
    table = Table(header, list(zip(*columns, strict=True)), 4, over, changes(groups)).trimmed()
    caption = joined(
        "The measurements as quoted",
        components.in_unit(units),
        f", with their weights{' and pulls' * (not result.blind)}.",
        " Each weight is that in the combined value of the quantity measured."
        * (own and len(result.values) > 1),
    )
    return Captioned("measurements", "Measurements", caption, table)


def weights(result: Result) -> Captioned:
    """All of them, which only a data file has room for."""
    rows, names = quoted(result.combination).rows, naming.measurements(result.combination)
    columns = components.columns(result)[1]
    cells = (_weights_in(result, column) for column in columns)
    table = Table(
        ["Measurement", *(column.name for column in columns)],
        list(zip([names[i] for i in rows], *cells, strict=True)),
        groups=["", *(column.group for column in columns)],
    )
    caption = "The weight of each measurement in each combined value."
    caption += " For a derived quantity it is the derivative." * bool(result.combination.derived)
    return Captioned("weights", "Weights", caption, table)


def inputs(result: Result) -> Captioned:
    """Each shift of each measurement, as it was typed."""
    combination, parts = result.combination, components.measured(result)
    rows, rules = quoted(combination).rows, typed.precisions(combination, result.blind)
    titles, groups, names = naming.grouped(combination, rows)
    units = [rules[i].unit for i in rows]
    shifts = zip(naming.sources(combination), typed.shifts(combination, result.blind), strict=True)
    lines = [
        *[["Value", *(rules[i](parts.values[i]) for i in rows)]] * (not result.blind),
        *([name, *cells] for name, cells in shifts),
        ["Total", *(rules[i](parts.total[i]) for i in rows)],
    ]
    table = Table(
        ["Source", *components.with_units(names, units)],
        lines,
        groups=["", *groups],
        rules=[*[1] * (not result.blind), len(lines) - 1],
        turnable=True,
        turned_header=titles,
    )
    caption = joined(
        "The measurements and their uncertainties by source",
        unit := components.in_unit(units),
        " unless marked as percentages"
        * any(unit and "%" in cell for row in lines for cell in row[1:]),
        ".",
        " A sign gives the direction of the shift."
        * bool((quoted(combination).shifts[rows] < 0).any()),
    )
    return Captioned("inputs", "Inputs", caption, table)


def as_correlation(covariance: Array) -> Array:
    """NaN for what has no variance."""
    sizes = np.sqrt(np.where(covariance.diagonal() > 0, covariance.diagonal(), np.nan))
    correlation: Array = covariance / sizes / sizes[:, None]
    return correlation


def matrix(corner: str, names: Sequence[str], correlation: Array, whole: bool = False) -> Table:
    """Correlations. Printed ones are a triangle, with numbered columns unless they are few."""
    numbers = correlation.tolist()
    rows = [
        [name, *(fixed(rho) if whole or j <= i else "" for j, rho in enumerate(numbers[i]))]
        for i, name in enumerate(names)
    ]
    if whole or len(names) <= 4:
        return Table([corner, *names], rows)
    numbered = [str(i + 1) for i in range(len(names))]
    rows = [[number, *row] for number, row in zip(numbered, rows, strict=True)]
    return Table(["", corner, *numbered], rows, labels=2)


def correlation(result: Result, whole: bool = False) -> Captioned:
    """Of the measurements, with the covariance at the final values."""
    rows, names = quoted(result.combination).rows, naming.measurements(result.combination)
    found = as_correlation(
        quoted(result.combination).covariance(result.measurement_covariance, rows)
    )
    table = matrix("Measurement", [names[i] for i in rows], found, whole)
    caption = "The total correlations of the measurements"
    caption += ", with their uncertainties at the combined values" * (result.algorithm != "direct")
    return Captioned("measurement_correlation", "Measurement correlations", f"{caption}.", table)
