"""One table of findings as text: labelled, rounded, and with its remarks as footnotes."""

import re
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from hepblue.diagnostics.nominal import NO_FIXED_POINT, NOT_POSITIVE
from hepblue.diagnostics.quantities import QUANTITIES, Form
from hepblue.diagnostics.result import OBSERVABLE, Findings
from hepblue.errors import one_of
from hepblue.result import Result
from hepblue.views import naming
from hepblue.views.blocks import Table
from hepblue.views.labels import Name, joined, plain, with_unit
from hepblue.views.rounding import UNDEFINED, Number, Precision, fixed

_FAILURES = (NOT_POSITIVE, NO_FIXED_POINT)
_LONG = 32
"""The measurements that a nuisance belongs to go into a footnote if its name is longer."""


def _cell(number: float, form: Form, rule: Precision) -> str:
    if not np.isfinite(number):
        return UNDEFINED
    if form in ("size", "change"):
        return rule(number, sign=form == "change")
    if form.endswith("percent"):
        return Number.of(f"{fixed(100 * number, 1, sign=form != 'percent')}%", number)
    if form == "p":
        return Number.of(f"{number:#.2g}", number)
    return fixed(number, 0 if form == "whole" else 2, sign=form == "signed")


def footnotes(remarks: Sequence[str]) -> tuple[list[str], list[str]]:
    """The mark for each row, and what the marks mean."""
    marks = {remark: f"[{i + 1}]" for i, remark in enumerate(dict.fromkeys(filter(None, remarks)))}
    legend: list[str] = [joined(mark, " ", remark) for remark, mark in marks.items()]
    return [f" {marks[r]}" if r else "" for r in remarks], legend


class Cells:
    """The names and the rounding that belong to a result. `only` is the one quantity to show."""

    def __init__(self, nominal: Result, only: str | None = None) -> None:
        self.nominal, self.only = nominal, only
        found = nominal.quantities
        self.parts, self.values = found.observables, found.values
        self.uncertainties = found.uncertainties
        self.units = np.where(self.uncertainties > 0, self.uncertainties, np.inf)
        self.axis = [part.name for part in self.parts]
        if only is not None:
            one_of("observable", only, self.axis)

    @cached_property
    def rules(self) -> dict[str, Precision]:
        """One digit more than the result has, because changes are small."""
        estimates = zip(self.parts, self.values, self.uncertainties, strict=True)
        return {o.name: Precision.of(t, u, unit=o.unit).finer() for o, t, u in estimates}

    @cached_property
    def _names(self) -> dict[str, Name]:
        return {o.name: Name.of(o) for o in self.parts} | naming.by_name(self.nominal.combination)

    def name(self, word: str) -> str:
        """With its label, if it is the name of a part of the input."""
        if word in self._names:
            return self._names[word]
        # Two sources, or a source and the measurements that it belongs to.
        pieces = re.split(r"( / | \(|, | and |\)$)", word)
        names = [self._names.get(piece, piece) for piece in pieces]
        commas = any(", " in plain(name) for name in names[::2])
        return joined(*("; " if commas and name == ", " else name for name in names))

    def most_moved(self, table: Findings) -> Findings:
        """Each row of a table over the quantities, for the one that it changes most."""
        moved = np.zeros((len(table), len(self.axis)))
        for key in table.columns.keys() & {"value_change", "uncertainty_change", "impact"}:
            moved = np.fmax(moved, np.abs(table[key]))
        moved /= self.units
        rows = np.arange(len(table)) * len(self.axis) + moved.round(9).argmax(axis=1)
        return table._long()._rows(rows.tolist())

    def rules_of(self, table: Findings, owners: Sequence[str]) -> list[Precision]:
        """For each row. One about what the result does not have goes by its own uncertainty."""
        sizes = table.columns.get("uncertainty", table.columns.get("difference_uncertainty"))
        return [
            self.rules.get(owner)
            or Precision.of(np.nan, 1 if sizes is None else sizes[row]).finer()
            for row, owner in enumerate(owners)
        ]

    def _columns(self, table: Findings, owners: Sequence[str], data: bool) -> dict[str, list[str]]:
        """The text of each column that has a number, by its title."""
        rules = self.rules_of(table, owners)
        units = {rule.unit for rule in rules}
        unit = units.pop() if len(units) == 1 else ""
        cells = {
            key: [_cell(x, QUANTITIES[key].form, r) for x, r in zip(c, rules, strict=True)]
            for key, c in table.columns.items()
            if np.isfinite(c).any() or key == "uncertainty"
        }
        titles = {key: QUANTITIES[key].title for key in cells}
        if not data and {"value", "uncertainty"} <= cells.keys():
            rows = zip(rules, table["value"], table["uncertainty"], strict=True)
            cells["uncertainty"] = [r.pair(t, u) if u > 0 else UNDEFINED for r, t, u in rows]
            titles["uncertainty"] = "Result"
            del cells["value"]
        if not data and {"chi2", "ndf"} <= cells.keys():
            pairs = zip(cells["chi2"], cells.pop("ndf"), strict=True)
            cells["chi2"] = [chi2 if chi2 == UNDEFINED else f"{chi2}/{ndf}" for chi2, ndf in pairs]
            titles["chi2"] = "chi2/ndf"
        for row, remark in enumerate(table.remarks):
            if remark in _FAILURES and "uncertainty" in cells and not data:
                cells["uncertainty"][row] = remark
        for key in cells:  # where values stand, their unit is that of the changes beside them
            if QUANTITIES[key].form in ("size", "change"):
                titles[key], unit = with_unit(titles[key], unit), unit * data
        return {titles[key]: texts for key, texts in cells.items()}

    def table(self, table: Findings, *, data: bool = False) -> tuple[Table, list[str]]:
        """The table and its footnotes. As `data`, each number and remark has a cell to itself."""
        table = table._long(self.only)
        owners = table.labels.get(OBSERVABLE, self.axis[:1] * len(table))
        labels = {key: [*map(self.name, words)] for key, words in table.labels.items()}
        if len(labels) > 1 and OBSERVABLE in labels:
            named = zip(owners, table.names, strict=True)  # a bin's name shows its observable
            bins = all("[" in n and owner.endswith(n[n.rindex("[") :]) for owner, n in named)
            if len(self.axis) == 1 or self.only or (bins and not data):
                del labels[OBSERVABLE]
        told = _FAILURES if "uncertainty" in table.columns else ()
        remarks = [remark * (remark not in told and not data) for remark in table.remarks]
        for row, word in enumerate(table.labels["source"] if "pull" in table.columns else ()):
            source, _, members = word.removesuffix(")").partition(" (")
            if (
                len(plain(self.name(word))) > _LONG
                and source in self._names
                and members
                and not data
            ):
                labels["source"][row] = self.name(source)
                rest = ("; ", remarks[row]) * bool(remarks[row])
                remarks[row] = joined("of ", self.name(members), *rest)
        marks, legend = footnotes(remarks)
        last = [key for key in labels if key != OBSERVABLE or len(labels) == 1][-1]
        labels[last] = [joined(w, m) if m else w for w, m in zip(labels[last], marks, strict=True)]
        columns = {key.capitalize(): words for key, words in labels.items()}
        columns |= self._columns(table, owners, data)
        if data and any(table.remarks):
            columns["Remark"] = list(table.remarks)
        return Table(list(columns), list(zip(*columns.values(), strict=True)), len(labels)), legend
