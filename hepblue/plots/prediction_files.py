"""A prediction from a ROOT object, a HEPData table or a plain table, on the bins of a result."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hepblue.errors import InputError, KeyedError, listing, unknown
from hepblue.format1 import notation
from hepblue.model import Combination, Observable, binning
from hepblue.model.parts import Array, Bin, bin_name
from hepblue.readers import tables, text, units
from hepblue.readers.entry import Entry
from hepblue.readers.grids import Key, shown
from hepblue.readers.hepdata import steered as hepdata

_COLUMNS = ("low", "high", "bin", "observable", "value", "uncertainty", "up", "down")
_ALIASES = {"error": "uncertainty", "xlow": "low", "xhigh": "high", "name": "observable"}


@dataclass(frozen=True)
class _Numbers:
    """`errors` has for each source a shift of format 1, or None, in each row."""

    keys: Sequence[Key]
    values: Sequence[Any]
    errors: Sequence[Sequence[Any]]
    unit: str = ""
    axis_units: Sequence[str] = ()

    def row(self, i: int) -> list[float]:
        """The value, and how far its sources reach down and up, in quadrature."""
        value = self.values[i]
        if isinstance(value, str):
            raise InputError(f"'{value}' in {shown(self.keys[i])} is not a number.")
        moves = []
        for shift in filter(None, (column[i] for column in self.errors)):
            pair = (shift["up"], shift["down"]) if isinstance(shift, dict) else (shift, shift)
            up, down = (notation.absolute(side, value) for side in pair)
            down = down if isinstance(shift, dict) else -down
            moves.append([min(up, down, 0), max(up, down, 0)])
        return [value, *np.linalg.norm(np.reshape(moves, (-1, 2)), axis=0)]


def _hepdata(path: Path, parts: list[str], whole: bool) -> _Numbers:
    """`whole` is whether the file holds a record, so that the first part names a table."""
    keys = dict(zip(("table", "variable")[not whole :], parts, strict=False))
    table = hepdata.table_of(Entry(path, keys))
    variable, (bins, axes) = table.dependent[table.choose(keys.get("variable"), ())], table.keys()
    errors = list(variable.errors.values())
    return _Numbers(bins, variable.values, errors, variable.unit, [axis.unit for axis in axes])


def _root(path: Path, parts: list[str]) -> _Numbers:
    from hepblue import rootfile
    from hepblue.readers.root_objects.objects import COLUMN, Objects

    with rootfile.opened(path) as file:
        objects, name = Objects(file, path), ":".join(parts)
        columns = objects.of_kind(COLUMN)
        if not parts and len(columns) != 1:
            raise InputError(
                f"name one of its objects, as in {path}:NAME. It has {objects.contents()}."
            )
        if not (parts and any(one.startswith(f"{parts[0]}/Graph") for one in objects.classes)):
            column = objects.column(name or columns[0])
            errors = [column.errors] if column.errors else []
            # ROOT gives root-N errors to a histogram that was given none.
            sizes = [u if isinstance(u, float) else np.nan for u in column.errors or ()]
            if sizes and np.allclose(np.square(sizes), np.abs(column.numbers), rtol=1e-5, atol=0):
                errors = []
            axes = [axis["unit"] for axis in column.axes]
            return _Numbers(column.keys, column.numbers, errors, column.unit, axes)
    return _hepdata(path, parts, whole=True)


def _table(path: Path, parts: list[str]) -> _Numbers:
    grid = tables.grid_of(text.read_bytes(path), path, *parts[:1])
    rows = [(r, row) for r, row in enumerate(grid.rows) if any(row) and not row[0].startswith("#")]
    header = [units.split_title(cell) for cell in rows[0][1]] if rows else []
    names = [_ALIASES.get(name.lower(), name.lower()) for name, _ in header]
    lows, highs = ([c for c, name in enumerate(names) if name == side] for side in ("low", "high"))
    sizes = [name for name in names if name in _COLUMNS[5:]]
    if (
        names.count("value") != 1
        or not set(names) <= set(_COLUMNS)
        or len(lows) != len(highs)
        or sorted(sizes) not in ([], ["uncertainty"], ["down", "up"])
    ):
        raise InputError(
            "a table's first line must name its columns: low and high for each axis, or bin or "
            "observable; value; and if it has any, uncertainty, or up and down."
        )
    unit, keys, values, errors = header[names.index("value")][1], list[Key](), [], list[Any]()
    for r, row in rows[1:]:
        try:
            if len(row) != len(names):
                raise ValueError(f"has {len(row)} cells under {len(names)} headings")
            cells = dict(zip(names, (cell.strip() for cell in row), strict=True))
            edges = [
                [
                    float(row[c]) if "inf" in row[c] else notation.number(row[c], grid.decimal)
                    for c in pair
                ]
                for pair in zip(lows, highs, strict=True)
            ]
            keys.append(
                tuple((low, high) for low, high in edges)
                or cells.get("bin")
                or cells.get("observable")
            )
            values.append(value := notation.number(cells["value"], grid.decimal))
            found = {}
            for name in sizes:
                own = header[names.index(name)][1]
                size = abs(
                    notation.absolute(
                        notation.amount(
                            cells[name].rstrip("%")
                            + "%" * (own == "%" != unit or "%" in cells[name]),
                            grid.decimal,
                        ),
                        value,
                    )
                )
                found[name] = size * (_factor(own, unit) if own != "%" else 1)
            errors.append(
                {"up": found["up"], "down": -found["down"]}
                if "up" in found
                else found.get("uncertainty")
            )
        except ValueError as error:
            raise InputError(f"{grid.place(r)}: {error}") from None
    return _Numbers(keys, values, [errors], unit, [header[c][1] for c in lows])


def _factor(given: str, wanted: str) -> float:
    factor = units.factor(given, wanted) if given and wanted else 1.0
    if factor is None:
        raise InputError(f"it is in {given}, which cannot be converted to {wanted}.")
    return factor


def _on_bins(numbers: _Numbers, bins: list[Observable]) -> dict[str, int]:
    """The row for each bin that has one. Bins outside the result's do not matter."""
    wanted = {o.bin: o.name for o in bins if o.bin is not None}
    first, own = next(iter(wanted)), dict[int, Bin]()
    if all(key is None for key in numbers.keys) and len(numbers.keys) == len(bins):
        return {o.name: i for i, o in enumerate(bins)}
    pairs = zip(numbers.axis_units, (axis.unit for axis in bins[0].axes), strict=False)
    factors = [*(_factor(*pair) for pair in pairs), *[1.0] * len(first)]
    for i, key in enumerate(numbers.keys):
        if isinstance(first, str):
            own[i] = shown(key)
        elif isinstance(key, tuple) and len(key) == len(first):
            own[i] = tuple(
                (low * f, high * f) for (low, high), f in zip(key, factors, strict=False)
            )
        elif isinstance(key, float) and len(first) == 1:  # a graph's point stands for its bin
            inside = (
                b for b in wanted if isinstance(b, tuple) and b[0][0] <= key * factors[0] < b[0][1]
            )
            own |= dict(zip([i], inside, strict=False))
    snapped, found = binning.snapped([*wanted, *own.values()]), dict[str, int]()
    for i, one in ((i, snapped[one]) for i, one in own.items()):
        if one not in wanted and not binning.overlap([one], list(wanted)).any():
            continue
        if one not in wanted or found.setdefault(wanted[one], i) != i:
            raise InputError(
                f"its {shown(numbers.keys[i])} is not one bin of the result, which has "
                f"{listing(map(bin_name, wanted))}. Give it on those bins."
            )
    return found


