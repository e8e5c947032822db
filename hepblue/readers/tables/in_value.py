"""Uncertainties that stand in the cell of the value, as in '172.5 ± 0.3 (stat) ± 0.6 (syst)'."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from hepblue.errors import listing
from hepblue.format1.printed import TOTAL, Printed, has_uncertainty, kind_of
from hepblue.model.parts import is_statistical
from hepblue.readers.tables import totals
from hepblue.readers.tables.grid import Cell
from hepblue.readers.tables.labels import Label
from hepblue.readers.tables.layout import Line

Rows = list[tuple[Line, dict[str, tuple[Cell, Any]]]]
"""The sources, each with its cells and entries by measurement."""

NO_ROW = -1
"""The index of a source that only such cells have."""


def add(rows: Rows, name: str, cell: Cell, measured: Printed) -> None:
    """Make them sources, unless the rows break them down: nothing counts twice."""
    suspects = totals.suspects([row.label for row, _ in rows])
    parts = {
        row.label.name: entries[name][1]
        for (row, entries), suspect in zip(rows, suspects, strict=True)
        if name in entries and not suspect and totals.size(entries[name][1], 1.0)
    }
    own = measured.uncertainties
    groups = [(own, parts)]
    if not any(kind_of(label) == TOTAL for label in own):
        groups = [(_of_kind(own, kind), _of_kind(parts, kind)) for kind in (True, False)]
    for quoted, listed in groups:
        if listed and quoted:
            _check(quoted, listed, cell, measured.value)
        for label, entry in () if listed else quoted.items():
            _enter(rows, label, name, cell, entry, measured.value)


def _of_kind(entries: dict[str, Any], statistical: bool) -> dict[str, Any]:
    return {k: entry for k, entry in entries.items() if is_statistical(k, "") == statistical}


def _sum(entries: Iterable[Any], value: float) -> float:
    return math.hypot(*(totals.size(entry, value) for entry in entries))


def _check(quoted: dict[str, Any], listed: dict[str, Any], cell: Cell, value: float) -> None:
    ours, theirs = _sum(quoted.values(), value), _sum(listed.values(), value)
    one_digit = float(f"{ours:.1g}") == float(f"{ours:.12g}") == float(f"{theirs:.1g}")
    if not (one_digit or math.isclose(ours, theirs, rel_tol=totals.LOOSE)):
        raise cell.fault(
            f"its {listing(quoted)} uncertainty is {ours:.4g}, but the quadrature sum of "
            f"{listing(listed, 3)} is {theirs:.4g}, so it is unclear which counts. Leave only the "
            "value in this cell, and list each uncertainty as a source."
        )


def _enter(rows: Rows, label: str, name: str, cell: Cell, entry: Any, value: float) -> None:
    """In the row of that label if there is one, which may give its correlation."""
    found = [k for k, (row, _) in enumerate(rows) if kind_of(row.label.name) == kind_of(label)]
    if not found:
        rows.append((Line(Label(label), cell, NO_ROW), {}))
    k = found[0] if found else -1
    row, entries = rows[k]
    if name in entries and totals.size(entries[name][1], 1.0):
        _check({label: entry}, {row.label.name: entries[name][1]}, cell, value)
    else:
        entries[name] = cell, entry
    if row.index == NO_ROW or all(has_uncertainty(given.text) for given, _ in entries.values()):
        # It holds no sum of other rows, whatever its name.
        rows[k] = replace(row, label=replace(row.label, exact=True)), entries
