"""The numbers of a prediction in a ROOT object, a HEPData table or a plain table."""

import math
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from hepblue.errors import InputError, KeyedError
from hepblue.format1 import notation
from hepblue.model.parts import Array
from hepblue.readers import tables, text, totals, units
from hepblue.readers.entry import Entry
from hepblue.readers.grids import Key, shown
from hepblue.readers.hepdata import steered as hepdata

_SIZES = ("uncertainty", "up", "down")
_COLUMNS = {
    **{name: name for name in ("low", "high", "value", *_SIZES)},
    **dict.fromkeys(("bin", "observable", "name"), "name"),
    "xlow": "low",
    "xhigh": "high",
    "error": "uncertainty",
}
_CONVENTIONS = {"density": True, "contents": False}


@dataclass(frozen=True)
class Rows:
    """`numbers` are the values, down and up of the rows that have a value.

    `density` and the `target`, an observable, are what the user has said of them, if anything.
    """

    keys: Sequence[Key]
    numbers: Array
    unit: str
    axis_units: Sequence[str]
    label: str = ""
    density: bool | None = None
    target: str = ""
    file: Path | None = None


def _reach(shift: Any, value: float) -> list[float]:
    """How far down and up a shift of format 1 goes."""
    if not isinstance(shift, dict):
        return [notation.absolute(shift or 0.0, value)] * 2
    moves = [0.0, *(notation.absolute(side, value) for side in shift.values())]
    return [min(moves), max(moves)]


def _rows(
    keys: Sequence[Key],
    values: Sequence[Any],
    errors: Sequence[Sequence[Any]],
    unit: str,
    axis_units: Sequence[str],
) -> Rows:
    """`errors` has for each source a shift or None in each row. They add in quadrature."""
    kept, numbers = [i for i, value in enumerate(values) if value is not None], []
    for i in kept:
        if isinstance(values[i], str) or not math.isfinite(values[i]):
            raise InputError(f"'{values[i]}' in {shown(keys[i])} is not a finite number.")
        moves = np.reshape([_reach(source[i], values[i]) for source in errors], (-1, 2))
        numbers.append([values[i], *np.linalg.norm(moves, axis=0)])
    if not numbers:
        raise InputError("it has no values.")
    return Rows([keys[i] for i in kept], np.transpose(numbers), unit, axis_units)


def _hepdata(path: Path, parts: list[str], whole: bool) -> Rows:
    """`whole` is whether the file holds a record, so that the first part names a table."""
    names = ("table", "variable")[not whole :]
    keys = dict(zip(names, ":".join(parts).split(":", len(names) - 1), strict=False))
    try:
        table = hepdata.table_of(Entry(path, keys if parts else {}))
        variable = table.dependent[table.choose(keys.get("variable") or None, ())]
    except KeyedError as error:
        form = ":".join([str(path), *map(str.upper, names)])
        raise InputError(f"write it as {form}. {error.cause}") from None
    (bins, axes), errors = table.keys(), variable.errors
    table.check_kept(variable, range(len(bins)))
    # A total stands for all the parts beside it.
    total = [shifts for name, shifts in errors.items() if totals.claim(name) == "all"]
    used = total[:1] or list(errors.values())
    return _rows(bins, variable.values, used, variable.unit, [axis.unit for axis in axes])


def _root(path: Path, parts: list[str]) -> Rows:
    from hepblue import rootfile
    from hepblue.readers.root_objects.objects import COLUMN, Objects

    with rootfile.opened(path) as file:
        objects = Objects(file, path)
        columns = objects.of_kind(COLUMN)
        if not parts and len(columns) != 1:
            raise InputError(
                f"name one of its objects, as in {path}:NAME. It has {objects.contents()}."
            )
        if not (parts and any(one.startswith(f"{parts[0]}/Graph") for one in objects.classes)):
            column = objects.column(":".join(parts) or columns[0])
            errors = [column.errors] if column.errors and column.stated else []
            # ROOT and uproot give root-N errors to a histogram that was given none.
            sizes = [u if isinstance(u, float) else np.nan for u in column.errors or ()]
            if sizes and np.allclose(np.square(sizes), np.abs(column.numbers), rtol=1e-5, atol=0):
                errors = []
            axes = [axis["unit"] for axis in column.axes]
            return _rows(column.keys, column.numbers, errors, column.unit, axes)
    return _hepdata(path, parts, whole=True)


def factor(given: str, wanted: str) -> float:
    """Between two units. One that is not given is taken to be the other."""
    found = units.factor(given, wanted) if given and wanted else 1.0
    if found is None:
        raise InputError(f"it is in {given}, which cannot be converted to {wanted}.")
    return found


