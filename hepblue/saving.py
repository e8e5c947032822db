"""Choose the writer for a file by its suffix."""

import importlib
import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hepblue.errors import InputError
from hepblue.model import Combination
from hepblue.output import check_suffix, staged
from hepblue.result import Result

if TYPE_CHECKING:
    from hepblue.diagnostics import Diagnosis, Study
    from hepblue.plots.prediction import Predictions

MODULES = {
    ".json": "writers.data",
    ".yaml": "writers.data",
    ".yml": "writers.data",
    ".root": "writers.root",
    ".tex": "writers.latex",
    ".md": "writers.markdown",
    ".csv": "writers.numbers",
    ".zip": "writers.hepdata",
    ".html": "report",
    ".pdf": "writers.figure",
    ".png": "writers.figure",
    ".svg": "writers.figure",
}
_DRAWING = ("writers.figure", "report")
"""The modules whose `write` also takes the options of plots."""


def save_all(result: Result, paths: Sequence[Path], **look: Any) -> None:
    """Write all the files, or none. `look` has the options of plots."""
    for path in paths:
        check_suffix(path, MODULES)
    with staged(paths, result.combination.files) as drafts:
        for draft in drafts:
            name = MODULES[draft.suffix.lower()]
            module = importlib.import_module(f"hepblue.{name}")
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
    from hepblue.diagnostics import saving as diagnostics

    if not isinstance(item, Study | Diagnosis):
        kind = type(item).__name__
        raise InputError(f"save takes a result, a combination or diagnostics, and no {kind}.")
    return diagnostics.save_all(item, [Path(path)], style=style, label=label)
