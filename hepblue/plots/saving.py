"""Figures as files: stamped with our version, and without a date, so that they reproduce."""

import io
import re
import sys
from collections.abc import Iterable, Sized
from pathlib import Path
from typing import Any, TypeVar

from matplotlib.figure import Figure

from hepblue._version import __version__
from hepblue.errors import InputError, listing
from hepblue.output import staged

SUFFIXES = (".pdf", ".png", ".svg")
_CREATOR = f"hepblue {__version__}"
_METADATA: dict[str, dict[str, Any]] = {
    "pdf": {"Creator": _CREATOR, "CreationDate": None},
    "png": {"Software": _CREATOR},
    "svg": {"Creator": _CREATOR, "Date": None},
}
_Item = TypeVar("_Item")
_DPI = 200
_MOST_PIXELS = 20_000  # along one side


def watched(figures: Iterable[_Item]) -> Iterable[_Item]:
    """Figures that are drawn as they are asked for, counted on a terminal once it takes long."""
    if not sys.stderr.isatty():
        return figures
    from tqdm import tqdm

    total = " of {total}" * isinstance(figures, Sized)
    form = f"drawing figures: {{n}}{total} done [{{elapsed}}]"
    counted: Iterable[_Item] = tqdm(figures, bar_format=form, delay=1, leave=False)
    return counted


def rendered(figure: Figure, kind: str) -> bytes:
    """A figure as 'pdf', 'png' or 'svg'. In memory, since backends end badly on a full disk."""
    dpi, buffer = min(_DPI, _MOST_PIXELS / max(figure.get_size_inches())), io.BytesIO()
    # Of a plot, a harder compression takes longer and saves nothing.
    more: dict[str, Any] = {"pil_kwargs": {"compress_level": 3}} if kind == "png" else {}
    figure.savefig(buffer, format=kind, dpi=dpi, metadata=_METADATA[kind], **more)
    return buffer.getvalue()


def write_figure(figure: Figure, draft: Path) -> None:
    """Write in the format of the suffix, straight to a path that `staged` gave."""
    draft.write_bytes(rendered(figure, draft.suffix.lower()[1:]))


def write_pages(figures: Iterable[Figure], draft: Path) -> None:
    """Write one PDF with a page for each figure, straight to a path that `staged` gave."""
    from matplotlib.backends.backend_pdf import PdfPages

    buffer = io.BytesIO()
    with PdfPages(buffer, metadata=_METADATA["pdf"]) as pages:
        for figure in watched(figures):
            figure.savefig(pages, format="pdf", dpi=_DPI)
    draft.write_bytes(buffer.getvalue())


def save_figure(figure: Figure, path: Path) -> None:
    """Write a figure whole or not at all."""
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(f"{path}: unknown format. A figure's suffixes are {listing(SUFFIXES)}.")
    with staged([path]) as (draft,):
        write_figure(figure, draft)


def file_names(names: Iterable[str]) -> list[str]:
    """Stems that any file system takes, and tells apart."""
    stems: dict[str, str] = {}
    for name in names:
        stem = re.sub(r"[^\w.,+=-]+", "_", name).strip("_")[:80]
        while stem.casefold() in stems:
            stem += "_"
        stems[stem.casefold()] = stem
    return list(stems.values())


def save_folder(
    figures: Iterable[tuple[str, Figure]], folder: Path, kind: str, inputs: Iterable[Path]
) -> list[Path]:
    """Write a file for each named figure: all of them, or none."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file. Name a folder for the figures, or a .pdf file.")
    contents: dict[str, bytes] = {}
    for name, figure in watched(figures):
        contents[file_names([*contents, name])[-1]] = rendered(figure, kind)
    targets, new = [folder / f"{stem}.{kind}" for stem in contents], not folder.exists()
    folder.mkdir(parents=True, exist_ok=True)
    try:
        with staged(targets, inputs) as drafts:
            for draft, content in zip(drafts, contents.values(), strict=True):
                draft.write_bytes(content)
    except BaseException:
        if new:
            folder.rmdir()
        raise
    return targets
