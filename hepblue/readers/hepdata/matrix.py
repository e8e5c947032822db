"""A HEPData table as a matrix: a row per cell, or a dependent variable per column."""

import math
from typing import Any

import numpy as np

from hepblue import limits
from hepblue.errors import InputError, KeyPath
from hepblue.readers.grids import Key, Matrix, shown
from hepblue.readers.hepdata.table import Table, point, row_keys


def matrix_of(table: Table, variable: str | None, at: KeyPath) -> Matrix:
    """Cells that the table lacks are NaN. A cell may be repeated, with the same number."""
    count, half = len(table.dependent[0].values), len(table.independent) // 2
    if variable is None and len(table.dependent) == count > 1 and half < 1:
        keys = table.keys()[0]
        columns = [[_number(table, v, i) for i in range(count)] for v in range(count)]
        return Matrix(table.origin, keys, column_keys(table, keys), np.array(columns).T)
    if not half or len(table.independent) % 2:
        raise InputError(
            f"{table.origin}: is not a matrix, which has as many independent variables for its "
            f"columns as for its rows. This table has {len(table.independent)}."
        )
    chosen = table.choose(variable, at)
    first, second = _sides(table, count)
    rows, others = ({key: i for i, key in enumerate(dict.fromkeys(k))} for k in (first, second))
    if len(rows) * len(others) > limits.VALUES:
        raise InputError(f"{table.origin}: has more than the limit of {limits.VALUES} cells")
    if len(rows) == len(others) == count > 1 and first != second:
        raise InputError(f"{table.origin}: is not a matrix: no bin occurs in more than one row")
    numbers = np.full((len(rows), len(others)), np.nan)
    for i, (row, column) in enumerate(zip(first, second, strict=True)):
        number, before = _number(table, chosen, i), numbers[rows[row], others[column]]
        if not np.isnan(before) and before != number:
            if whole := _in_order(table, chosen, first, second):
                return whole
            raise InputError(
                f"{table.place(chosen, i)}: the cell ({shown(row)}, {shown(column)}) is {number:g} "
                f"here, but {before:g} in an earlier row. Keep one."
            )
        numbers[rows[row], others[column]] = number
    return Matrix(table.origin, list(rows), list(others), numbers)


def _in_order(table: Table, variable: int, first: list[Key], second: list[Key]) -> Matrix | None:
    """A matrix over several spectra that have the same bins, if it lists every cell in turn."""
    size = math.isqrt(len(first))
    for slow, fast in ((first, second), (second, first)):
        keys = fast[:size]
        if fast == keys * size and slow == [key for key in keys for _ in keys]:
            numbers = [_number(table, variable, i) for i in range(size * size)]
            return Matrix(table.origin, keys, keys, np.reshape(numbers, (size, size)))
    return None


def column_keys(table: Table, known: list[Key]) -> list[Key]:
    """The bins that the dependent variables stand for: as they name them, or else in order."""
    named: list[Any] = [
        next((key for key in map(point, (v.name, *v.qualifiers)) if key in known), None)
        for v in table.dependent
    ]
    distinct = None not in named and len(set(named)) == len(named)
    return named if distinct else known if len(known) == len(named) else [None] * len(named)


def _sides(table: Table, count: int) -> tuple[list[Key], list[Key]]:
    """The variables of rows and columns come as (x, y, x, y), or else as (x, x, y, y)."""
    variables, half = table.independent, len(table.independent) // 2
    splits = [(variables[:half], variables[half:]), (variables[::2], variables[1::2])]
    sides = [(row_keys(a, count)[0], row_keys(b, count)[0]) for a, b in splits]
    return next((pair for pair in sides if set(pair[0]) == set(pair[1])), sides[0])


def _number(table: Table, variable: int, row: int) -> float:
    value = table.dependent[variable].values[row]
    if isinstance(value, str):
        raise InputError(f"{table.place(variable, row)}: '{value}' is not a number")
    return np.nan if value is None else float(value)
