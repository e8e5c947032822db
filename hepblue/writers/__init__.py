"""Writers turn a result into a file. Each format is a module with `write(result, path)`."""

import importlib
import os
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hepblue.errors import InputError, listing
from hepblue.model import Combination
from hepblue.output import staged
from hepblue.result import Result

if TYPE_CHECKING:
    from hepblue.diagnostics import Diagnosis, Study
    from hepblue.plots.prediction import Predictions

MODULES = {
    ".json": "data",
    ".yaml": "data",
    ".yml": "data",
    ".root": "root",
    ".tex": "latex",
    ".md": "markdown",
    ".csv": "numbers",
    ".zip": "hepdata",
    ".html": "report",
    ".pdf": "figure",
    ".png": "figure",
    ".svg": "figure",
}
_DRAWING = ("figure", "report")
"""The modules whose `write` also takes the options of plots."""


def check_suffix(path: Path, suffixes: Collection[str] = MODULES) -> None:
    if path.suffix.lower() not in suffixes:
        raise InputError(
            f"{path}: unknown output format. The suffixes are {listing(suffixes, 20)}."
        )


def save_all(result: Result, paths: Sequence[Path], **look: Any) -> None:
    """Write all the files, or none. `look` has the options of plots."""
    for path in paths:
        check_suffix(path)
    with staged(paths, result.combination.files) as drafts:
        for draft in drafts:
            name = MODULES[draft.suffix.lower()]
            module = importlib.import_module(f"{__name__}.{name}")
            module.write(result, draft, **(look if name in _DRAWING else {}))


def save(
    item: "Result | Combination | Study | Diagnosis",
    /,
    path: str | os.PathLike[str],
    *,
    style: str | None = None,
    label: str | None = None,
    prediction: "Predictions" = None,
) -> None:
    """Write a file in the format that its suffix names: whole, and never over an input.

    A result is written as by `hepblue combine -o`, a combination as by `hepblue convert`, and
    diagnostics as by `hepblue diagnose -o`. The options are for formats that have plots.
    """
    if isinstance(item, Result):
        return save_all(item, [Path(path)], style=style, label=label, prediction=prediction)
    if isinstance(item, Combination):
        from hepblue.writers.inputs import save_input

        return save_input(item, Path(path))
    from hepblue.diagnostics import Diagnosis, Study
    from hepblue.writers import diagnostics

    if not isinstance(item, Study | Diagnosis):
        kind = type(item).__name__
        raise InputError(f"save takes a result, a combination or diagnostics, and no {kind}.")
    return diagnostics.save_all(item, [Path(path)], style=style, label=label)
