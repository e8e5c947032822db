"""Our own layout for inputs in ROOT files: three trees, and a string for what belongs to none."""

import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from hepblue import limits, rootfile
from hepblue.errors import InputError, KeyPath, unknown
from hepblue.format1 import notation
from hepblue.format1.document import Document
from hepblue.readers import without_input, yaml_json
from hepblue.readers.root_objects.objects import Objects
from hepblue.readers.root_objects.reading import needs_steering
from hepblue.readers.root_objects.trees import TREE, Tree
from hepblue.readers.shifts import AMOUNTS, in_percent, plain_entry
from hepblue.readers.text import Text

Data = dict[str, Any]

SETTINGS = "settings"
MORE = "more"
BRANCHES: dict[str, dict[str, type]] = {
    "measurements": {
        "name": str,
        "value": float,
        "values": list,
        "bins": list,
        "observable": str,
        "experiment": str,
        "label": str,
        MORE: str,
    },
    "uncertainties": {
        "measurement": str,
        "source": str,
        "size": float,
        "up": float,
        "down": float,
        "shifts": list,
        "percent": bool,
        "variance": list,
        "precision": float,
        "covariance": list,
        "bin_correlation": float,
        MORE: str,
    },
    "sources": {
        "name": str,
        "correlation": float,
        "within": float,
        "between": float,
        "matrix": list,
        "bin_correlation": float,
        "bin_matrix": list,
        "scaling": str,
        "symmetrise": str,
        "category": str,
        "label": str,
        MORE: str,
    },
}
"""By tree, the branches and what they hold; a list is an array of numbers."""

MATRICES = {"matrix": "correlation", "bin_matrix": "bin_correlation", "covariance": "covariance"}
"""The branches that hold a square matrix row by row, and their keys in format 1."""


def read(path: Path) -> Document:
    """The input in a file of our layout, or the one that a file of our results holds."""
    with rootfile.opened(path) as file:
        stamp, objects = rootfile.stamp_of(file, path), Objects(file, path)
        if stamp is not None and stamp["kind"] != "input":
            if "input" not in objects.classes:
                raise without_input(str(path), stamp["kind"])
            return _document(objects, "input")
        # An input of fits alone has neither tree: its settings hold the fits.
        if stamp is None and not {"measurements", "uncertainties"} <= set(objects.of_kind(TREE)):
            raise needs_steering(objects)
        return _layout(objects, path)


def _document(objects: Objects, name: str) -> Document:
    item = objects.get(name, "TObjString|TNamed", "a TObjString with YAML in it")
    content = str(item if objects.classes[name] == "TObjString" else item.member("fTitle"))
    return yaml_json.parse(Text(content.strip() or "{}", objects.where(name), (objects.path,)))


def _entries(objects: Objects, name: str) -> Iterator[tuple[str, Data]]:
    """Each entry of a tree with its place, without the branches that are NaN or empty."""
    if name not in objects.classes:
        return
    tree, known, path = Tree(objects, name), BRANCHES[name], objects.path
    if tree.entries > limits.CELLS:
        raise InputError(f"{tree.where}: is larger than the limit of {limits.CELLS} entries")
    columns = {}
    for key in tree.names:
        if key.casefold() in known:
            columns[key.casefold()] = tree.read(key)
        elif key not in tree.counters:
            raise InputError(f"{path}: {name}: {unknown('branch', key, known)}")
    for i, row in enumerate(zip(*columns.values(), strict=True)):
        given = zip(columns, row, strict=True)
        yield f"{path}: {name}, entry {i}", {key: x for key, x in given if not _absent(x)}


def _absent(item: Any) -> bool:
    return item in (None, "", []) or (isinstance(item, float) and math.isnan(item))


def _name(entry: Data, key: str, place: str) -> str:
    if not isinstance(name := entry.pop(key, None), str):
        raise InputError(f"{place}: needs a name in the string branch '{key}'")
    try:
        return notation.name(name)
    except ValueError as error:
        raise InputError(f"{place}: {key}: {error}") from None


