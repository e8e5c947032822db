"""A HEPData table in the ROOT download: a folder with objects for each dependent variable."""

import itertools
from dataclasses import replace
from pathlib import Path
from typing import Any

from hepblue import rootfile
from hepblue.errors import InputError, KeyPath
from hepblue.readers.hepdata.root_rows import Rows, rows_of
from hepblue.readers.hepdata.table import ELSEWHERE, Table, Variable, choose_table
from hepblue.readers.root_objects.objects import DOWNLOADED, Objects

_ABSENT = 100
"""Variables without numbers have no objects. More of them in a row than this is no download."""


def read(path: Path, wanted: str | None, at: KeyPath) -> Table:
    with rootfile.opened(path) as file:
        objects = Objects(file, path)
        tables: dict[str, dict[int, dict[str, str]]] = {}
        for name in objects.classes:
            if (found := DOWNLOADED.fullmatch(name)) and int(found[4]):
                tables.setdefault(found[1] or "", {}).setdefault(int(found[4]), {})[found[2]] = name
        if not tables or any(max(one) > len(one) + _ABSENT for one in tables.values()):
            raise InputError(f"{path}: is no HEPData download. It has {objects.contents()}.")
        named = [*tables, *objects.folders.values()] if wanted else tables
        table = choose_table(wanted, dict.fromkeys(named, ""), str(path), at)
        origin = f"{path}:{table}"
        if table not in tables:
            raise InputError(f"{origin}: the ROOT download has nothing of it. {ELSEWHERE}")
        variables = {
            n: rows_of(objects, names.get("Graph"), names.get("Hist"), origin)
            for n, names in sorted(tables[table].items())
        }
    keys = _all_rows(list(variables.values()), origin)
    first, absent = next(iter(variables.values())), Variable("", "", [None] * len(keys))
    independent = [
        replace(axis, values=[key[a] for key in keys]) for a, axis in enumerate(first.axes)
    ]
    if [axis.name for axis in independent] == ["Bin number"]:  # stands in where a table has none
        independent = []
    dependent = [
        _spread(variables[n], keys) if n in variables else absent
        for n in range(1, max(variables) + 1)
    ]

    def place(variable: int, row: int) -> str:
        return f"{origin}, y{variable + 1}, row {row + 1}"

    numbered = _numbered(keys) if all(rows.ordered for rows in variables.values()) else 0
    return Table(origin, independent, dependent, place, (path,), numbered=numbered)


def _all_rows(variables: list[Rows], origin: str) -> list[Any]:
    """Each variable has only the rows in which it has a number."""
    longest = max((rows.keys for rows in variables), key=len)
    if all(rows.keys == longest for rows in variables):
        return longest
    if all(len(set(rows.keys)) == len(rows.keys) for rows in variables):
        every = set().union(*(rows.keys for rows in variables))
        if len(every) == len(longest):
            return longest
        alike = len({tuple(map(type, key)) for key in every}) == 1
        if alike and all(rows.keys == sorted(rows.keys) for rows in variables):
            return sorted(every)
    raise InputError(f"{origin}: its variables differ in their rows. {ELSEWHERE}")


def _spread(rows: Rows, keys: list[Any]) -> Variable:
    own = {key: i for i, key in enumerate(rows.keys)}
    return rows.variable if rows.keys == keys else rows.variable.spread(list(map(own.get, keys)))


def _numbered(keys: list[Any]) -> int:
    """The rows before the first gap between bins, where a row without a number may have been."""
    for i, pair in enumerate(itertools.pairwise(keys)):
        for a, b in zip(*pair, strict=True):
            if isinstance(a, tuple) and isinstance(b, tuple) and a[0][1] < b[0][0]:
                return i + 1
    return len(keys)
