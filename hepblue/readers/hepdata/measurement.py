"""One dependent variable of a HEPData table, as a measurement in format 1."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from hepblue.errors import InputError, KeyedError, KeyPath, listing
from hepblue.format1.bins import as_written
from hepblue.format1.document import Document
from hepblue.model.parts import DEFAULT_OBSERVABLE
from hepblue.readers import shifts, totals
from hepblue.readers.entry import Entry
from hepblue.readers.grids import Key, shown
from hepblue.readers.hepdata.breakdown import errors_of
from hepblue.readers.hepdata.table import ELSEWHERE, Table, Variable, point
from hepblue.readers.patterns import matching

Data = dict[str, Any]


def document_of(table: Table, name: str, entry: Entry, breakdown: Table | None) -> Document:
    given, at = entry.keys, entry.at
    chosen = table.choose(given.get("variable"), at)
    variable, (keys, axes) = table.dependent[chosen], table.keys()
    rows = [i for i in _rows(table, keys, given, at) if variable.values[i] is not None]
    if not rows:
        raise KeyedError(at, f"variable {chosen + 1} of {table.origin} has no values to take")
    for i in rows:
        if isinstance(value := variable.values[i], str):
            cause = f"'{value}' is not a number. Correct it, or leave the row out with 'rows'."
            raise InputError(f"{table.place(chosen, i)}: {cause}")
    table.check_kept(variable, rows)
    if table.numbered == 0 and given.keys() & {"matrices", "breakdown", "bins"}:
        raise KeyedError(at, f"{table.origin} has lost the order of its rows. {ELSEWHERE}")
    taken = np.isin(np.arange(len(keys)), rows).tolist()
    errors, files = dict(variable.errors), table.files
    warnings = [*table.warnings, *filter(None, [variable.remark])]
    if breakdown is not None:
        declared, where = given["breakdown"], (*at, "breakdown")
        parts = errors_of(breakdown, declared, keys, taken, variable, where)
        sums = matching(declared.get("replaces", []), errors, "error", (*where, "replaces"))
        if sums and isinstance(percent := given.get("percent", False), bool):
            warnings += _compared(errors, sums, parts, variable, rows, breakdown.origin, percent)
        errors = {label: listed for label, listed in errors.items() if label not in sums} | parts
        files, warnings = files + breakdown.files, [*warnings, *breakdown.warnings]
    errors = {k: listed for k, listed in errors.items() if any(listed[i] is not None for i in rows)}
    if not any(matrix["kind"] == "covariance" for matrix in given.get("matrices", {}).values()):
        for i in _without_errors(table, chosen, errors, rows, entry):
            taken[i] = False
            warnings.append(
                f"{table.place(chosen, i)} is zero and has no errors, and is left out. To confirm "
                "that, name the others with 'rows'"
            )
    data: Data = {"unit": variable.unit, "defaults": {"direction": "difference"}}
    if "row" in given or (len(keys) == 1 and not axes and "bins" not in given):
        single = {label: listed[rows[0]] for label, listed in errors.items()}
        measurement = {"value": variable.values[rows[0]], "uncertainties": single}
    else:
        if "bins" not in given:
            _check_distinct(table, keys, rows, at)
        values = [x if take else None for x, take in zip(variable.values, taken, strict=True)]
        bins = list(map(as_written, keys))
        measurement = {"bins": bins, "values": values, "uncertainties": errors}
        data["observables"] = {DEFAULT_OBSERVABLE: {"axes": _axes(table, axes)}}

    def locate(path: KeyPath) -> str:
        row = next((part for part in path if isinstance(part, int)), rows[0])
        return table.place(chosen, row)

    return Document(data | {"measurements": {name: measurement}}, locate, files, tuple(warnings))


def _axes(table: Table, ranged: list[Variable]) -> list[Data]:
    """Points are labels in format 1, but their axis keeps its unit."""
    if not ranged and any(variable.unit for variable in table.independent):
        measured = [v for v in table.independent if not all(isinstance(x, str) for x in v.values)]
        if measured:
            name, unit = (", ".join(getattr(v, k) for v in measured) for k in ("name", "unit"))
            ranged = [Variable(name, unit, [])]
    return [{"name": v.name, "unit": v.unit, "label": v.name * ("$" in v.name)} for v in ranged]


def _rows(table: Table, keys: list[Key], entry: Mapping[str, Any], at: KeyPath) -> list[int]:
    if "row" in entry and "rows" in entry:
        raise KeyedError(at, "give 'row' for one measurement, or 'rows' for a spectrum")
    key = "row" if "row" in entry else "rows"
    if key not in entry:
        return list(range(len(keys)))
    numbers = {str(i + 1): i for i in range(len(keys))}
    rows: set[int] = set()
    for wanted in entry[key] if isinstance(entry[key], list) else [str(entry[key])]:
        if wanted in numbers and table.numbered is not None and numbers[wanted] >= table.numbered:
            raise KeyedError(
                (*at, key),
                f"the ROOT download leaves it open which row of {table.origin} is number {wanted}. "
                f'Name it by its edges, as in rows: ["{shown(keys[-1])}"]. Or use the YAML.',
            )
        found = [numbers[wanted]] if wanted in numbers else []
        found = found or [i for i, label in enumerate(keys) if wanted in (label, shown(label))]
        found = found or [i for i, label in enumerate(keys) if label == point(wanted)]
        if not found:
            known = listing((f"{i + 1} ({shown(label)})" for i, label in enumerate(keys)), 20)
            raise KeyedError((*at, key), f"unknown row '{wanted}'. {table.origin} has {known}.")
        rows.update(found)
    return sorted(rows)


def _without_errors(
    table: Table, chosen: int, errors: Data, rows: list[int], entry: Entry
) -> list[int]:
    """Refuse rows without errors. In the ROOT download, as in any histogram, zeros are left out."""

    def has_error(i: int) -> bool:
        sides = (side for listed in errors.values() for side in shifts.amounts(listed[i] or 0.0))
        return any(shifts.signed(side, 1.0) for side in sides)

    good = [i for i in rows if has_error(i)]
    if not good and "row" not in entry.keys:
        others = [v + 1 for v, one in enumerate(table.dependent) if one.errors and v != chosen]
        remedy = f"take another 'variable' ({listing(others)}), " if others else ""
        raise KeyedError(
            entry.at,
            f"variable {chosen + 1} of {table.origin} has no errors in these rows. Check 'rows', "
            f"{remedy}or add them with 'breakdown' or a covariance under 'matrices'."
            + f" {ELSEWHERE}"
            * entry.is_root,
        )
    bad, values = sorted(set(rows) - set(good)), table.dependent[chosen].values
    empty = [i for i in bad if good and entry.is_root and not values[i]]
    if bad != empty:
        remedy = f"Leave it out with 'rows: {[i + 1 for i in good]}'." if good else "Take another."
        first = min(set(bad) - set(empty))
        raise InputError(f"{table.place(chosen, first)}: this row has no errors. {remedy}")
    return empty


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
    errors: Data,
    sums: list[str],
    parts: Data,
    variable: Variable,
    rows: list[int],
    origin: str,
    percent: bool,
) -> Iterator[str]:
    def size(shift: Any, i: int) -> float:
        return shifts.signed(shifts.in_percent(shift) if percent else shift, variable.values[i])

    def summed(columns: list[list[Any]]) -> Any:
        sizes = [[size(u[i] or 0.0, i) for i in rows] for u in columns]
        return np.linalg.norm(np.reshape(sizes, (-1, len(rows))), axis=0)

    new = {label: listed for label, listed in parts.items() if label in sums or label not in errors}
    plain = [listed for label, listed in new.items() if not totals.claim(label)]
    quoted = summed([errors[label] for label in sums])
    # A breakdown may list sums of its own, and those have their own warning.
    ratios = [summed(one)[quoted > 0] / quoted[quoted > 0] for one in (list(new.values()), plain)]
    if (quoted > 0).any() and not any(0.75 < np.median(one) < 1.33 for one in ratios):
        yield (
            f"the breakdown in {origin} adds up to {np.median(ratios[0]):.3g} times "
            f"{listing(sums)}, which it replaces. Check its 'percent' and 'replaces'"
        )
