"""Writers turn a result into a file. Each format is a module with `write(result, path)`."""

import importlib
import os
from collections.abc import Sequence
from pathlib import Path

from hepblue.errors import InputError, listing
from hepblue.output import staged
from hepblue.result import Result

_MODULES = {".json": "data", ".yaml": "data", ".yml": "data", ".root": "root"}


def check_suffix(path: Path) -> None:
    if path.suffix.lower() not in _MODULES:
        raise InputError(
            f"{path}: unknown output format. The suffixes are {listing(_MODULES, 20)}."
        )


def save_all(result: Result, paths: Sequence[Path]) -> None:
    """Write all the files, or none."""
    for path in paths:
        check_suffix(path)
    with staged(paths, result.combination.files) as drafts:
        for draft in drafts:
            module = importlib.import_module(f"hepblue.writers.{_MODULES[draft.suffix.lower()]}")
            module.write(result, draft)


def save(result: Result, path: str | os.PathLike[str]) -> None:
    """Write a result in the format that the suffix names: whole, and never over an input."""
    save_all(result, [Path(path)])
