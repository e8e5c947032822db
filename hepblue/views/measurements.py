"""The tables of the measurements: as quoted, and with their weights, pulls and correlations."""

from collections.abc import Sequence

import numpy as np

from hepblue.model import Combination
from hepblue.model.parts import Array
from hepblue.result import Result
from hepblue.views import components, naming, typed
from hepblue.views.blocks import Captioned, Table, changes
from hepblue.views.labels import Name, joined
from hepblue.views.rounding import UNDEFINED, fixed

_MOST_WEIGHTS = 8  # columns beside the measurements


def shown(combination: Combination) -> list[int]:
    """The measurements, with those of one experiment together."""
    layout = combination.layout
    return sorted(range(len(layout.values)), key=lambda i: layout.experiment[i])


def _weights(result: Result, rows: Sequence[int]) -> list[list[str]]:
    """For each combined value, the weight of each of these measurements."""
    names = [result.combination.measurements[i].name for i in rows]
    found = []
    for _, member in components.family(result):
        place = {m.name: i for i, m in enumerate(member.combination.measurements)}
        found += [
            [fixed(weights[place[name]], 3) if name in place else UNDEFINED for name in names]
            for weights in member.weight_matrix.tolist()
        ]
    return found


def _own_weights(member: Result, names: Sequence[str]) -> list[str]:
    own, weights = member.combination.layout.observable, member.weight_matrix
    found = {m.name: weights[own[i], i] for i, m in enumerate(member.combination.measurements)}
    return [fixed(found.get(name, np.nan), 3) for name in names]


def measurements(result: Result, brief: bool = False) -> Captioned:
    """Each measurement with its weights and its pull. `brief` is for a terminal."""
    combination, parts = result.combination, components.measured(result)
    rows, rules = shown(combination), typed.precisions(combination, result.blind)
    titles, groups, names = naming.grouped(combination, rows)
    if brief and titles[0] == "Experiment":
        every = naming.measurements(combination)
        groups, names = [""] * len(rows), [every[i] for i in rows]
    columns = components.columns(result)[1]
    observables, pulls = naming.by_name(combination), list(result.pulls.values())
    spectra = {o.name: o.spectrum for o in combination.observables}
    several = len({spectrum or name for name, spectrum in spectra.items()}) > 1
    measured = [combination.measurements[i].observable for i in rows]
    units = [rules[i].unit for i in rows]
    found: list[tuple[str, str, Sequence[str]]] = [
        ("", titles[0], groups),
        ("", titles[1], names),
        ("", "Observable", [observables[spectra[o] or o] if several else "" for o in measured]),
        ("", "Unit", [Name.unit(unit) if len(set(units)) > 1 else "" for unit in units]),
        ("", "Value ± total", [rules[i].pair(parts.values[i], parts.total[i]) for i in rows]),
    ]
    if parts.split and not brief:
        # No split is claimed for a measurement that was quoted without one.
        for title, sizes in (("Stat.", parts.stat), ("Syst.", parts.syst)):
            cells = [rules[i].part(sizes[i] if parts.stat[i] else np.nan) for i in rows]
            found.append(("", title, cells))
    members = components.family(result)
    own = len(columns) > _MOST_WEIGHTS or any(spectra.values()) or (brief and len(members) == 1)
    if own:
        keys = [combination.measurements[i].name for i in rows]
        weighted = [(name, _own_weights(member, keys)) for name, member in members]
    else:
        weighted = list(zip((c.name for c in columns), _weights(result, rows), strict=True))
    found += [("Weight", *one) if weighted[1:] else ("", "Weight", one[1]) for one in weighted]
    if not result.blind:
        found.append(("", "Pull", [fixed(pulls[i], 2, sign=True) for i in rows]))
    over, header, cells = zip(*found, strict=True)
    table = Table(header, list(zip(*cells, strict=True)), 4, over, changes(groups)).trimmed()
    weights = "weights" + " in their own observable" * (own and len(result.values) > 1)
    ending = f", with their {weights}{' and their pulls' * (not result.blind)}."
    caption = joined("The measurements as quoted", components.in_unit(units), ending)
    return Captioned("measurements", "Measurements", caption, table)


def weights(result: Result) -> Captioned:
    """All of them, which only a data file has room for."""
    rows, names = shown(result.combination), naming.measurements(result.combination)
    columns = components.columns(result)[1]
    table = Table(
        ["Measurement", *(column.name for column in columns)],
        list(zip([names[i] for i in rows], *_weights(result, rows), strict=True)),
        groups=["", *(column.group for column in columns)],
    )
    caption = "The weight of each measurement in each combined value."
    return Captioned("weights", "Weights", caption, table)


def inputs(result: Result) -> Captioned:
    """Each shift of each measurement, as it was typed."""
    combination, parts = result.combination, components.measured(result)
    rows, rules = shown(combination), typed.precisions(combination, result.blind)
    titles, groups, names = naming.grouped(combination, rows)
    units = [rules[i].unit for i in rows]
    shifts = zip(naming.sources(combination), typed.shifts(combination, result.blind), strict=True)
    lines = [
        *[["Value", *(rules[i](parts.values[i]) for i in rows)]] * (not result.blind),
        *([name, *(cells[i] for i in rows)] for name, cells in shifts),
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
        components.in_unit(units),
        " unless marked as percentages" * any("%" in cell for row in lines for cell in row[1:]),
        ".",
        " A sign gives the direction of the shift." * bool((combination.shifts < 0).any()),
    )
    return Captioned("inputs", "Inputs", caption, table)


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
    rows, names = shown(result.combination), naming.measurements(result.combination)
    covariance = result.measurement_covariance[np.ix_(rows, rows)]
    sizes = np.sqrt(covariance.diagonal())
    table = matrix(
        "Measurement", [names[i] for i in rows], covariance / sizes / sizes[:, None], whole
    )
    caption = "The total correlations of the measurements"
    caption += ", with their uncertainties at the combined values" * (result.algorithm != "direct")
    return Captioned("measurement_correlation", "Measurement correlations", f"{caption}.", table)
