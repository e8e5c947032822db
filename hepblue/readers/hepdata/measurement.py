"""One dependent variable of a HEPData table, as a measurement in format 1."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from hepblue.errors import InputError, KeyedError, KeyPath, listing
from hepblue.format1.bins import as_written
from hepblue.format1.document import Document
from hepblue.readers import shifts
from hepblue.readers.grids import Key, shown
from hepblue.readers.hepdata.breakdown import errors_of
from hepblue.readers.hepdata.table import Table, Variable
from hepblue.readers.patterns import matching

Data = dict[str, Any]


def document_of(
    table: Table, name: str, entry: Data, breakdown: Table | None, at: KeyPath
) -> Document:
    """`entry` is that of the steering file, and `at` its key."""
    chosen = table.choose(entry.get("variable"), at)
    variable, (keys, axes) = table.dependent[chosen], table.keys()
    rows = [i for i in _rows(table, keys, entry, at) if variable.values[i] is not None]
    if not rows:
        raise KeyedError(at, f"variable {chosen + 1} of {table.origin} has no values to take")
    for i in rows:
        if isinstance(value := variable.values[i], str):
            cause = f"'{value}' is not a number. Correct it, or leave the row out with 'rows'."
            raise InputError(f"{table.place(chosen, i)}: {cause}")
    errors, files, warnings = dict(variable.errors), table.files, list(table.warnings)
    if breakdown is not None:
        declared, where = entry["breakdown"], (*at, "breakdown")
        parts = errors_of(breakdown, declared, keys, variable, where)
        totals = matching(declared.get("replaces", []), errors, "error", (*where, "replaces"))
        if totals and not entry.get("percent"):
            warnings += _compared(errors, totals, parts, variable, rows, breakdown.origin)
        errors = {label: given for label, given in errors.items() if label not in totals} | parts
        files, warnings = files + breakdown.files, [*warnings, *breakdown.warnings]
    errors = {k: given for k, given in errors.items() if any(given[i] is not None for i in rows)}
    data: Data = {"unit": variable.unit}
    if "row" in entry or (len(keys) == 1 and not axes and "bins" not in entry):
        single = {label: given[rows[0]] for label, given in errors.items()}
        measurement = {"value": variable.values[rows[0]], "uncertainties": single}
    else:
        if "bins" not in entry:
            _check_distinct(table, keys, rows, at)
        taken = set(rows)
        values = [value if i in taken else None for i, value in enumerate(variable.values)]
        measurement = {
            "bins": list(map(as_written, keys)),
            "values": values,
            "uncertainties": errors,
        }
        data["observables"] = {"combined": {"axes": [_axis(axis) for axis in axes]}}

    def locate(path: KeyPath) -> str:
        row = next((part for part in path if isinstance(part, int)), rows[0])
        return table.place(chosen, row)

    return Document(data | {"measurements": {name: measurement}}, locate, files, tuple(warnings))


def _axis(variable: Variable) -> Data:
    label = variable.name if "$" in variable.name else ""
    return {"name": variable.name, "unit": variable.unit, "label": label}


def _rows(table: Table, keys: list[Key], entry: Data, at: KeyPath) -> list[int]:
    if "row" in entry and "rows" in entry:
        raise KeyedError(at, "give 'row' for one measurement, or 'rows' for a spectrum")
    key = "row" if "row" in entry else "rows"
    if key not in entry:
        return list(range(len(keys)))
    numbers = [str(i + 1) for i in range(len(keys))]
    rows: set[int] = set()
    for wanted in entry[key] if isinstance(entry[key], list) else [str(entry[key])]:
        found = [i for i, number in enumerate(numbers) if number == wanted]
        found = found or [i for i, label in enumerate(keys) if label == wanted]
        if not found:
            known = listing((f"{i + 1} ({shown(label)})" for i, label in enumerate(keys)), 20)
            raise KeyedError((*at, key), f"unknown row '{wanted}'. {table.origin} has {known}.")
        rows.update(found)
    return sorted(rows)


def _check_distinct(table: Table, keys: list[Key], rows: list[int], at: KeyPath) -> None:
    first: dict[Key, int] = {}
    for i in rows:
        if first.setdefault(keys[i], i) != i:
            raise KeyedError(
                at,
                f"rows {first[keys[i]] + 1} and {i + 1} of {table.origin} are both "
                f"'{shown(keys[i])}'. Take one with 'row', or some with 'rows'.",
            )


def _compared(
    errors: Data, totals: list[str], parts: Data, variable: Variable, rows: list[int], origin: str
) -> Iterator[str]:
    def summed(columns: list[list[Any]]) -> Any:
        sizes = [[shifts.signed(u[i] or 0.0, variable.values[i]) for i in rows] for u in columns]
        return np.linalg.norm(np.reshape(sizes, (-1, len(rows))), axis=0)

    quoted = summed([errors[label] for label in totals])
    found = summed(
        [given for label, given in parts.items() if label in totals or label not in errors]
    )
    ratios = found[quoted > 0] / quoted[quoted > 0]
    if len(ratios) and not 0.75 < np.median(ratios) < 1.33:
        yield (
            f"the breakdown in {origin} adds up to {np.median(ratios):.3g} times "
            f"{listing(totals)}, which it replaces. Check its 'percent' and 'replaces'"
        )
