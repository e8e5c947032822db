"""Write an input in another format. Each format is a module with `write(data, path)`."""

import importlib
from pathlib import Path
from typing import Any

from hepblue.errors import InputError, KeyedError, KeyPath
from hepblue.format1.dump import to_dict
from hepblue.loading import load
from hepblue.model import Combination
from hepblue.output import check_suffix, staged
from hepblue.readers.shifts import plain_entry

_MODULES = {
    ".yaml": "data",
    ".yml": "data",
    ".json": "data",
    ".root": "root",
    ".csv": "delimited",
    ".tsv": "delimited",
    ".xlsx": "xlsx",
}
SUFFIXES = tuple(_MODULES)


def save_input(combination: Combination, target: Path) -> None:
    """Write a combination as an input, in the format that the suffix names.

    The file is read back before it is kept, and InputError names anything that did not survive.
    """
    check_suffix(target, SUFFIXES)
    data = _with_all_sources(combination) if _is_tabular(target) else to_dict(combination)
    module = importlib.import_module(f"{__name__}.{_MODULES[target.suffix.lower()]}")
    with staged([target], combination.files) as (draft,):
        try:
            module.write(data, draft)
            _compare(_essence(combination), _essence(load(draft)), ())
        except InputError as error:
            cause = str(error).replace(str(draft), target.name).rstrip(".")
            raise InputError(
                f"{target}: {target.suffix} cannot hold this input: {cause}. Convert to .yaml or "
                ".json instead."
            ) from None


def _is_tabular(path: Path) -> bool:
    return _MODULES[path.suffix.lower()] in ("delimited", "xlsx")


def _with_all_sources(combination: Combination) -> dict[str, Any]:
    """The data with every source under `sources`, in the order of the combination."""
    data = to_dict(combination)
    declared = data.get("sources", {})
    return data | {"sources": {s.name: declared.get(s.name, {}) for s in combination.sources}}


def _essence(combination: Combination) -> dict[str, Any]:
    """The data, apart from how it was spelt, and the orders that matrices and reports rely on."""
    data = _with_all_sources(combination)
    for measurement in data.setdefault("measurements", {}).values():
        entries = measurement["uncertainties"]
        measurement["uncertainties"] = {k: plain_entry(entry) for k, entry in entries.items()}
    order = {
        f"the order of the {key}": list(data.get(key, ()))
        for key in ("measurements", "fits", "sources")
    }
    return {key: item for key, item in data.items() if item not in ({}, [])} | order


def _compare(wanted: Any, found: Any, path: KeyPath) -> None:
    if wanted == found:
        return
    if isinstance(wanted, dict) and isinstance(found, dict):
        for key in wanted | found:
            _compare(wanted.get(key), found.get(key), (*path, key))
    raise KeyedError(path, f"{wanted!r:.60} would be read back as {found!r:.60}")