def _keys(entry: Data, place: str) -> Data:
    """The branches of an entry as keys of format 1."""
    percent = entry.pop("percent", False)
    if percent not in (True, False):
        raise InputError(f"{place}: 'percent' must be a branch of true or false")
    if percent and entry.keys() & {"covariance", "variance", MORE}:
        raise InputError(f"{place}: 'percent' does not go with 'covariance', 'variance' or 'more'")
    more = yaml_json.inline(str(entry.pop(MORE, "{}")), f"{place}: {MORE}")
    if not isinstance(more, dict):
        raise InputError(f"{place}: '{MORE}' must be a mapping in YAML, such as {{label: x}}")
    split = {key: entry.pop(key) for key in ("within", "between") if key in entry}
    items = [*more.items(), *([("correlation", split)] if split else [])]
    for branch, item in entry.items():
        if branch in MATRICES:
            items.append((MATRICES[branch], _square(item, f"{place}: {branch}")))
        elif branch == "values" and isinstance(item, list):
            items.append((branch, [None if _absent(x) else x for x in item]))
        else:
            items.append((branch, in_percent(item) if percent and branch in AMOUNTS else item))
    keys: Data = {}
    for key, item in items:
        if key in keys:
            raise InputError(f"{place}: has '{key}' in two forms. Make the other NaN or empty.")
        keys[key] = item
    return keys


def _square(item: Any, place: str) -> list[Any]:
    if isinstance(item, list) and isinstance(item[0], list):
        return item
    n = math.isqrt(len(item)) if isinstance(item, list) else 0
    if not n or n * n != len(item):
        raise InputError(f"{place}: must hold the n x n numbers of a square matrix, row by row")
    return [item[i * n : (i + 1) * n] for i in range(n)]


def _layout(objects: Objects, path: Path) -> Document:
    settings = _document(objects, SETTINGS) if SETTINGS in objects.classes else Document({})
    if not isinstance(settings.data, dict) or settings.data.keys() & {"measurements", "sources"}:
        raise InputError(
            f"{path}: '{SETTINGS}' must be a YAML mapping of keys such as title, unit and "
            "defaults. The measurements and the sources belong in their trees."
        )
    places: dict[KeyPath, str] = {}

    def add(target: Data, at: KeyPath, item: Any, place: str) -> None:
        if at in places:
            first = places[at].rpartition(", ")[2]
            raise InputError(f"{place}: '{at[-1]}' is given twice (first in {first}). Keep one.")
        target[str(at[-1])], places[at] = item, place

    data: Data = {"measurements": {}, "sources": {}}
    for tree in data:
        for place, entry in _entries(objects, tree):
            at = (tree, _name(entry, "name", place))
            add(data[tree], at, _keys(entry, place), place)
    shifts: Mapping[str, Data] = {name: {} for name in data["measurements"]}
    for place, entry in _entries(objects, "uncertainties"):
        name, source = _name(entry, "measurement", place), _name(entry, "source", place)
        if name not in shifts:
            raise InputError(f"{place}: {unknown('measurement', name, shifts)}")
        if not (keys := _keys(entry, place)):
            raise InputError(f"{place}: has no shift that is a number. Write 0 for none.")
        add(shifts[name], ("measurements", name, "uncertainties", source), plain_entry(keys), place)
    for name, keys in data["measurements"].items():
        if keys.setdefault("uncertainties", shifts[name]) is not shifts[name]:
            place = places["measurements", name]
            raise InputError(f"{place}: the uncertainties belong in their own tree")

    def locate(at: KeyPath) -> str:
        if at and at[0] not in data and settings.locate:
            return settings.locate(at)
        return places.get(at[:4]) or places.get(at[:2]) or str(path)

    given = {key: items for key, items in data.items() if items}
    return Document(settings.data | given, locate, (path,))
