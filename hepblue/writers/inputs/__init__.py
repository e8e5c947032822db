"""Write an input in another format. Each format is a module with `write(data, path)`."""

import importlib
from pathlib import Path
from typing import Any

from hepblue.errors import HepblueError, InputError, KeyedError, KeyPath
from hepblue.format1.dump import to_dict
from hepblue.loading import load
from hepblue.model import Combination
from hepblue.output import check_suffix, staged
from hepblue.readers.shifts import plain_entry
from hepblue.solver.combine import combine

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


class _Changed(InputError):
    """Format 1 itself cannot say what the combination means."""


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
            found = load(draft)
            _compare(_essence(combination), _essence(found), ())
            if combination.typed is None and not combination.open:
                _compare_results(combination, found)
        except InputError as error:
            cause = str(error).replace(str(draft), target.name).rstrip(".")
            other = _MODULES[target.suffix.lower()] != "data" and not isinstance(error, _Changed)
            raise InputError(
                f"{target}: {target.suffix} cannot hold this input: {cause}. "
                + ("Convert to .yaml or .json instead." if other else "Keep its original files.")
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
    if wanted == found or (wanted == "" and found is None):
        return
    if isinstance(wanted, dict) and isinstance(found, dict):
        for key in wanted | found:
            _compare(wanted.get(key), found.get(key), (*path, key))
        return
    raise KeyedError(path, f"{wanted!r:.60} would be read back as {found!r:.60}")


def _compare_results(wanted: Combination, found: Combination) -> None:
    """The last guard for what was steered or changed: both sides above went through `to_dict`."""
    try:
        before = combine(wanted)
    except HepblueError:  # it can be converted in order to be mended
        return
    after = combine(found)
    for name, one in {"": before, **before.subcombinations}.items():
        other = after.subcombinations.get(name, after)
        new = other.observables | other.derived
        for key, old in (one.observables | one.derived).items():
            slack = 1e-4 * old.uncertainty + 1e-9 * abs(old.value) + 1e-300
            if key not in new:
                raise _Changed(f"the result for '{key}' would be lost")
            if (
                not abs(new[key].value - old.value) + abs(new[key].uncertainty - old.uncertainty)
                < slack
            ):
                raise _Changed(f"the result for '{key}' would change")
