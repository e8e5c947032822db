"""Make a document of the columns that a steering entry names."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hepblue.errors import InputError, KeyedError, KeyPath
from hepblue.format1.bins import as_written, read_bins
from hepblue.format1.document import Document
from hepblue.readers import units
from hepblue.readers.grids import Key, check_distinct, shown
from hepblue.readers.patterns import captured, matching
from hepblue.readers.root_objects import records
from hepblue.readers.root_objects.columns import Column, Shelf

Data = dict[str, Any]
_LISTS = ("names", "observables", "experiments")


class Assembly:
    """The values of one entry, to which the sources are lined up one by one."""

    def __init__(self, shelf: Shelf, entry: Data, at: KeyPath, path: Path) -> None:
        self._shelf, self._entry, self._at, self._path = shelf, entry, at, path
        self._values = values = self._numbers(entry["values"])
        self._warnings = list(values.warnings)
        self._needed = [True] * len(values.numbers)
        self._sources: dict[str, list[Any]] = {}
        self._places: dict[str, str] = {}
        self._names = self._measurement_names()
        self._marks: Sequence[Key] = self._names or values.keys
        if "bins" in entry and not self._names and not any(values.keys):
            self._marks = read_bins(entry["bins"], len(values.keys), (*at, "bins"))

    def _numbers(self, name: str) -> Column:
        column = self._shelf.column(name)
        if not column.numbers:
            raise InputError(f"{column.where}: is empty")
        if not all(type(number) in (int, float) for number in column.numbers):
            remedy = "For a list of sizes, name the list of its sources with 'source_names'."
            raise InputError(f"{column.where}: must have one number for each entry. {remedy}")
        return column

    def _listed(self, key: str) -> list[str]:
        given, count = self._entry[key], len(self._needed)
        if isinstance(given, str) and self._shelf.kind == "branch":
            column = self._shelf.column(given)
            return [records.text(item, column.where) for item in column.numbers]
        if len(given := [given] if isinstance(given, str) else given) != count:
            cause = f"lists {len(given)} names, but {self._values.where} has {count} values"
            raise KeyedError((*self._at, key), cause)
        return list(given)

    def _measurement_names(self) -> list[str]:
        """Empty for a spectrum."""
        entry, values = self._entry, self._values
        if "names" in entry and (values.labelled or "bins" in entry):
            cause = f"{values.where} has labels or 'bins'. Rename labels with 'measurements'."
            raise KeyedError((*self._at, "names"), cause)
        if "names" in entry:
            names = self._listed("names")
        elif "bins" in entry:
            return []
        elif values.labelled and not ("name" in entry and "measurements" not in entry):
            names = [shown(key) for key in values.keys]
        elif len(values.keys) == 1:
            names = [shown(values.keys[0]) if values.labelled else self._path.stem]
        elif None in values.keys:
            raise KeyedError(
                self._at,
                f"{values.where} does not say what its {len(values.keys)} values are. Give "
                "'names' for measurements, or 'bins' for a spectrum.",
            )
        else:
            return []
        check_distinct(names, values.where)
        return names

    def _along(self, column: Column, errors: bool = False) -> list[Any]:
        own = self._values.keys
        keys = self._marks if column.labelled or None in own else own
        if column.unit and self._values.unit and units.factor(column.unit, self._values.unit) != 1:
            percent = units.factor(column.unit, "%") == 1
            if not (percent and self._entry.get("percent")):
                raise InputError(
                    f"{column.where}: is in '{column.unit}', but the values are in "
                    f"'{self._values.unit}'. "
                    + ("Name it under 'percent'." if percent else "Store both in one unit.")
                )
        return column.along(keys, self._needed, errors)

    def _add(self, source: str, shifts: list[Any], place: str, key: str) -> None:
        if source in self._sources:
            cause = f"the source '{source}' is given twice: {self._places[source]} and {place}"
            raise KeyedError((*self._at, key), cause)
        self._sources[source], self._places[source] = shifts, place

    def _named(self, key: str) -> Iterator[tuple[str, Any]]:
        """Each source with the name of its column, or with {up, down}; patterns are spelt out."""
        given, shelf = self._entry.get(key, {}), self._shelf
        if not isinstance(given, dict):
            given = [given] if isinstance(given, str) else given
            rules = [("*" if "*" in name else name.rpartition("/")[2], name) for name in given]
        else:
            rules = list(given.items())
        taken = [self._entry.get(name) for name in ("values", *_LISTS)]
        free = [name for name in shelf.names if name not in taken or key == "errors"]
        for source, target in rules:
            first = target["up"] if isinstance(target, dict) else target
            if "*" not in first or first in shelf.names:
                yield source, target
                continue
            for name in matching(first, free, shelf.kind, (*self._at, key)):
                part = captured(first, name) or name
                if isinstance(target, dict):
                    down = target["down"].replace("*", part, 1)
                    yield source.replace("*", part), {"up": name, "down": down}
                else:
                    yield source.replace("*", part), name
            if isinstance(target, dict):  # a down without an up must not be passed over
                for name in matching(target["down"], free, shelf.kind, (*self._at, key)):
                    shelf.column(first.replace("*", captured(target["down"], name) or "", 1))

    def _shifts(self, name: str, key: str) -> list[float]:
        column = self._numbers(name)
        numbers, values = np.array(self._along(column)), np.array(self._values.numbers)
        as_shift, as_value = np.abs(numbers).sum(), np.abs(numbers - values).sum()
        if key == "varied":
            if as_shift < as_value / 2:
                self._warnings.append(f"{column.where} is far from the values. Is it 'shifts'?")
            return [float(f"{x:.13g}") for x in (numbers - values).tolist()]
        if as_value < as_shift / 3 and not self._entry.get("percent"):
            self._warnings.append(
                f"{column.where} is read as shifts, but is close to the values. Name varied values "
                "under 'varied', and an object with error bars under 'errors'"
            )
        return list(numbers.tolist())

    def _take_columns(self, key: str) -> None:
        for source, target in self._named(key):
            if isinstance(target, dict):
                sides = zip(*(self._shifts(target[s], key) for s in ("up", "down")), strict=True)
                shifts: list[Any] = [{"up": up, "down": down} for up, down in sides]
            else:
                shifts = self._shifts(target, key)
            name = target["up"] if isinstance(target, dict) else target
            self._add(source, shifts, self._shelf.column(name).where, key)

    def _take_lists(self) -> list[Data]:
        given, names = self._entry.get("shifts"), self._entry["source_names"]
        sides = {"size": given} if isinstance(given, str) else given
        if not isinstance(sides, dict) or sides.keys() not in ({"size"}, {"up", "down"}):
            cause = "beside 'source_names', must be one branch, or {up: branch, down: branch}"
            raise KeyedError((*self._at, "shifts"), cause)
        sizes = {side: self._shelf.column(str(name)) for side, name in sides.items()}
        if isinstance(names, str):
            lists = self._shelf.column(names).numbers
        else:
            lists = [names] * len(self._needed)
        where = next(iter(sizes.values())).where
        return records.ragged(lists, {side: one.numbers for side, one in sizes.items()}, where)

    def document(self) -> Document:
        entry, values = self._entry, self._values
        errors = entry.get("errors", {})
        named = [(errors, entry["values"])] if isinstance(errors, str) else self._named("errors")
        for source, name in named:
            column = self._numbers(name)
            if column.doubt and name != entry["values"]:  # its contents are the shifts
                column = replace(column, errors=None)
            self._add(source, self._along(column, errors=True), column.where, "errors")
            self._warnings += [column.doubt] if column.doubt else []
        if not errors and "matrices" not in entry and values.stated and any(values.errors or ()):
            self._warnings.append(
                f"the error bars of {values.where} are not used. 'errors: stat' would take them"
            )
        if "source_names" in entry:
            listed = self._take_lists()
            for source in {source: None for one in listed for source in one}:
                self._add(source, [one.get(source) for one in listed], values.where, "shifts")
        else:
            self._take_columns("shifts")
        self._take_columns("varied")
        data = self._measurements() if self._names else self._spectrum()

        def locate(path: KeyPath) -> str:
            return self._places.get(str(path[3]), values.where) if len(path) > 3 else values.where

        data["unit"] = values.unit
        if real := [source for source, _ in self._named("varied")]:  # both sides have real signs
            data["sources"] = {source: {"direction": "difference"} for source in real}
        return Document(data, locate, (self._path,), tuple(self._warnings))

    def _measurements(self) -> Data:
        measurements: Data = {}
        for i, name in enumerate(self._names):
            shifts = {source: u[i] for source, u in self._sources.items() if u[i] is not None}
            measurements[name] = {"value": self._values.numbers[i], "uncertainties": shifts}
        for key in self._entry.keys() & _LISTS[1:]:
            for keys, name in zip(measurements.values(), self._listed(key), strict=True):
                keys[key.removesuffix("s")] = name
        return {"measurements": measurements}

    def _spectrum(self) -> Data:
        for key in self._entry.keys() & _LISTS[1:]:
            raise KeyedError((*self._at, key), f"a spectrum has one '{key.removesuffix('s')}'")
        measured = not isinstance(self._marks[0], str)  # points have a unit too
        spectrum, warnings = binned(
            self._marks, self._values, self._sources, "matrices" in self._entry
        )
        self._warnings += warnings
        described = {"combined": {"axes": list(self._values.axes) if measured else []}}
        return {"measurements": {self._path.stem: spectrum}, "observables": described}


def binned(
    keys: Sequence[Key], values: Column, sources: Data, more: bool = False
) -> tuple[Data, list[str]]:
    """A spectrum in format 1, with its warnings. `more` says that other errors are to come.

    A histogram cannot lack a bin, so one with no content and no error counts as missing.
    """
    nothing = (0, {"up": 0, "down": 0})
    empty = [
        value == 0 and all(isinstance(u, list) and u[i] in nothing for u in sources.values())
        for i, value in enumerate(values.numbers)
    ]
    empty = [gap and bool(sources or not more) for gap in empty]
    spectrum = {
        "bins": [as_written(key) for key in keys],
        "values": [None if gap else x for x, gap in zip(values.numbers, empty, strict=True)],
        "uncertainties": sources,
    }
    gaps = (shown(key) for key, gap in zip(keys, empty, strict=True) if gap)
    return spectrum, [
        f"the bin {name} of {values.where} is empty, and is left out" for name in gaps
    ]
