"""Figures as files: stamped with our version, and without a date, so that they reproduce."""

from collections.abc import Iterable
from pathlib import Path
from typing import IO, Any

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
_DPI = 200
_MOST_PIXELS = 20_000  # along one side


def render(figure: Figure, target: Path | IO[bytes], kind: str) -> None:
    """Write a figure as 'pdf', 'png' or 'svg'."""
    dpi = min(_DPI, _MOST_PIXELS / max(figure.get_size_inches()))
    figure.savefig(target, format=kind, dpi=dpi, metadata=_METADATA[kind])


def write_figure(figure: Figure, draft: Path) -> None:
    """Write in the format of the suffix, straight to a path that `staged` gave."""
    render(figure, draft, draft.suffix.lower()[1:])


def write_pages(figures: Iterable[Figure], draft: Path) -> None:
    """Write one PDF with a page for each figure, straight to a path that `staged` gave."""
    from matplotlib.backends.backend_pdf import PdfPages

    with PdfPages(draft, metadata=_METADATA["pdf"]) as pages:
        for figure in figures:
            figure.savefig(pages, format="pdf", dpi=_DPI)  # type: ignore[arg-type]


def save_figure(figure: Figure, path: Path) -> None:
    """Write a figure whole or not at all."""
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(f"{path}: unknown format. A figure's suffixes are {listing(SUFFIXES)}.")
    with staged([path]) as (draft,):
        write_figure(figure, draft)
