"""Errors that a HEPData record lists apart from the values."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from hepblue.errors import InputError, KeyedError, KeyPath
from hepblue.format1 import notation
from hepblue.readers.grids import Key, line_up, shown
from hepblue.readers.hepdata.matrix import column_keys
from hepblue.readers.hepdata.table import BLANK, Table, Variable, error, row_keys
from hepblue.readers.shifts import in_percent

Layout = tuple[Sequence[Key], list[tuple[str, list[Any]]]]
"""What marks each bin, and each source with its shifts in that order."""

_UP = re.compile(r"(?i)(?<![a-z])(up(per|wards?)?|plus|high)(?![a-z])|\+\W*$")
_DOWN = re.compile(r"(?i)(?<![a-z])(down(wards?)?|dn|minus|low(er)?)(?![a-z])|-\W*$")


def errors_of(
    table: Table,
    declared: Mapping[str, Any],
    keys: list[Key],
    needed: list[bool],
    values: Variable,
    at: KeyPath,
) -> dict[str, list[Any]]:
    """By source, a shift or None for each of the rows `keys` of the table that has `values`.

    The breakdown has a row per bin and source, a row per source, a variable per source, or the
    errors of one variable.
    """
    own, variables = table.keys()[0], list(table.dependent)
    sources = _column_of_sources(table, keys)
    by_row = all(isinstance(key, str) for key in own) and not set(own) & set(keys)
    if "variable" in declared or (not by_row and any(v.errors for v in variables)):
        variables = [variables[table.choose(declared.get("variable"), at)]]
    for variable in variables:
        table.check_kept(variable, range(len(own)))
    units = [v.unit for v in variables]
    if sources is not None:
        marks, columns = _by_bin_and_source(table, sources, variables, at)
    elif by_row:
        marks, columns = _by_source(table, variables, keys)
        units = [f"{v.unit} {label}" for v in variables for label in v.errors] or units
    elif variables[0].errors:
        marks, columns = own, list(variables[0].errors.items())
    else:
        marks, columns = own, [(variable.name, variable.values) for variable in variables]
    picked = sum(needed) < sum(value is not None for value in values.values)
    places: Sequence[int | None] = (
        range(len(keys)) if marks == keys else line_up(marks, keys, needed, table.origin, picked)
    )
    said = set(map(_says_percent, units))
    if "percent" not in declared and True in said and (False in said or _says_percent(values.unit)):
        cause = f"say with 'percent' whether {table.origin} is in percent of the values"
        raise KeyedError(at, cause)
    percent = declared.get("percent", True in said)
    errors: dict[str, list[Any]] = {}
    for source, given in columns:
        if source in errors or source in ("", BLANK):
            raise InputError(f"{table.origin}: each source needs a name of its own, not '{source}'")
        errors[source] = [None if i is None else _shift(given[i], percent, table) for i in places]
    return errors


def _column_of_sources(table: Table, keys: list[Key]) -> Variable | None:
    """The independent variable that names the sources, if others beside it name the bins."""
    if len(table.independent) < 2 or set(table.keys()[0]) & set(keys):
        return None
    named = [
        v
        for v in table.independent
        if all(isinstance(key, str) for key in v.values) and not set(v.values) & set(keys)
    ]
    return named[0] if len(named) == 1 else None


def _listed(table: Table, variable: Variable) -> list[Any]:
    """The shift in each row: its one error, or else its value."""
    if not variable.errors:
        return variable.values
    rows = [[u for u in row if u] for row in zip(*variable.errors.values(), strict=True)]
    for i, row in enumerate(rows):
        if len(row) > 1:
            place = table.place(table.dependent.index(variable), i)
            raise InputError(f"{place}: has {len(row)} errors for one source. Give each a row.")
    return [row[0] if row else None for row in rows]


def _by_source(table: Table, variables: list[Variable], keys: list[Key]) -> Layout:
    """A variable per bin, or one that holds for every bin. Blank rows only part the groups."""
    marks = column_keys(table, keys) if len(variables) > 1 else keys
    listed = [_listed(table, v) for v in variables] * (len(marks) // len(variables))
    rows = zip(table.keys()[0], map(list, zip(*listed, strict=True)), strict=True)
    return marks, [(shown(key), row) for key, row in rows if key != BLANK or any(row)]


def _by_bin_and_source(
    table: Table, sources: Variable, variables: list[Variable], at: KeyPath
) -> Layout:
    up, down = ([v for v in variables if side.search(v.name)] for side in (_UP, _DOWN))
    if len(variables) == 2 and len(up) == len(down) == 1 and up[0] is not down[0]:
        try:
            shifts = list(map(error, up[0].values, down[0].values))
        except ValueError as fault:
            raise InputError(f"{table.origin}: {fault}") from None
    else:
        alone = variables[0] if len(variables) == 1 else table.dependent[table.choose(None, at)]
        shifts = _listed(table, alone)
    others = [v for v in table.independent if v is not sources]
    edges = [v for v in others if all(isinstance(key, tuple) for key in v.values)]
    bins = row_keys(edges or others, len(shifts))[0]
    marks = {key: i for i, key in enumerate(dict.fromkeys(bins))}
    columns: dict[str, dict[int, Any]] = {}
    for i, (key, source, shift) in enumerate(zip(bins, sources.values, shifts, strict=True)):
        if columns.setdefault(source, {}).setdefault(marks[key], shift) != shift:
            cause = f"'{source}' is given twice for the bin {shown(key)}. Keep one."
            raise InputError(f"{table.place(0, i)}: {cause}")
    return list(marks), [(k, list(map(u.get, marks.values()))) for k, u in columns.items()]


def _says_percent(unit: str) -> bool:
    return any(word in unit.casefold() for word in ("%", "pct", "percent"))


def _shift(raw: Any, percent: bool, table: Table) -> Any:
    if raw is None:
        return None
    try:
        shift = raw if isinstance(raw, dict) else notation.shift(raw)
    except ValueError as fault:
        raise InputError(f"{table.origin}: {fault}") from None
    return in_percent(shift) if percent else shift
