"""What a table's cells cannot say: in lines such as '# percent: true', or in a steering file."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from hepblue.errors import InputError, KeyedError, near_miss
from hepblue.format1 import notation
from hepblue.format1.definition import INPUT
from hepblue.format1.spec import FLAG, NAME, TEXT, Either, ListOf, Scalar, Spec, choice, keyword
from hepblue.readers import yaml_json
from hepblue.readers.tables.grid import Cell, Grid, cell_range
from hepblue.readers.tables.labels import literal


def _range(raw: object) -> str:
    cell_range(notation.name(raw))
    return notation.name(raw)


def _decimal(raw: object) -> str:
    word = {".": "point", ",": "comma"}.get(str(raw).strip(), raw)
    return str(choice("decimal mark", ("point", "comma")).read(word))


def _flag_or_name(raw: object) -> Any:
    try:
        return FLAG.read(raw)
    except ValueError:
        return NAME.read(raw)


BOUNDS = {"zero": 0.0, "half": 0.5, "full": 1.0}
_NAMES = Either(NAME, ListOf(NAME))
OPTIONS: dict[str, tuple[Spec, str]] = {
    "sheet": (NAME, "the sheet of a workbook; by default the only one with numbers"),
    "range": (Scalar(_range, {"type": "string"}), "the cells of the table, such as B3:F20"),
    "measurements_in": (
        choice("direction", ("rows", "columns")),
        "whether each measurement is a row or a column",
    ),
    "value": (NAME, "the label of the row or column that has the values"),
    "ignore": (_NAMES, "the labels of rows or columns to leave out; * stands for any text"),
    "percent": (
        Either(Scalar(_flag_or_name, {"type": ["boolean", "string"]}), ListOf(NAME)),
        "whether shifts without a % sign are in percent: true, false, or the sources that are",
    ),
    "decimal": (Scalar(_decimal, {"enum": ["point", "comma", ".", ","]}), "point or comma"),
    "bounds": (
        choice("meaning", tuple(BOUNDS)),
        "what a shift such as <0.001 stands for: zero, half of it, or its full size",
    ),
}
_IN_FILE = {key: spec for key, (spec, _) in OPTIONS.items() if key not in ("sheet", "range")}
_IN_FILE["generator"] = TEXT
FILE_KEYS = [key for key in INPUT.fields if key not in ("measurements", "sources", "$schema")]
"""The keys of format 1 that stand in such lines."""
TEXT_KEYS = ("title", "reference", "unit")
END = "# end"

_LINE = re.compile(r"(#*) *([A-Za-z][A-Za-z_ -]{2,20}?) *[:=](.*)", re.DOTALL)


@dataclass
class Settings:
    """`options` steer the reader, `keys` go into the document, and `cells` are where they stood."""

    options: dict[str, Any] = field(default_factory=dict)
    keys: dict[str, Any] = field(default_factory=dict)
    cells: dict[str, Cell] = field(default_factory=dict)

    def names(self, key: str) -> Sequence[str]:
        given = self.options.get(key, ())
        return [given] if isinstance(given, str) else given

    def take(self, row: Sequence[Cell]) -> bool:
        """Read a row if it is a setting."""
        first = next(cell for cell in row if cell.text)
        line = _LINE.fullmatch(first.text)
        if not line:
            return False
        key, known = keyword(line[2]), [*_IN_FILE, *FILE_KEYS]
        key = "unit" if key == "units" else key
        if not line[1] and key == "value":
            return False  # the label of the row of values, with a colon
        if key not in known:
            if line[1] and near_miss(key, ["percent", "ignore", "defaults", "drop_bins", "bounds"]):
                raise first.fault(f"unknown setting '{line[2]}'.{near_miss(key, known)}")
            return False
        if key in self.cells:
            raise first.fault(f"'{key}' is set twice. Keep one.")
        self.cells[key] = first
        text = _rest(first.grid, row, first, line[3])
        try:
            if key in _IN_FILE:
                plain = key in ("value", "decimal", "generator")
                self.options[key] = _IN_FILE[key].parse(text if plain else _listed(text, first))
            elif key in TEXT_KEYS:
                self.keys[key] = literal(text)
            else:
                self.keys[key] = yaml_json.inline(text, first.place)
        except KeyedError as error:
            raise first.fault(f"{key}: {error.cause}") from None
        return True

    def override(self, options: Mapping[str, Any]) -> None:
        """A steering file has the last word, and adds to what the table ignores."""
        ignored = self.names("ignore")
        self.options |= options
        if "ignore" in options:
            self.options["ignore"] = [*ignored, *self.names("ignore")]


def _rest(grid: Grid, row: Sequence[Cell], first: Cell, start: str) -> str:
    """The text after the colon, put together again where the delimiter cut it."""
    filled = [cell.column for cell in row if cell.text]
    parts = [start.lstrip(",; "), *grid.rows[first.row][first.column + 1 : filled[-1] + 1]]
    joint = f"{grid.delimiter or ','} ".replace("\t", ",")
    return joint.join(part.strip() for part in parts if part.strip())


def _listed(text: str, cell: Cell) -> Any:
    if text.startswith("["):
        return yaml_json.inline(text, cell.place)
    parts = [part for part in re.split("[,;]", text) if part.strip()]
    return parts if len(parts) > 1 else text


def check_complete(settings: Settings, ended: bool, origin: str) -> None:
    """A table that has lost its last rows is still a table, so ours end with a mark."""
    if settings.options.get("generator", "").startswith("hepblue") and not ended:
        raise InputError(
            f"{origin}: is truncated: hepblue ends its tables with a line '{END}'. If it is "
            "complete, add that line."
        )
