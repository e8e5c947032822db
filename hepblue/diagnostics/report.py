"""The report of studies, and their tables as a publication has them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hepblue.diagnostics.cells import Cells, footnotes
from hepblue.diagnostics.correlations import NOT_SHARED
from hepblue.diagnostics.quantities import QUANTITIES
from hepblue.diagnostics.result import Diagnosis, Findings, Study
from hepblue.errors import listing
from hepblue.views import result as result_view
from hepblue.views.blocks import Block, Captioned, Heading, Paragraph, Table
from hepblue.views.labels import joined, plain, with_unit

_RANKED = 20
"""Rows shown of a table of pairs, which has the most notable first."""
_FEW = 4
"""Observables up to which a scan shows every point."""

_CAPTIONS = {
    ("information", "correlations"): "The share of the correlations",
    ("compatibility", "spectra"): "Over all the bins that they share",
    ("subcombinations", "pairs"): "The differences between the groups",
    ("subcombinations", "overall"): "The agreement of all groups",
    ("conservative", "common"): "One factor on all correlations",
    ("conservative", "sources"): "A factor for each source",
    ("conservative", "pairs"): "A factor for each pair of measurements",
    ("precision", "toys"): "The number of toys",
    ("symmetrisation", "sources"): "The largest changes by source, in nominal uncertainties",
    ("scan", "ranking"): "The quoted correlation and the largest changes, in nominal uncertainties",
}
_IMPLIED = {"disagreement": ("uncertainty", "value_change")}
"""Columns that follow from the others, and for which a page has no room."""
_BLIND = (
    "Blinded: no combined value is shown, and no pull or change from which one would follow by a "
    "subtraction."
)


class _Shown(NamedTuple):
    """`legend` explains the table's marks; `advice` says where to find what it leaves out."""

    key: str
    table: Table | None = None
    legend: Sequence[str] = ()
    advice: str = ""


