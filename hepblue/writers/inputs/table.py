"""An input as the rows of a table: a row per source, and a column per measurement."""

import json
from collections.abc import Callable
from typing import Any

from hepblue._version import __version__
from hepblue.errors import InputError
from hepblue.format1 import notation
from hepblue.format1.definition import SOURCE
from hepblue.readers.tables import totals
from hepblue.readers.tables.contents import TEXT_ROLES
from hepblue.readers.tables.frame import RULE
from hepblue.readers.tables.labels import MEASUREMENT_KEYS, Label, read_label
from hepblue.readers.tables.settings import END, FILE_KEYS, TEXT_KEYS

Data = dict[str, Any]


def rows(data: Data, escape: Callable[[str], str]) -> list[list[Any]]:
    """The cells: text, floats, and None for empty ones. `escape` keeps a user's text as text."""

    def text(typed: str, *, misread: bool = False) -> str:
        misread = misread or typed.startswith("'") or notation.is_blank(typed)
        return f"'{typed}" if misread else escape(typed)

    def keyed(keys: Data, key: str) -> Any:
        if key in keys and key in (*TEXT_ROLES, *TEXT_KEYS):
            return text(keys[key])
        return _cell(keys.get(key))

    if data.get("fits"):
        raise InputError("a table has no place for the parameters and the covariance of a fit")
    measurements, sources = data["measurements"], data["sources"]
    own = [key for key in MEASUREMENT_KEYS if any(key in m for m in measurements.values())]
    shared = [key for key in SOURCE.fields if any(key in keys for keys in sources.values())]
    padding = [None] * len(shared)
    table = [[f"# {key}:", keyed(data, key)] for key in FILE_KEYS if data.get(key)]
    table.append(["# generator:", f"hepblue {__version__}"])
    names = [
        text(name, misread=_is_no_name(name) or read_label(name).mentions_combined)
        for name in measurements
    ]
    table.append(["source", *names, *shared])
    table += [[key, *(keyed(m, key) for m in measurements.values()), *padding] for key in own]
    sums = totals.suspects([read_label(name) for name in sources])
    sides = {side[0] for name in sources if (side := read_label(name).side) and side[1] == "down"}
    for (name, keys), is_sum in zip(sources.items(), sums, strict=True):
        side = read_label(name).side
        misread = _is_no_name(name) or is_sum or bool(side and side[0] in sides)
        shifts = [_cell(m["uncertainties"].get(name)) for m in measurements.values()]
        table.append([text(name, misread=misread), *shifts, *(keyed(keys, k) for k in shared)])
    return [*table, [END]]


def _is_no_name(name: str) -> bool:
    """Whether the reader would take it for a keyword, a unit, a number, a rule or a comment."""
    plain = read_label(name) == Label(name)
    return not plain or name[0] == "#" or bool(RULE.fullmatch(name)) or notation.looks_numeric(name)


def _cell(item: Any) -> Any:
    if isinstance(item, bool):
        return str(item).lower()
    if isinstance(item, dict) and item.keys() == {"up", "down"}:
        return f"up {item['up']} down {item['down']}"  # '+1.2 -0.9' would be a formula
    return json.dumps(item, ensure_ascii=False) if isinstance(item, dict | list) else item
