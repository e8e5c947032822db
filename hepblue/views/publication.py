"""The tables of a publication: what the LaTeX, Markdown and HTML files show."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hepblue._version import __version__
from hepblue.model import Measurement, Observable, Source
from hepblue.model.parts import DEFAULT_OBSERVABLE
from hepblue.result import FORMAT, Result
from hepblue.views import components
from hepblue.views import result as report
from hepblue.views.blocks import Block, Heading, Paragraph, Table
from hepblue.views.labels import Name
from hepblue.views.rounding import UNDEFINED, fixed

STAMP = f"hepblue result, format {FORMAT}, version {__version__}"
"""Opens every file that is made of these tables or their numbers."""

_MOST_INPUTS = 30


@dataclass(frozen=True)
class Captioned:
    """A table whose names are `Name`s where they have labels."""

    key: str
    title: str
    caption: str
    table: Table

    @property
    def blocks(self) -> list[Block]:
        return [Heading(self.title), Paragraph(self.caption), self.table]


def _labelled(
    cells: Iterable[str], parts: Sequence[Measurement | Observable | Source]
) -> list[str]:
    names: dict[str, str] = {part.name: Name.of(part) for part in parts}
    return [names.get(cell, cell) for cell in cells]


def _with_column(table: Table, c: int, cells: Iterable[str]) -> Table:
    rows = [[*row[:c], cell, *row[c + 1 :]] for row, cell in zip(table.rows, cells, strict=True)]
    return replace(table, rows=rows)


def _in_unit(result: Result) -> str:
    units = {o.unit for o in result.combination.observables}
    if len(units) > 1:
        return ", in the unit of each observable"
    return f", in {unit}" if (unit := units.pop()) else ""


def _values(result: Result) -> Captioned:
    observables, parts = result.combination.observables, components.combined(result)
    units, differs = any(o.unit for o in observables), result.algorithm != "direct"
    standard = result.standard
    rows = [
        [
            Name.of(o) if o.label or o.name != DEFAULT_OBSERVABLE else "Combined",
            *[o.unit] * units,
            rule.pair(result.values[a], result.uncertainties[a]),
            *[rule(parts.stat[a]), rule(parts.syst[a])] * parts.split,
            *[rule.pair(standard.values[a], standard.uncertainties[a])] * differs,
        ]
        for a, (o, rule) in enumerate(zip(observables, report.precisions(result), strict=True))
    ]
    header = ["Observable", *["Unit"] * units, "Value ± total", *["Stat.", "Syst."] * parts.split]
    method = "Standard" if result.method == "standard" else "Iterative"
    caption = f"{method} BLUE; {report.fit_quality(result).replace('chi2', 'χ²')}."
    table = Table([*header, *["Standard BLUE"] * differs], rows, labels=1 + units)
    return Captioned("result", "Combined values" if rows[1:] else "Combined value", caption, table)


def _uncertainties(result: Result, key: str, kind: str, blocks: list[Block]) -> Captioned:
    table, *remarks = blocks
    assert isinstance(table, Table)
    combination, header = result.combination, list(table.header)
    if len(combination.observables) > 1:
        header[1:] = map(Name.of, combination.observables)
    if kind == "source":
        *names, total = (row[0] for row in table.rows)
        table = _with_column(table, 0, [*_labelled(names, combination.sources), total])
    caption = f"The uncertainty from each {kind}{_in_unit(result)}."
    caption += "".join(f" {block.text}" for block in remarks if isinstance(block, Paragraph))
    return Captioned(key, f"Uncertainty by {kind}", caption, replace(table, header=header))


def _measurements(result: Result) -> Captioned:
    combination, table = result.combination, report.measurements(result)[0]
    assert isinstance(table, Table)
    table = _with_column(table, 0, map(Name.of, combination.measurements))
    if table.labels > 1:
        observables = _labelled((row[1] for row in table.rows), combination.observables)
        table = _with_column(table, 1, observables)
    own = " in their own observable" * (len(combination.observables) > 1)
    caption = f"The measurements as quoted{_in_unit(result)}, with their weights{own} and pulls."
    return Captioned("measurements", "Measurements", caption, table)


def _correlations(result: Result) -> Captioned:
    names = [Name.of(o) for o in result.combination.observables]
    rows = [[name, *map(fixed, row)] for name, row in zip(names, result.correlation, strict=True)]
    caption = "The correlations of the combined values."
    return Captioned("correlation", "Correlations", caption, Table(["Observable", *names], rows))


def _inputs(result: Result) -> Captioned:
    combination, parts = result.combination, components.measured(result)
    finer = [rule.finer() for rule in report.precisions(result)]
    rules = [finer[a] for a in combination.layout.observable]

    def row(name: str, numbers: np.ndarray, zero: str = "") -> list[str]:
        cells = zip(rules, numbers.tolist(), strict=True)
        return [name, *(zero if zero and not x else rule(x) for rule, x in cells)]

    rows = [
        *[row("Value", parts.values)] * (not result.blind),
        *(row(Name.of(source), source.shifts, UNDEFINED) for source in combination.sources),
        row("Total", parts.total),
    ]
    caption = f"The signed shift of each measurement from each source, as quoted{_in_unit(result)}."
    table = Table(["Source", *map(Name.of, combination.measurements)], rows)
    return Captioned("inputs", "Inputs", caption, table)


def tables(result: Result) -> list[Captioned]:
    """The result first, and the inputs last if they are few enough to print."""
    combination, found = result.combination, [_values(result)]
    if combination.categories:
        found.append(_uncertainties(result, "categories", "category", report.categories(result)))
    found.append(_uncertainties(result, "breakdown", "source", report.breakdown(result)))
    found.append(_measurements(result))
    if len(combination.observables) > 1:
        found.append(_correlations(result))
    if len(combination.measurements) <= _MOST_INPUTS:
        found.append(_inputs(result))
    return found


def remarks(result: Result) -> list[str]:
    """What a reader of the tables must be told."""
    blinded = ["Blinded: the combined and the measured values and the pulls are left out."]
    warnings = (f"Warning: {warning}" for warning in result.warnings)
    return [*blinded * result.blind, *warnings, *result.notes]
