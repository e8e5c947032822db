"""An input in our ROOT layout."""

import itertools
import json
import math
from pathlib import Path
from typing import Any

import awkward as ak
import numpy as np

from hepblue import rootfile
from hepblue.readers.root_layout import BRANCHES, MATRICES, MORE, SETTINGS
from hepblue.readers.shifts import AMOUNTS
from hepblue.writers.data import as_yaml

Data = dict[str, Any]


def write(data: Data, path: Path) -> None:
    measurements = data.get("measurements", {})
    trees = {
        "measurements": [
            {"name": name, **{key: x for key, x in keys.items() if key != "uncertainties"}}
            for name, keys in measurements.items()
        ],
        "uncertainties": [
            {"measurement": name, "source": source, **_entry(entry)}
            for name, keys in measurements.items()
            for source, entry in keys["uncertainties"].items()
        ],
        "sources": [{"name": name, **keys} for name, keys in data.get("sources", {}).items()],
    }
    with rootfile.create(path, "input") as file:
        file[SETTINGS] = as_yaml({key: item for key, item in data.items() if key not in trees})
        for name, entries in trees.items():
            if entries:
                _write_tree(file, name, [_branches(keys, BRANCHES[name]) for keys in entries])


def _entry(entry: Any) -> Data:
    """An entry as a mapping, with its percent signs as a flag where they all agree."""
    keys = (
        entry
        if isinstance(entry, dict)
        else {"shifts" if isinstance(entry, list) else "size": entry}
    )
    if keys.keys() - {*AMOUNTS, "bin_correlation"} or isinstance(keys.get("bin_correlation"), list):
        return keys
    listed = {k: x if isinstance(x, list) else [x] for k, x in keys.items() if k in AMOUNTS}
    if not all(isinstance(amount, str) for amount in itertools.chain(*listed.values())):
        return keys
    if "shifts" in keys and not isinstance(keys["shifts"], list):
        return keys
    numbers = {key: [float(amount[:-1]) for amount in amounts] for key, amounts in listed.items()}
    return keys | {k: x if k == "shifts" else x[0] for k, x in numbers.items()} | {"percent": True}


def _fits(item: Any, kind: type | None) -> bool:
    if kind is list:
        return isinstance(item, list) and bool(item) and all(isinstance(x, float) for x in item)
    return kind is not None and isinstance(item, kind)


def _branches(keys: Data, kinds: dict[str, type]) -> Data:
    """Each key in the branch that can hold it, and the rest as YAML in `more`."""
    matrices = {key: branch for branch, key in MATRICES.items() if branch in kinds}
    row, more = {}, {}
    for key, item in keys.items():
        if key in matrices and isinstance(item, list):
            row[matrices[key]] = list(itertools.chain(*item))
        elif (
            key == "correlation" and isinstance(item, dict) and item.keys() == {"within", "between"}
        ):
            row |= item
        elif key == "values":
            row[key] = [math.nan if value is None else value for value in item]
        elif _fits(item, kinds.get(key)):
            row[key] = item
        else:
            more[key] = item
    return row | ({MORE: json.dumps(more, ensure_ascii=False)} if more else {})


def _write_tree(file: Any, name: str, rows: list[Data]) -> None:
    columns, types = {}, {}
    for key, kind in BRANCHES[name].items():
        if not any(key in row for row in rows):
            continue
        column = [row.get(key, math.nan if kind is float else kind()) for row in rows]
        columns[key] = ak.Array(column) if kind in (str, list) else np.array(column, kind)
        types[key] = {str: "string", list: "var * float64", float: "float64", bool: "bool"}[kind]
    file.mktree(name, types).extend(columns)
