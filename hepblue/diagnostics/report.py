"""The report of studies."""

from collections.abc import Iterator, Sequence

import numpy as np

from hepblue.diagnostics.correlations import NOT_SHARED
from hepblue.diagnostics.nominal import NO_FIXED_POINT, NOT_POSITIVE
from hepblue.diagnostics.quantities import QUANTITIES, Form
from hepblue.diagnostics.result import OBSERVABLE, Diagnosis, Findings, Study
from hepblue.errors import InputError, listing, unknown
from hepblue.result import Result
from hepblue.views import result as result_view
from hepblue.views.blocks import Block, Heading, Paragraph, Table
from hepblue.views.rounding import UNDEFINED, Precision, fixed

_RANKED = 20
"""Rows shown of a table of pairs, which has the most notable first."""
_FEW = 4
"""Observables up to which a scan shows every point."""

_CAPTIONS = {
    ("information", "correlations"): "The share of the correlations:",
    ("compatibility", "spectra"): "Over all the bins that they share:",
}
_BLIND = (
    "Blinded: no combined value is shown, and no pull or change from which one would follow by a "
    "subtraction."
)


def observable_names(nominal: Result, chosen: str | None = None) -> list[str]:
    """The names of all observables. Refuses a `chosen` one that is not among them."""
    names = [o.name for o in nominal.combination.observables]
    if chosen is not None and chosen not in names:
        raise InputError(unknown("observable", str(chosen), names))
    return names


def rules(nominal: Result) -> dict[str, Precision]:
    """One digit more than the result has, because changes are small."""
    finer = (rule.finer() for rule in result_view.precisions(nominal))
    return dict(zip(observable_names(nominal), finer, strict=True))


def _cell(number: float, form: Form, rule: Precision) -> str:
    if not np.isfinite(number):
        return UNDEFINED
    if form in ("size", "change"):
        return rule(number, sign=form == "change")
    if form.endswith("percent"):
        return f"{fixed(100 * number, 1, sign=form != 'percent')}%"
    if form == "p":
        return f"{number:#.2g}"
    return fixed(number, 0 if form == "whole" else 2, sign=form == "signed")


def _columns(table: Findings, row_rules: Sequence[Precision]) -> dict[str, list[str]]:
    """The text of each column that has a number, by its title."""
    cells = {
        key: [_cell(x, QUANTITIES[key].form, r) for x, r in zip(c, row_rules, strict=True)]
        for key, c in table.columns.items()
        if np.isfinite(c).any() or key == "uncertainty"
    }
    titles = {key: QUANTITIES[key].title for key in cells}
    if "value" in cells:
        rows = zip(row_rules, table["value"], table["uncertainty"], strict=True)
        cells["uncertainty"] = [r.pair(t, u) if np.isfinite(t) else UNDEFINED for r, t, u in rows]
        titles["uncertainty"] = "Result"
        del cells["value"]
    if "ndf" in cells:
        pairs = zip(cells["chi2"], cells.pop("ndf"), strict=True)
        cells["chi2"] = [chi2 if chi2 == UNDEFINED else f"{chi2}/{ndf}" for chi2, ndf in pairs]
        titles["chi2"] = "chi2/ndf"
    for row, remark in enumerate(table.remarks):
        if remark in (NOT_POSITIVE, NO_FIXED_POINT):
            cells["uncertainty"][row] = remark
    return {titles[key]: texts for key, texts in cells.items()}


def _footnotes(remarks: Sequence[str]) -> tuple[list[str], list[Block]]:
    """The mark for each row, and what the marks mean."""
    marks = {remark: f"[{i + 1}]" for i, remark in enumerate(dict.fromkeys(filter(None, remarks)))}
    text = "\n".join(f"{mark} {remark}" for remark, mark in marks.items())
    return [f" {marks[r]}" if r else "" for r in remarks], [Paragraph(text)] if text else []


def _table(nominal: Result, table: Findings, only: str | None) -> list[Block]:
    by_name = rules(nominal)
    table = table._long(list(by_name), only)
    more = len(table) - _RANKED if "first" in table.labels else 0
    if more > 1:
        table = table._rows(list(range(_RANKED)))
    if not len(table):
        return []
    owners = table.labels.get(OBSERVABLE, [next(iter(by_name))] * len(table))
    labels = {key.capitalize(): list(words) for key, words in table.labels.items()}
    if len(labels) > 1 and OBSERVABLE in table.labels:
        named = zip(owners, table.names, strict=True)  # a bin's name shows its observable
        bins = all(
            "[" in name and owner.endswith(name[name.rindex("[") :]) for owner, name in named
        )
        if len(by_name) == 1 or only or bins:
            del labels[OBSERVABLE.capitalize()]
    marks, notes = _footnotes(
        [r * (r not in (NOT_POSITIVE, NO_FIXED_POINT)) for r in table.remarks]
    )
    last = [key for key in labels if key != OBSERVABLE.capitalize() or len(labels) == 1][-1]
    labels[last] = [word + mark for word, mark in zip(labels[last], marks, strict=True)]
    columns = labels | _columns(table, [by_name[owner] for owner in owners])
    shown = Table(list(columns), list(zip(*columns.values(), strict=True)), len(labels))
    rest = [Paragraph(f"{more} more pairs follow in --json.")] if more > 1 else []
    return [shown, *notes, *rest]


