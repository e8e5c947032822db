"""Errors that a HEPData record lists apart from the values."""

from collections.abc import Sequence
from typing import Any

from hepblue.errors import InputError, KeyedError, KeyPath
from hepblue.format1 import notation
from hepblue.readers.grids import Key, line_up, shown
from hepblue.readers.hepdata.matrix import column_keys
from hepblue.readers.hepdata.table import Table, Variable
from hepblue.readers.shifts import in_percent


def errors_of(
    table: Table, declared: dict[str, Any], keys: list[Key], values: Variable, at: KeyPath
) -> dict[str, list[Any]]:
    """By source, a shift or None for each of the rows `keys` of the table that has `values`.

    The breakdown is the errors of one variable, or has a variable per source, or a row per source.
    """
    own, variables = table.keys()[0], list(table.dependent)
    if "variable" in declared or any(variable.errors for variable in variables):
        variables = [variables[table.choose(declared.get("variable"), at)]]
    if variables[0].errors:
        marks, columns = own, list(variables[0].errors.items())
    elif all(isinstance(key, str) for key in own) and not set(own) & set(keys):
        marks = column_keys(table, keys) if len(variables) > 1 else [None]
        if len(keys) > 1 and len(marks) == 1:  # one column that holds for every bin
            marks, variables = keys, variables * len(keys)
        columns = [(shown(key), [v.values[i] for v in variables]) for i, key in enumerate(own)]
    else:
        marks, columns = own, [(variable.name, variable.values) for variable in variables]
    needed = [value is not None for value in values.values]
    places: Sequence[int | None] = (
        range(len(keys)) if marks == keys else line_up(marks, keys, needed, table.origin)
    )
    said = {_says_percent(variable.unit) for variable in variables}
    if "percent" not in declared and True in said and (False in said or _says_percent(values.unit)):
        cause = f"say with 'percent' whether {table.origin} is in percent of the values"
        raise KeyedError(at, cause)
    percent = declared.get("percent", True in said)
    errors: dict[str, list[Any]] = {}
    for source, given in columns:
        if source in errors or not source:
            raise InputError(f"{table.origin}: each source needs a name of its own, not '{source}'")
        errors[source] = [None if i is None else _shift(given[i], percent, table) for i in places]
    return errors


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