def _header(cells: Sequence[str]) -> tuple[list[str], list[str]]:
    """What each column is, and its unit."""
    titles = [units.split_title(cell) for cell in cells]
    names = [_COLUMNS.get(name.lower(), "") for name, _ in titles]
    sizes = sorted(name for name in names if name in _SIZES)
    if (
        not all(names)
        or names.count("value") != 1
        or names.count("low") != names.count("high")
        or sizes not in ([], ["uncertainty"], ["down", "up"])
    ):
        raise InputError(
            "a table's first line must name its columns: low and high for each axis, or bin or "
            "observable; value; and if it has any, uncertainty, or up and down."
        )
    return names, [unit for _, unit in titles]


def _size(cell: str, own: str, unit: str, value: float, decimal: str | None) -> float:
    """An uncertainty in the unit of its value. `own` is the unit of its column."""
    if notation.is_blank(cell):
        return 0.0
    size = notation.amount(cell, decimal)
    if isinstance(size, str):
        return abs(notation.absolute(size, value))
    return abs(size * (value / 100 if own == "%" != unit else factor(own, unit)))


def _table(path: Path, parts: list[str]) -> Rows:
    grid = tables.grid_of(text.read_bytes(path), path, ":".join(parts) or None)
    rows = [(r, row) for r, row in enumerate(grid.rows) if any(row) and not row[0].startswith("#")]
    names, own = _header(rows[0][1] if rows else [])
    lows, highs = ([c for c, name in enumerate(names) if name == end] for end in ("low", "high"))
    unit, keys, values, errors = own[names.index("value")], list[Key](), [], []

    def edge(cell: str) -> float:
        return float(cell) if "inf" in cell.lower() else notation.number(cell, grid.decimal)

    for r, row in rows[1:]:
        try:
            if len(row) != len(names):
                raise ValueError(f"has {len(row)} cells under {len(names)} headings")
            edges = tuple((edge(row[a]), edge(row[b])) for a, b in zip(lows, highs, strict=True))
            if any(low > high for low, high in edges):
                raise ValueError("low is above high")
            cells = dict(zip(names, map(str.strip, row), strict=True))
            values.append(notation.number(cells["value"], grid.decimal))
            sizes = {
                name: _size(cells[name], own[c], unit, values[-1], grid.decimal)
                for c, name in enumerate(names)
                if name in _SIZES
            }
        except ValueError as error:
            raise InputError(f"{grid.place(r)}: {error}") from None
        keys.append(edges or cells.get("name"))
        both = sizes.get("uncertainty", 0.0)
        errors.append({"up": sizes.get("up", both), "down": -sizes.get("down", both)})
    axis_units = [own[a] or own[b] for a, b in zip(lows, highs, strict=True)]
    return _rows(keys, values, [errors], unit, axis_units)


def _split(given: str) -> tuple[str, Path, list[str], str]:
    """'LABEL=FILE:PART:PART@OBSERVABLE'. Any of these marks may also be in a label or a path."""
    starts = [0, *(mark.end() for mark in re.finditer("=", given))]
    for start in starts:
        ends = [start + mark.start() for mark in re.finditer(r"[:@]|\Z", given[start:])]
        for end in reversed(ends):
            if os.path.exists(path := given[start:end].strip()):  # noqa: PTH110 - it never raises
                parts, _, target = given[end:].partition("@")
                return given[: max(start - 1, 0)], Path(path), parts.split(":")[1:], target
    raise InputError(
        f"cannot read '{given[starts[-1] :].strip()}': it is neither numbers nor a file. Write 90, "
        "90+-3 or theory=90+3-2, with commas between observables and - for none; or name a file, "
        "as in theory=nnlo.root:pt."
    )


def read(given: str) -> Rows:
    """What '[LABEL=]FILE[:PART][:density|:contents][@OBSERVABLE]' names."""
    label, path, parts, target = _split(given)
    density = _CONVENTIONS[parts.pop()] if parts and parts[-1] in _CONVENTIONS else None
    entry, suffixes = Entry(path), (".zip", ".yaml", ".yml", ".json")
    if entry.is_root:
        rows = _root(path, parts)
    elif path.suffix.lower() in suffixes or hepdata.FORMAT.claims(entry):
        rows = _hepdata(path, parts, entry.content is None or path.name == "submission.yaml")
    else:
        rows = _table(path, parts)
    label = label.strip() or "Prediction"
    return replace(rows, label=label, density=density, target=target, file=path)