def _matched(numbers: _Numbers, quantities: Sequence[Observable], target: str) -> dict[str, int]:
    """The row of each quantity: by name, as the only value, or by the bins of one spectrum."""
    groups: dict[str, list[Observable]] = {}
    for o in quantities:
        groups.setdefault(o.spectrum or o.name, []).append(o)
    if target and target not in groups:
        raise InputError(unknown("observable", target, groups))
    names = {o.name for o in quantities}
    if not target and all(key in names for key in numbers.keys):
        return {str(key): i for i, key in enumerate(numbers.keys)}
    found, faults = {}, []
    for name, own in ({target: groups[target]} if target else groups).items():
        try:
            if own[0].bin is not None:
                found[name] = _on_bins(numbers, own)
            elif len(numbers.keys) == 1:
                found[name] = {name: 0}
        except InputError as error:
            faults.append(error)
    found = {name: rows for name, rows in found.items() if rows}
    if len(found) > 1:
        raise InputError(
            f"it could be of {listing(found)}. Say which, by ending it in @{next(iter(found))}."
        )
    if not found:
        ours = listing(o.name for o in quantities)
        theirs = listing(shown(key) for key in numbers.keys) or "no rows"
        raise faults[0] if faults else InputError(f"it has {theirs}, but the result has {ours}.")
    return found.popitem()[1]


def _split(given: str) -> tuple[str, Path, list[str], str]:
    """'LABEL=FILE:PART:PART@OBSERVABLE'. Any of these marks may also be in a label or a path."""
    starts = [0, *(mark.end() for mark in re.finditer("=", given))]
    for start in starts:
        ends = [start + mark.start() for mark in re.finditer(r"[:@]|\Z", given[start:])]
        for end in reversed(ends):
            if os.path.exists(given[start:end]):  # noqa: PTH110 - it never raises
                parts, _, target = given[end:].partition("@")
                return (
                    given[: max(start - 1, 0)],
                    Path(given[start:end]),
                    parts.split(":")[1:],
                    target,
                )
    raise InputError(
        f"cannot read '{given[starts[-1] :].strip()}': it is neither numbers nor a file. Write 90, "
        "90+-3 or theory=90+3-2, with commas between observables and - for none; or name a file, "
        "as in theory=nnlo.root:pt."
    )


def read(given: str, combination: Combination) -> tuple[str, Array]:
    """The label, and rows of values, down and up over the quantities of a combination."""
    label, path, parts, target = _split(given)
    entry, quantities = Entry(path), combination.predictor.quantities
    try:
        if entry.is_root:
            numbers = _root(path, parts)
        elif path.suffix.lower() in (".zip", ".yaml", ".yml", ".json") or hepdata.FORMAT.claims(
            entry
        ):
            numbers = _hepdata(path, parts, entry.content is None or path.name == "submission.yaml")
        else:
            numbers = _table(path, parts)
    except KeyedError as error:
        raise InputError(f"{error.cause} Add it after a colon, as in {path}:1.") from None
    rows, found = _matched(numbers, quantities, target), np.full((3, len(quantities)), np.nan)
    for a, o in enumerate(quantities):
        if o.name in rows and numbers.values[rows[o.name]] is not None:
            found[:, a] = np.array(numbers.row(rows[o.name])) * _factor(numbers.unit, o.unit)
    return label, found
