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
from hepblue.views.labels import joined, plain, separated, with_unit

_RANKED = 20
"""Rows shown of a table of pairs, which has the most notable first."""
_FEW = 4
"""Observables up to which a scan shows every point of every source."""
_LINES = 100
"""A table over the quantities that would be longer has one line for each of its rows."""

_CAPTIONS = {
    ("information", "correlations"): "The share of the correlations",
    ("compatibility", "spectra"): "Whole measurements, over all that they share",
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
    caption: str = ""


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
    nested = not cells.only and any(numbers.ndim == 2 for numbers in table.columns.values())
    if nested and len(cells.axis) > _FEW and len(cells.axis) * len(table) > _LINES:
        advice = "--observable shows one observable in all rows, and --json and .csv have all."
        caption = "Each row shows the observable that it changes most"
        return _Shown(key, *cells.table(cells.most_moved(table)), advice, caption)
    table = table._long(cells.only)
    more = len(table) - _RANKED if "first" in table.labels else 0
    if more > 1:
        advice = f"{more} more pairs follow in --json and .csv."
        return _Shown(key, *cells.table(table._rows(list(range(_RANKED)))), advice)
    return _Shown(key, *cells.table(table)) if len(table) else _Shown(key)


def _by_source(cells: Cells, points: Findings, key: str, name: str) -> _Shown:
    """One change of one quantity, with a row for each source and a column for each setting."""
    points, rule = points._long(name), cells.rules[name]
    sources = list(dict.fromkeys(points.labels["source"]))
    settings = np.reshape(points.labels["setting"], (len(sources), -1))
    places, header = np.arange(settings.size).reshape(settings.shape), settings[0].tolist()
    labels = [[cells.name(source)] for source in sources]
    if ranged := bool((settings != settings[0]).any()):
        places, header = places[:, ::2], ["Range", "Low end", "Middle", "High end"]
        labels = [
            [*row, f"{own[0]} to {own[-1]}"] for row, own in zip(labels, settings, strict=True)
        ]
    marks, legend = footnotes([points.remarks[i] for i in places.flat])
    texts = [rule(points[key][i], sign=True) + m for i, m in zip(places.flat, marks, strict=True)]
    width = places.shape[1]
    rows = [[*row, *texts[s * width : (s + 1) * width]] for s, row in enumerate(labels)]
    of = [" of ", cells.name(name)] * (len(cells.axis) > 1)
    caption = with_unit(joined(QUANTITIES[key].title, *of), rule.unit)
    caption = joined(caption, f" at each {setting_of(points)}" * (not ranged))
    where = f"_{cells.axis.index(name) + 1}" * (len(cells.axis) > 1)
    table = Table(["Source", *header], rows) if np.isfinite(points[key]).any() else None
    return _Shown(key + where, table, legend * bool(table), caption=caption)


def _by_quantity(cells: Cells, points: Findings, key: str, place: int) -> _Shown:
    """One change by one source, with a row for each quantity and a column for each setting."""
    marks, legend = footnotes(points.remarks)
    header = [word + mark for word, mark in zip(points.labels["setting"], marks, strict=True)]
    rows = [
        [cells.name(name), *(cells.rules[name](change, sign=True) for change in changes)]
        for name, changes in zip(cells.axis, points[key].T, strict=True)
    ]
    source = cells.name(points.labels["source"][0])
    caption = joined(QUANTITIES[key].title, f" at each {setting_of(points)} of ", source)
    table = Table(["Observable", *header], rows) if np.isfinite(points[key]).any() else None
    return _Shown(f"{key}_{place + 1}", table, legend * bool(table), caption=caption)


def setting_of(points: Findings) -> str:
    """The column that a scan varies."""
    return "factor" if "factor" in points.columns else "correlation"


def _scan(cells: Cells, study: Study) -> Iterator[_Shown]:
    points, ranking, idle = scanned(study)
    names, keys = [cells.only] if cells.only else cells.axis, ("value_change", "uncertainty_change")
    if len(ranking) > 1:
        yield _whole(cells, "ranking", ranking)
    if len(ranking) <= 2 and len(names) <= _FEW:
        labels = {"source": points.labels["source"], setting_of(points): points.labels["setting"]}
        yield _whole(cells, "points", replace(_without(points, setting_of(points)), labels=labels))
    elif len(names) <= _FEW:
        yield from (_by_source(cells, points, key, name) for name in names for key in keys)
    elif len(ranking) <= 2:
        for place, rows in enumerate(np.arange(len(points)).reshape(len(ranking) or 1, -1)):
            own = points._rows(rows.tolist())
            yield from (_by_quantity(cells, own, key, place) for key in keys if len(own))
    else:
        marked = [f"{n} ({r})" for n, r in zip(points.names, points.remarks, strict=True) if r]
        advice = "--observable or --source shows the points of one, and --json and .csv have all."
        yield _Shown("", advice=advice + f" Marked points: {listing(marked)}." * bool(marked))
    if idle:
        idle = [plain(cells.name(name)) for name in idle]
        yield _Shown("", advice=f"Not shared by such a pair of measurements: {listing(idle, 20)}.")


def _shown(study: Study, observable: str | None) -> list[_Shown]:
    cells, implied = Cells(study.nominal, observable), _IMPLIED.get(study.name, ())
    if study.name == "scan":
        found = list(_scan(cells, study))
    else:
        found = [_whole(cells, k, _without(table, *implied)) for k, table in study.tables.items()]
    return [_captioned(study, one) for one in found]


def _captioned(study: Study, shown: _Shown) -> _Shown:
    return shown._replace(caption=shown.caption or _CAPTIONS.get((study.name, shown.key), ""))


def blocks(study: Study, observable: str | None = None) -> list[Block]:
    """One study under its heading: for every observable, or for one."""
    found: list[Block] = []
    for _, table, legend, advice, caption in _shown(study, observable):
        if table and caption:
            found.append(Paragraph(joined(caption, ":")))
        found += [table] if table else []
        found += map(Paragraph, filter(None, [separated("\n", legend), advice]))
    notes: list[Block] = [*map(Paragraph, study.notes)]
    return [Heading(study.title), *(notes + found if study.name == "scan" else found + notes)]


def tables(study: Study, observable: str | None, data: bool) -> tuple[list[Captioned], list[str]]:
    """The tables of a study, and what to remark beside them. As `data` they have every row."""
    if data:
        cells = Cells(study.nominal, observable)
        filled = {key: table for key, table in study.tables.items() if len(table)}
        shown = [
            _captioned(study, _Shown(k, *cells.table(t, data=True))) for k, t in filled.items()
        ]
    else:
        shown = _shown(study, observable)
    found = []
    for key, table, legend, _, caption in shown:
        if table and table.rows:
            sentences = (joined(" ", one, ".") for one in (caption, *legend) if one)
            text = joined(study.title, ".", *sentences)
            found.append(Captioned(f"{study.name}_{key}", study.title, text, table))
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
