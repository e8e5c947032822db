"""A HEPData table, whichever download it came from."""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from hepblue.errors import InputError, KeyedError, KeyPath, listing, near_miss
from hepblue.format1 import notation
from hepblue.readers.grids import Key, shown
from hepblue.readers.units import split_title

BLANK = "-"
"""The key of a row that has none."""

ELSEWHERE = "Use the YAML or the CSV download."

_NUMBER = rf"{notation.PLAIN.pattern}|[-+]?(?i:\.?inf(?:inity)?|∞)"
# In -2--1 the second dash is a minus sign. Only where that gives no range, as in 0--1, it is not.
_RANGES = [
    *(re.compile(rf"({_NUMBER}) ?(?:{dash}) ?({_NUMBER})") for dash in ("-|–|(?i:to)", "--")),
    re.compile(rf"[\[(]({_NUMBER}) ?, ?({_NUMBER})[\])]"),
]
_SHOWN = 200


@dataclass
class Variable:
    """A column. An independent one has keys as its values, a dependent one numbers or None.

    `errors` has, for each label, a shift of format 1 or None in each row. The ROOT download
    may have `lost` something of a row, or deserve a `remark` as a whole.
    """

    name: str
    unit: str
    values: list[Any]
    errors: dict[str, list[Any]] = field(default_factory=dict)
    qualifiers: list[str] = field(default_factory=list)
    lost: list[str] = field(default_factory=list)
    remark: str = ""

    @property
    def has_numbers(self) -> bool:
        return any(isinstance(value, float) for value in self.values)

    def spread(self, places: Sequence[int | None]) -> "Variable":
        """With its rows at other places, and empty ones between them."""

        def moved(items: list[Any]) -> list[Any]:
            return [None if i is None else items[i] for i in places] if items else []

        errors = {label: moved(shifts) for label, shifts in self.errors.items()}
        return replace(self, values=moved(self.values), errors=errors, lost=moved(self.lost))


@dataclass(frozen=True)
class Table:
    """`place` names the file and the line for the index of a dependent variable and of a row.

    Where rows may be missing or out of order, only the first `numbered` have a known number.
    """

    origin: str
    independent: Sequence[Variable]
    dependent: Sequence[Variable]
    place: Callable[[int, int], str]
    files: tuple[Path, ...] = ()
    warnings: tuple[str, ...] = ()
    numbered: int | None = None

    def check_kept(self, variable: Variable, rows: Iterable[int]) -> None:
        for i in rows if variable.lost else ():
            if variable.lost[i]:
                place = self.place(self.dependent.index(variable), i)
                raise InputError(f"{place}: the ROOT download {variable.lost[i]}. {ELSEWHERE}")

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


def tables_listed(tables: Mapping[str, str]) -> str:
    """A line for each table, with the start of its description."""
    width = min(max(map(len, tables)), 30)
    lines = [f"  {name:{width}}  {' '.join(words.split())}" for name, words in tables.items()]
    lines = ["".join(filter(str.isprintable, line)) for line in lines]
    lines = [line.rstrip() if len(line) <= 100 else f"{line[:97]}..." for line in lines]
    more = [f"  and {len(lines) - _SHOWN} more"] if len(lines) > _SHOWN else []
    return "\n".join(lines[:_SHOWN] + more)


def choose_table(wanted: str | None, tables: Mapping[str, str], origin: str, at: KeyPath) -> str:
    """One of the `tables`, which have their descriptions. '3' will do for 'Table 3'."""

    def plain(name: str) -> str:  # the downloads differ in what they keep of a name
        return re.sub(r"[\s$\\]", "", name).replace("/", "-").casefold()

    if wanted is None:
        found, cause = list(tables), "name one with 'table'."
    else:
        found = [name for name in tables if name == wanted]
        for form in (plain(wanted), plain(f"Table {wanted}")):
            found = found or [name for name in tables if plain(name) == form]
        cause = f"unknown table '{wanted}'.{near_miss(wanted, tables)}"
    if len(found) != 1:
        cause = f"{cause} {origin} has these tables:\n\n{tables_listed(tables)}"
        raise KeyedError(at if wanted is None else (*at, "table"), cause)
    return found[0]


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
    if isinstance(raw, float):
        return math.isnan(raw)
    blank = isinstance(raw, str) and raw.strip().casefold() in ("", "nan", ".nan", "-nan", "-.nan")
    return blank or notation.is_blank(raw)


def cell(raw: object, decimal: str | None = None) -> float | str | None:
    """A dependent variable's value. Text stays, to be refused only if it is used."""
    if is_empty(raw):
        return None
    try:
        return notation.number(raw, decimal)
    except ValueError:
        return notation.name(raw)


def _edge(raw: object, decimal: str | None = None) -> float | str | None:
    """Like `cell`, but infinity is a number."""
    value = cell(raw, decimal)
    if isinstance(value, str) and re.fullmatch(_NUMBER, plain := value.replace("\u2212", "-")):
        return -math.inf if plain.startswith("-") else math.inf
    return value


def point(raw: object, decimal: str | None = None) -> Key:
    """An independent variable's value: a number, a range such as '0-0.2', or a label."""
    value = cell(raw, decimal)
    for pattern in _RANGES if isinstance(value, str) else ():
        if found := pattern.fullmatch(str(value).replace("\u2212", "-")):
            low, high = _edge(found[1]), _edge(found[2])
            if isinstance(low, float) and isinstance(high, float) and low < high:
                return ((low, high),)
    return BLANK if value is None else value


def edges(low: object, high: object, decimal: str | None = None) -> Key:
    """A bin, which may be open; a point or a label if it has no width."""
    first, second = _edge(low, decimal), _edge(high, decimal)
    if first == second:
        return point(low, decimal)
    if isinstance(first, float) and isinstance(second, float):
        return ((min(first, second), max(first, second)),)
    return f"[{shown(first)},{shown(second)}]"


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