def _grid(nominal: Result, points: Findings, key: str, observable: str) -> Iterator[Block]:
    """One change of a scan, with a row for each source and a column for each setting."""
    by_name = rules(nominal)
    points = points._long(list(by_name), observable)
    if not np.isfinite(points[key]).any():
        return
    marks, notes = _footnotes(points.remarks)
    rows: dict[str, list[str]] = {}
    for source, change, mark in zip(points.labels["source"], points[key], marks, strict=True):
        rows.setdefault(source, [source]).append(by_name[observable](change, sign=True) + mark)
    corner = QUANTITIES[key].title + f" of {observable}" * (len(by_name) > 1) + " at"
    yield Table([corner, *dict.fromkeys(points.labels["setting"])], list(rows.values()))
    if key == "uncertainty_change":
        yield from notes


def scanned(study: Study) -> tuple[Findings, Findings, list[str]]:
    """The points and the ranking of the sources that a scan can affect, and the other sources."""
    points, ranking = study.tables["points"], study.tables["ranking"]
    idle = [name for name, r in zip(ranking.names, ranking.remarks, strict=True) if r == NOT_SHARED]
    count = len(ranking) - len(idle)  # they are ranked last
    rows = list(range(count * len(points) // len(ranking)))
    return points._rows(rows), ranking._rows(list(range(count))), idle


def _scan(study: Study, only: str | None) -> Iterator[Block]:
    nominal, (points, ranking, idle) = study.nominal, scanned(study)
    names = [only] if only else observable_names(nominal)
    if len(ranking) > 1:
        yield Paragraph("The quoted correlation and the largest changes, in nominal uncertainties:")
        yield from _table(nominal, ranking, None)
    if len(ranking) <= 2:
        setting = "factor" if "factor" in points.columns else "correlation"
        labels = {"source": points.labels["source"], setting: points.labels["setting"]}
        columns = {key: numbers for key, numbers in points.columns.items() if key != setting}
        yield from _table(nominal, Findings(labels, columns, points.remarks), only)
    elif len(names) <= _FEW:
        for name in names:
            for key in ("value_change", "uncertainty_change"):
                yield from _grid(nominal, points, key, name)
    else:
        marked = [f"{n} ({r})" for n, r in zip(points.names, points.remarks, strict=True) if r]
        yield Paragraph(
            "--observable shows the points of one observable, and --json those of all."
            + f" Marked points: {listing(marked)}." * bool(marked)
        )
    if idle:
        yield Paragraph(f"No effect, since they shift no such pair: {listing(idle, 20)}.")


def blocks(study: Study, observable: str | None = None) -> list[Block]:
    """One study under its heading: for every observable, or for one."""
    observable_names(study.nominal, observable)
    found: list[Block] = [Heading(study.title)]
    if study.name == "scan":
        return [*found, *map(Paragraph, study.notes), *_scan(study, observable)]
    for key, table in study.tables.items():
        if (study.name, key) in _CAPTIONS:
            found.append(Paragraph(_CAPTIONS[study.name, key]))
        found += _table(study.nominal, table, observable)
    return [*found, *map(Paragraph, study.notes)]


def report(
    found: Study | Diagnosis, observable: str | None = None, warnings: bool = True
) -> list[Block]:
    """The nominal result and the studies. The commands leave out the warnings."""
    nominal = found.nominal
    studies, skipped = (
        ([found], {}) if isinstance(found, Study) else (found.values(), found.skipped)
    )
    left_out = "\n".join(f"Not made, {name}: {reason}" for name, reason in skipped.items())
    return [
        *result_view.title(nominal.combination),
        *result_view.summary(nominal),
        *(Paragraph(f"Warning: {warning}") for warning in nominal.warnings if warnings),
        *[Paragraph(_BLIND)] * nominal.blind,
        *(block for study in studies for block in blocks(study, observable)),
        *[Paragraph(left_out)] * bool(left_out),
    ]
