"""A HEPData table, whichever download it came from."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hepblue.errors import KeyedError, KeyPath, listing
from hepblue.format1 import notation
from hepblue.readers.grids import Key, shown
from hepblue.readers.units import split_title

_NUMBER = notation.PLAIN.pattern
# In -2--1 the second dash is a minus sign. Only where that gives no range, as in 0--1, it is not.
_RANGES = [re.compile(rf"({_NUMBER}) ?(?:{dash}) ?({_NUMBER})") for dash in ("-|–|(?i:to)", "--")]


@dataclass
class Variable:
    """A column. An independent one has keys as its values, a dependent one numbers or None.

    `errors` has, for each label, a shift of format 1 or None in each row.
    """

    name: str
    unit: str
    values: list[Any]
    errors: dict[str, list[Any]] = field(default_factory=dict)
    qualifiers: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Table:
    """`place` names the file and the line for the index of a dependent variable and of a row."""

    origin: str
    independent: Sequence[Variable]
    dependent: Sequence[Variable]
    place: Callable[[int, int], str]
    files: tuple[Path, ...] = ()
    warnings: tuple[str, ...] = ()

    def choose(self, wanted: str | None, at: KeyPath) -> int:
        """The index of the dependent variable with this number or name, or of the only one."""
        names = [variable.name for variable in self.dependent]
        found = [i for i, name in enumerate(names) if wanted in (None, str(i + 1))] or [
            i for i, v in enumerate(self.dependent) if wanted in (v.name, *v.qualifiers)
        ]
        if len(found) != 1:
            known = listing((f"{i + 1} ({name or 'no name'})" for i, name in enumerate(names)), 20)
            cause = f"{self.origin} has the dependent variables {known}."
            raise KeyedError((*at, "variable"), f"{cause} Choose one by its number.")
        return found[0]

    def keys(self) -> tuple[list[Key], list[Variable]]:
        """The bin or the label of each row, and the variables that the bins are in."""
        count = len(self.dependent[0].values)
        return row_keys(self.independent, count)


def row_keys(variables: Sequence[Variable], count: int) -> tuple[list[Key], list[Variable]]:
    """Edges where they tell the rows apart, so that a column of bin centres is passed over."""
    ranged = [v for v in variables if all(isinstance(key, tuple) for key in v.values)]
    if ranged:
        keys: list[Key] = [sum(row, ()) for row in zip(*(v.values for v in ranged), strict=True)]
        if len(ranged) == len(variables) or len(set(keys)) == count:
            return keys, ranged
    if len(variables) == 1:
        return [shown(key) if isinstance(key, tuple) else key for key in variables[0].values], []
    rows = zip(*(v.values for v in variables), strict=True) if variables else ()
    return [", ".join(map(shown, row)) for row in rows] or [i + 1.0 for i in range(count)], []


def headed(name: str, unit: str, values: list[Any]) -> Variable:
    """A variable whose unit may stand in its name."""
    name, unit = (name, unit) if unit else split_title(name)
    return Variable(name, unit, values)


def is_empty(raw: object) -> bool:
    return notation.is_blank(raw) or (isinstance(raw, str) and not raw.strip())


def cell(raw: object, decimal: str | None = None) -> float | str | None:
    """A dependent variable's value. Text stays, to be refused only if it is used."""
    if is_empty(raw):
        return None
    try:
        return notation.number(raw, decimal)
    except ValueError:
        return notation.name(raw)


def point(raw: object, decimal: str | None = None) -> Key:
    """An independent variable's value: a number, a range such as '0-0.2', or a label."""
    value = cell(raw, decimal)
    for pattern in _RANGES if isinstance(value, str) else ():
        if found := pattern.fullmatch(str(value).replace("\u2212", "-")):
            low, high = float(found[1]), float(found[2])
            if low < high and math.isfinite(high - low):
                return ((low, high),)
    return "-" if value is None else value


def edges(low: object, high: object, decimal: str | None = None) -> Key:
    """A bin; a point if it has no width; a label if it is open, as up to infinity."""
    first, second = cell(low, decimal), cell(high, decimal)
    if isinstance(first, float) and isinstance(second, float):
        return first if first == second else ((min(first, second), max(first, second)),)
    return f"[{shown(first)},{shown(second)}]".replace(".inf", "inf")


def error(plus: object, minus: object, decimal: str | None = None) -> Any:
    """A shift from the two sides of an error, of which one or both may be empty."""
    if is_empty(plus) and is_empty(minus):
        return None
    up, down = (0.0 if is_empty(side) else notation.amount(side, decimal) for side in (plus, minus))
    opposite = type(up) is type(down) and notation.absolute(up, 1) == -notation.absolute(down, 1)
    return up if opposite else {"up": up, "down": down}


def by_label(rows: Sequence[Iterable[tuple[str, Any]]]) -> dict[str, list[Any]]:
    """Each row's (label, shift) as columns. No label gives 'error', and a repeat 'LABEL_2'."""
    errors: dict[str, list[Any]] = {}
    for i, row in enumerate(rows):
        seen: set[str] = set()
        for label, shift in row:
            name, repeat = label or "error", 1
            while name in seen:
                repeat += 1
                name = f"{label or 'error'}_{repeat}"
            seen.add(name)
            if shift is not None:
                errors.setdefault(name, [None] * len(rows))[i] = shift
    return errors
