"""Choose the writer for a file by its suffix, or write all that a paper needs into a folder."""

from __future__ import annotations

import importlib
import os
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hepblue.errors import InputError
from hepblue.model import Combination
from hepblue.output import check_suffix, check_target, folders, staged
from hepblue.result import Result
from hepblue.views import rounding

if TYPE_CHECKING:
    from hepblue.averages import Average
    from hepblue.diagnostics import Diagnosis, Study
    from hepblue.plots.prediction import Predictions
    from hepblue.views.blocks import Captioned

MODULES = {
    ".json": "writers.data",
    ".yaml": "writers.data",
    ".yml": "writers.data",
    ".root": "writers.root",
    ".tex": "writers.tables",
    ".md": "writers.tables",
    ".csv": "writers.numbers",
    ".zip": "writers.hepdata",
    ".html": "report",
    ".pdf": "writers.figure",
    ".png": "writers.figure",
    ".svg": "writers.figure",
}
_IN_FOLDER = ("tables.tex", "tables.md", "hepdata.zip", "result.json")
_SUBFOLDERS = ("tables", "figures")
Target = str | os.PathLike[str]
_Write = Callable[[Path], object]


def _sorted_out(targets: Sequence[Target]) -> tuple[list[Path], list[Path]]:
    """The files and the folders. A folder ends in a slash, or exists and has no suffix."""
    files: list[Path] = []
    papers: list[Path] = []
    for target in targets:
        path = Path(target)
        folder = os.fspath(target).endswith(("/", os.sep)) or (path.is_dir() and not path.suffix)
        (papers if folder else files).append(path)
    return files, papers


def check_targets(targets: Sequence[Target], inputs: Sequence[Path]) -> None:
    """Refuse what cannot be written, before the work is done."""
    files, papers = _sorted_out(targets)
    for path in files:
        check_suffix(path, MODULES)
        if path.parent not in papers:
            check_target(path, inputs)


class _Run:
    """The files of one result, which share its tables."""

    def __init__(self, result: Result, look: dict[str, Any]) -> None:
        self.result, self.look = result, look
        self.tables, self._effects = cache(self._tables), cache(self._scanned)

    def _scanned(self) -> Any:
        from hepblue.diagnostics.assumptions import effects

        return effects(self.result)

    def _tables(self, whole: bool) -> list[Captioned]:
        from hepblue.views import publication

        return publication.tables(self.result, self._effects(), whole)

    def write(self, draft: Path) -> None:
        from hepblue.views import publication

        result, name = self.result, MODULES[draft.suffix.lower()]
        write = importlib.import_module(f"hepblue.{name}").write
        if name == "writers.tables":
            printed = self.tables(False)
            remarks = publication.remarks(result) + publication.omissions(result, printed)
            title, reference = result.combination.title, result.combination.reference
            write(printed, draft, title, remarks, reference=reference)
        elif name == "writers.hepdata":
            write(result, draft, self.tables(True))
        elif name == "writers.numbers":
            write(result, draft, self._effects())
        else:
            write(result, draft, **(self.look if name in ("writers.figure", "report") else {}))

    def paper(self, folder: Path) -> Iterator[tuple[Path, _Write]]:
        from hepblue.plots.gallery import figures
        from hepblue.plots.saving import rendered, watched
        from hepblue.writers import tables

        yield from ((folder / name, self.write) for name in _IN_FOLDER)
        for one in self.tables(False):
            yield folder / "tables" / f"{one.key}.tex", partial(tables.write_bare, one)
        for one in self.tables(True):
            yield folder / "tables" / f"{one.key}.csv", partial(tables.write, [one])
        for name, figure in watched(figures(self.result, **self.look)):
            content = rendered(figure, "pdf")
            yield folder / "figures" / f"{name}.pdf", partial(Path.write_bytes, data=content)


def save_all(result: Result, targets: Sequence[Target], **look: Any) -> list[Path]:
    """Write all the files, or none. `look` has the options of plots.

    Returns the tables and figures in the folders that this result did not replace.
    """
    check_targets(targets, result.combination.files)
    (files, papers), run = _sorted_out(targets), _Run(result, look)
    inner = [paper / name for paper in papers for name in _SUBFOLDERS]
    with folders([*papers, *inner]):
        jobs: dict[Path, _Write] = dict.fromkeys(files, run.write)
        for paper in papers:
            jobs.update(run.paper(paper))
        with staged(list(jobs), result.combination.files) as drafts:
            for draft, write in zip(drafts, jobs.values(), strict=True):
                write(draft)
    found = (path for folder in inner for path in sorted(folder.iterdir()))
    return [path for path in found if path.suffix in (".tex", ".csv", ".pdf") and path not in jobs]


def save(
    item: Result | Combination | Average | Study | Diagnosis,
    /,
    path: str | os.PathLike[str],
    *,
    digits: int | str | None = None,
    style: str | None = None,
    label: str | None = None,
    prediction: Predictions = None,
    log: str | None = None,
    ratio_range: tuple[float, float] | None = None,
) -> None:
    """Write a file in the format that its suffix names: whole, and never over an input.

    `item` is a result, written as by `hepblue combine -o`; a combination, as by `hepblue convert`;
    an average, as by `hepblue average -o`; or a scan or diagnosis, as by `hepblue diagnose -o`.
    `path` is the file. For a result, 'paper/' names a folder for all its tables and figures.
    `digits` is a number of decimals, or 'pdg' for the rule of the Particle Data Group. By default
    an uncertainty has at least two significant digits. JSON, YAML, CSV and ROOT keep every digit.
    `style` names the fonts and colours of plots, such as 'ATLAS' or 'CMS'.
    `label` stands above each plot, such as 'CMS Preliminary'.
    `prediction` is drawn beside the result, as in `hepblue.plots.summary`.
    `log` names the logarithmic axes of spectra: 'x', 'y', 'xy' or 'none'.
    `ratio_range` is (low, high) for the ratio under a spectrum.
    """
    with rounding.chosen(None if digits is None else rounding.parse(digits)):
        if isinstance(item, Result):
            own = {"prediction": prediction, "log": log, "ratio_range": ratio_range}
            save_all(item, [path], style=style, label=label, **own)
        elif isinstance(item, Combination):
            from hepblue.writers.inputs import save_input

            save_input(item, Path(path))
        else:
            _save_other(item, Path(path), style=style, label=label)


def _save_other(item: object, path: Path, **look: Any) -> None:
    from hepblue.averages import Average
    from hepblue.averages import saving as averages
    from hepblue.diagnostics import Diagnosis, Study
    from hepblue.diagnostics import saving as diagnostics

    if isinstance(item, Average):
        averages.save_all(item, [path], **look)
    elif isinstance(item, Study | Diagnosis):
        diagnostics.save_all(item, [path], **look)
    else:
        kinds = "a result, a combination, an average or diagnostics"
        raise InputError(f"save takes {kinds}, and no {type(item).__name__}.")