def scanned(study: Study) -> tuple[Findings, Findings, list[str]]:
    """The points and the ranking of the sources that a scan can affect, and the other sources."""
    points, ranking = study.tables["points"], study.tables["ranking"]
    idle = [name for name, r in zip(ranking.names, ranking.remarks, strict=True) if r == NOT_SHARED]
    count = len(ranking) - len(idle)  # they are ranked last, and the unranked follow them
    rows = list(range(count * len(points) // len(set(points.labels["source"]))))
    return points._rows(rows), ranking._rows(list(range(count))), idle


def _without(table: Findings, *keys: str) -> Findings:
    return replace(table, columns={k: c for k, c in table.columns.items() if k not in keys})


def _whole(cells: Cells, key: str, table: Findings) -> _Shown:
    table = table._long(cells.only)
    more = len(table) - _RANKED if "first" in table.labels else 0
    if more > 1:
        advice = f"{more} more pairs follow in --json and .csv."
        return _Shown(key, *cells.table(table._rows(list(range(_RANKED)))), advice)
    return _Shown(key, *cells.table(table)) if len(table) else _Shown(key)


def _grid(cells: Cells, points: Findings, key: str, name: str) -> _Shown:
    """One change of a scan, with a row for each source and a column for each setting."""
    points, rule = points._long(name), cells.rules[name]
    marks, legend = footnotes(points.remarks)
    rows: dict[str, list[str]] = {}
    for source, change, mark in zip(points.labels["source"], points[key], marks, strict=True):
        rows.setdefault(source, [cells.name(source)]).append(rule(change, sign=True) + mark)
    settings = np.reshape(points.labels["setting"], (len(rows), -1))
    of = [" of ", cells.name(name)] * (len(cells.axis) > 1)
    header: list[str] = [joined(with_unit(joined(QUANTITIES[key].title, *of), rule.unit), " at")]
    if (settings == settings[0]).all():
        header += settings[0].tolist()
    else:
        header += ["Range", "low end", "1/4", "1/2", "3/4", "high end"]
        for row, (low, *_, high) in zip(rows.values(), settings, strict=True):
            row.insert(1, f"[{low}, {high}]")
    where = f"_{cells.axis.index(name) + 1}" * (len(cells.axis) > 1)
    table = Table(header, list(rows.values())) if np.isfinite(points[key]).any() else None
    return _Shown(key + where, table, legend * bool(table))


def _scan(cells: Cells, study: Study) -> Iterator[_Shown]:
    points, ranking, idle = scanned(study)
    names = [cells.only] if cells.only else cells.axis
    if len(ranking) > 1:
        yield _whole(cells, "ranking", ranking)
    if len(ranking) <= 2:
        setting = "factor" if "factor" in points.columns else "correlation"
        labels = {"source": points.labels["source"], setting: points.labels["setting"]}
        yield _whole(cells, "points", replace(_without(points, setting), labels=labels))
    elif len(names) <= _FEW:
        for name in names:
            for key in ("value_change", "uncertainty_change"):
                yield _grid(cells, points, key, name)
    else:
        marked = [f"{n} ({r})" for n, r in zip(points.names, points.remarks, strict=True) if r]
        advice = "--observable shows the points of one observable, and --json those of all."
        yield _Shown("", advice=advice + f" Marked points: {listing(marked)}." * bool(marked))
    if idle:
        idle = [plain(cells.name(name)) for name in idle]
        yield _Shown("", advice=f"No effect, since they shift no such pair: {listing(idle, 20)}.")


def _shown(study: Study, observable: str | None) -> list[_Shown]:
    cells, implied = Cells(study.nominal, observable), _IMPLIED.get(study.name, ())
    if study.name == "scan":
        return list(_scan(cells, study))
    return [_whole(cells, key, _without(table, *implied)) for key, table in study.tables.items()]


def blocks(study: Study, observable: str | None = None) -> list[Block]:
    """One study under its heading: for every observable, or for one."""
    found: list[Block] = []
    for key, table, legend, advice in _shown(study, observable):
        if table and (study.name, key) in _CAPTIONS:
            found.append(Paragraph(f"{_CAPTIONS[study.name, key]}:"))
        found += [table] if table else []
        found += map(Paragraph, filter(None, ["\n".join(legend), advice]))
    notes: list[Block] = [*map(Paragraph, study.notes)]
    return [Heading(study.title), *(notes + found if study.name == "scan" else found + notes)]


def tables(study: Study, observable: str | None, data: bool) -> tuple[list[Captioned], list[str]]:
    """The tables of a study, and what to remark beside them. As `data` they have every row."""
    if data:
        cells = Cells(study.nominal, observable)
        shown = [_Shown(k, *cells.table(t, data=True)) for k, t in study.tables.items()]
    else:
        shown = _shown(study, observable)
    found = []
    for key, table, legend, _ in shown:
        if table and table.rows:
            sentences = [study.title, _CAPTIONS.get((study.name, key)), *legend]
            caption = ". ".join(filter(None, sentences)) + "."
            found.append(Captioned(f"{study.name}_{key}", study.title, caption, table))
    return found, [*study.notes, *(one.advice for one in shown if one.advice)]


def remarks(found: Study | Diagnosis, warnings: bool = True) -> tuple[list[str], list[str]]:
    """What to say before the studies, and after them."""
    nominal, skipped = found.nominal, {} if isinstance(found, Study) else found.skipped
    before = [f"Warning: {warning}" for warning in nominal.warnings if warnings]
    after = [f"Not made, {name}: {reason}" for name, reason in skipped.items()]
    return before + [_BLIND] * nominal.blind, after


def report(
    found: Study | Diagnosis, observable: str | None = None, warnings: bool = True
) -> list[Block]:
    """The nominal result and the studies. The commands leave out the warnings."""
    studies = [found] if isinstance(found, Study) else found.values()
    before, after = remarks(found, warnings)
    return [
        *result_view.title(found.nominal.combination),
        *result_view.summary(found.nominal),
        *map(Paragraph, before),
        *(block for study in studies for block in blocks(study, observable)),
        *[Paragraph("\n".join(after))] * bool(after),
    ]
