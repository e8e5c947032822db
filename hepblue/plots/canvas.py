"""What every plot is drawn on: figures that keep their style to themselves."""

import io
import logging
import math
import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import LayoutEngine

from hepblue.errors import InputError
from hepblue.plots import finishing, styles
from hepblue.plots.saving import save_figure
from hepblue.plots.single_pass import single_pass
from hepblue.plots.text import labelled

WIDTH = 6.4
SIZE = (WIDTH, 4.4)
_MATHTEXT_LOG = logging.getLogger("matplotlib.mathtext")
_MOST_ROWS = 150  # beyond that, rows move closer and only some are named


@contextmanager
def _using(parameters: Any) -> Iterator[None]:
    # Matplotlib remarks on a missing glyph whenever it meets it; saving says it once.
    def quiet(record: logging.LogRecord) -> bool:
        return "glyph" not in str(record.msg)

    with mpl.rc_context(parameters), warnings.catch_warnings(), ExitStack() as stack:
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        _MATHTEXT_LOG.addFilter(quiet)
        stack.callback(_MATHTEXT_LOG.removeFilter, quiet)
        yield


class _StyledFigure(Figure):
    """Matplotlib makes ticks and picks fonts only as it draws, so the style applies then too."""

    parameters: dict[str, Any]
    _pending: LayoutEngine | None = None

    def draw(self, renderer: RendererBase) -> None:
        if (engine := self._pending) is None:
            with _using({k: v for k, v in self.parameters.items() if not k.startswith("savefig.")}):
                return super().draw(renderer)
        with single_pass(self, renderer, lambda: engine.execute(self)):
            return super().draw(renderer)

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        engine = self.get_layout_engine()
        with _using(self.parameters):
            if kwargs.get("bbox_inches"):
                return super().savefig(*args, **kwargs)
            # With no engine to see, Matplotlib skips its trial drawing; `draw` runs it instead.
            self._pending, self._layout_engine = engine, None
            try:
                return super().savefig(*args, **kwargs)
            finally:
                self._pending, self._layout_engine = None, engine


def is_ours(ax: Axes) -> bool:
    """Whether `sheet` made its figure."""
    return isinstance(ax.figure.figure, _StyledFigure)


@dataclass(frozen=True, eq=False, repr=False)
class Artists:
    """What a plot function drew: `artists["band"]` is one of its `parts`."""

    ax: Axes
    parts: Mapping[str, Any]

    @property
    def figure(self) -> Figure:
        figure: Figure = self.ax.figure.figure
        return figure

    def __getitem__(self, name: str) -> Any:
        return self.parts[name]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the whole figure to `path`, as .pdf, .png or .svg."""
        save_figure(self.figure, Path(path))

    def __repr__(self) -> str:
        return f"<Artists: {', '.join(self.parts)}>"

    def _repr_png_(self) -> bytes | None:
        if not is_ours(self.ax):
            return None  # a notebook shows the user's own figure by itself
        buffer = io.BytesIO()
        self.figure.savefig(buffer, format="png")
        return buffer.getvalue()


def add_label(ax: Axes, label: str | None) -> None:
    """An experiment's label, such as 'CMS Preliminary', above the frame and any title."""
    if not (label := str(label or "").strip()):
        return
    name, _, rest = label.partition(" ")
    if name.count("$") % 2:
        name, rest = label, ""
    titled = any(ax.get_title(side) for side in ("left", "center", "right"))
    titled |= ax.xaxis.get_major_ticks(1)[0].label2.get_visible()
    atlas = name.startswith("ATLAS")  # the one collaboration that slants its name and not the rest
    head = ax.annotate(
        labelled(name, name),
        (0, 1),
        (0, 4 + 1.6 * titled * mpl.rcParams["font.size"]),
        xycoords="axes fraction",
        textcoords="offset points",
        va="bottom",
        size="large",
        weight="bold",
        style="italic" if atlas else "normal",
    )
    ax.annotate(
        labelled(rest, rest),
        (1, 0),
        (4, 0),
        xycoords=head,
        textcoords="offset points",
        va="bottom",
        size="large",
        style="normal" if atlas else "italic",
    )


@contextmanager
def sheet(
    *, style: str | None = None, label: str | None = None, size: tuple[float, float] = SIZE
) -> Iterator[Figure]:
    """An empty figure to fill inside the block. The label goes over its first axes.

    The style holds until the block ends, so a generator must not yield inside it.
    """
    parameters = styles.parameters(style)
    with _using(parameters):
        figure = _StyledFigure(figsize=size, dpi=100, layout="constrained")
        figure.parameters = parameters
        FigureCanvasAgg(figure)
        yield figure
        if figure.axes:
            add_label(figure.axes[0], label)
        finishing.make_room(figure)
        finishing.plain_numbers(figure)


@contextmanager
def canvas(
    ax: Axes | None = None,
    *,
    style: str | None = None,
    label: str | None = None,
    size: tuple[float, float] = SIZE,
) -> Iterator[Axes]:
    """The caller's axes, in the caller's style unless one is named, or those of a new figure."""
    if not isinstance(ax, Axes | None):
        raise InputError(f"ax: must be one Matplotlib Axes, and no {type(ax).__name__}.")
    if ax is None:
        with sheet(style=style, label=label, size=size) as figure:
            yield figure.add_subplot()
    else:
        with _using(styles.parameters(style) if style else styles.TEXT):
            yield ax
            add_label(ax, label)


def rows_size(rows: float, width: float = WIDTH) -> tuple[float, float]:
    """The size of a figure with this many named rows."""
    return width, max(2.6, 1.2 + min(rows, _MOST_ROWS) * (0.26 if rows <= 30 else 0.2))


def name_rows(ax: Axes, names: Sequence[str], most: int = _MOST_ROWS) -> None:
    """Put row i, from the top, at y = i. The names must be ready to draw: see `text`."""
    step = max(1, math.ceil(len(names) / most))
    ax.tick_params(axis="y", length=0, left=False, right=False)
    ax.set_yticks(range(0, len(names), step), names[::step])
    ax.set_yticks([], minor=True)
    ax.set_ylim(len(names) - 0.4, -0.6)


def split(
    ax: Axes,
    heights: Sequence[float],
    widths: Sequence[float] = (1,),
    *,
    count: int | None = None,
    share_x: bool = False,
) -> list[Axes]:
    """Divide the place of `ax` into panels, row by row, up to `count`. It becomes the first."""
    count = count or len(heights) * len(widths)
    if count == 1:
        return [ax]
    figure, place, shared = ax.figure, ax.get_subplotspec(), ax if share_x else None
    if place is None:
        box = ax.get_position()
        place = figure.add_gridspec(left=box.x0, right=box.x1, bottom=box.y0, top=box.y1)[0]
    gap = 0.0 if share_x else None if figure.figure.get_constrained_layout() else 0.5
    ratios = {"height_ratios": heights, "width_ratios": widths}
    grid = place.subgridspec(len(heights), len(widths), hspace=gap, **ratios)
    ax.set_subplotspec(grid[0])
    return [ax, *(figure.add_subplot(grid[n], sharex=shared) for n in range(1, count))]
