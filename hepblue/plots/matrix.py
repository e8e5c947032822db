"""Matrices as coloured cells, and the correlation matrix."""

import math
from collections.abc import Callable, Sequence
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes

from hepblue.errors import InputError, unknown
from hepblue.model.parts import Array
from hepblue.plots.canvas import Artists, canvas
from hepblue.plots.text import short_names, shown, signed
from hepblue.result import Result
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
    ax.tick_params(length=0, labelsize="small" if crowded else None)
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
    bar = ax.figure.colorbar(image, ax=ax, pad=0.02, aspect=30)
    bar.set_label(scale, loc="top", size="medium")
    return {"image": image, "numbers": numbers, "colorbar": bar}


def correlation(
    result: Result,
    *,
    of: Literal["measurements", "observables"] | None = None,
    ax: Axes | None = None,
    style: str | None = None,
    label: str | None = None,
) -> Artists:
    """The correlations of the combined values, or of the measurements at the final values.

    By default, those of the combined values where there are several.
    """
    combination = result.combination
    of = of or ("observables" if len(combination.observables) > 1 else "measurements")
    if of == "observables":
        names, matrix = short_names(combination.observables), result.correlation
    elif of == "measurements":
        names = [shown(m) for m in combination.measurements]
        sizes = np.sqrt(result.measurement_covariance.diagonal())
        matrix = result.measurement_covariance / sizes / sizes[:, None]
    else:
        raise InputError(unknown("matrix", str(of), ("measurements", "observables")))
    side = min(2.2 + 0.25 * len(names), 6.0)
    margin = 0.07 * min(max(map(len, names)), 30)
    size = (side + margin + 1.1, side + 0.7 * margin + 0.2)
    text = (lambda i, j: fixed(float(matrix[i, j]))) if len(names) <= MOST_WRITTEN else None
    with canvas(ax, style=style, label=label, size=size) as ax:
        return Artists(ax, cells(ax, matrix, (names, names), "Correlation", text))
