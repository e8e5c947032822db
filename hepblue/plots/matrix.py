"""Matrices as coloured cells, and the correlation matrix."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from itertools import groupby
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes

from hepblue.errors import InputError, unknown
from hepblue.model.parts import Array
from hepblue.plots.canvas import Artists, canvas
from hepblue.plots.finishing import length
from hepblue.plots.selection import topics
from hepblue.plots.text import drawn, signed
from hepblue.result import Result
from hepblue.views import naming
from hepblue.views.rounding import fixed

MOST_WRITTEN = 16
"""Columns up to which each cell shows its number."""
_MOST_NAMED = 30


def cells(
    ax: Axes,
    matrix: Array,
    names: tuple[Sequence[str], Sequence[str]],
    scale: str,
    text: Callable[[int, int], str] | None,
) -> dict[str, Any]:
    """A matrix of numbers from -1 to 1. `names` are of the rows and the columns, ready to draw."""
    image = ax.imshow(matrix, cmap="RdBu_r", vmin=-1, vmax=1, aspect="auto", interpolation="none")
    crowded = matrix.shape[1] > 10
    for axis, words in zip((ax.yaxis, ax.xaxis), names, strict=True):
        most = _MOST_NAMED if axis is ax.xaxis or names[0] == names[1] else 150
        step = math.ceil(len(words) / most)
        axis.set_ticks(range(0, len(words), step), words[::step])
        axis.set_ticks([], minor=True)
        # Where only some are named, a tick says which.
        axis.set_tick_params(length=3 * (step > 1), direction="out")
    ax.tick_params(top=False, right=False, labelsize="small" if crowded else None)
    if max(map(len, names[1])) * len(names[1]) > (30 if names[0] == names[1] else 48):
        for tick in ax.get_xticklabels():
            tick.set(rotation=45, ha="right", rotation_mode="anchor")
    numbers = [
        ax.text(
            j,
            i,
            signed(text(i, j)),
            ha="center",
            va="center_baseline",
            size="x-small" if crowded else "medium" if matrix.shape[1] < 7 else "small",
            color="white" if abs(matrix[i, j]) > 0.62 else "black",
            in_layout=False,
        )
        for i, j in np.ndindex(matrix.shape)
        if text is not None
    ]
    shrink = min(1, 6.5 * ax.figure.dpi / ax.bbox.height)
    bar = ax.figure.colorbar(image, ax=ax, pad=0.02, aspect=30, shrink=shrink, anchor=(0, 1))
    bar.set_label(scale, loc="top", size="medium")
    return {"image": image, "numbers": numbers, "colorbar": bar}


def _name_blocks(ax: Axes, groups: Sequence[str]) -> None:
    """Whole measurements in place of their many bins."""
    runs = [(drawn(name), len(list(run))) for name, run in groupby(groups)]
    if all(name for name, _ in runs) and len(runs) <= MOST_WRITTEN:
        names, counts = zip(*runs, strict=True)
        ends = np.cumsum(counts) - 0.5
        for axis, line in ((ax.xaxis, ax.axvline), (ax.yaxis, ax.axhline)):
            axis.set_ticks(ends - np.array(counts) / 2, names, size="medium")
            axis.set_tick_params(length=0)
            for end in ends[:-1]:
                line(end, color="black", lw=0.6)
        if length(names) * len(names) < 4:
            for tick in ax.get_xticklabels():
                tick.set(rotation=0, ha="center")
        ax.set(xlabel="Bins of each measurement")


def correlation(
    result: Result,
    *,
    of: Literal["measurements", "observables"] | None = None,
    ax: Axes | None = None,
    style: str | None = None,
    label: str | None = None,
) -> Artists:
    """The correlations of the combined values, or of the measurements at the final values.

    Args:
        result: From `hepblue.combine`.
        of: 'observables', with the derived quantities, or 'measurements'. By default the
            observables where there are several.
        ax: The Matplotlib axes to draw on. By default those of a new figure.
        style: 'plain', 'ATLAS', 'CMS', 'LHCb' or 'ALICE'.
        label: Text above the frame, such as 'CMS Preliminary'.
    """
    rows = sorted(i for topic in topics(result) for i in topic.rows)
    quantities, title = result.quantities, ""
    of = of or ("observables" if len(quantities.observables) > 1 else "measurements")
    if of == "observables":
        title, cells_of = naming.short_observables(quantities.observables)
        names, matrix = [drawn(name) for name in cells_of], quantities.correlation
    elif of == "measurements":
        every = naming.measurements(result.combination)
        names, matrix = (
            [drawn(every[i]) for i in rows],
            result.measurement_covariance[np.ix_(rows, rows)],
        )
        sizes = np.sqrt(np.where(matrix.diagonal() > 0, matrix.diagonal(), np.nan))
        matrix = matrix / sizes / sizes[:, None]
    else:
        raise InputError(unknown("matrix", str(of), ("measurements", "observables")))
    side, margin = min(2.2 + 0.25 * len(names), 6.0), min(length(names), 1.7)
    size = (side + margin + 1.1, side + 0.7 * margin + 0.2)
    text = (lambda i, j: fixed(float(matrix[i, j]))) if len(names) <= MOST_WRITTEN else None
    with canvas(ax, style=style, label=label, size=size) as ax:
        parts = cells(ax, matrix, (names, names), "Correlation", text)
        if of == "measurements" and len(names) > MOST_WRITTEN and result.combination.layout.bins:
            _name_blocks(ax, naming.grouped(result.combination, rows)[1])
        if title not in ("", "Observable"):
            ax.set(xlabel=drawn(title), ylabel=drawn(title))
        return Artists(ax, parts)
