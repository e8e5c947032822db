"""Colours and marks that mean the same in every plot of a result."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import ScaledTranslation

from hepblue.model.parts import Array
from hepblue.plots.canvas import is_ours
from hepblue.plots.finishing import length

COMBINED = "#c4122f"
PART = "#1f4fa3"
BAND: dict[str, Any] = {"color": COMBINED, "alpha": 0.13, "linewidth": 0, "zorder": 0.5}
_THEORY = (("#1b7837", "////"), ("#542788", "\\\\\\\\"), ("#b35806", "----"), ("#01665e", "||||"))
_INPUTS = ("black", "#1f6fd0", "#e08a00", "#8e44ad", "#008b8b", "#7f7f7f", "#8b4513")
_MARKERS = "osD^vP<>X*"
_DASHES = ("--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))


def theory_line(n: int) -> dict[str, Any]:
    return {"color": _THEORY[n % 4][0], "linestyle": _DASHES[n % 4], "linewidth": 1.3}


def theory_band(n: int) -> dict[str, Any]:
    colour, hatch = _THEORY[n % 4]
    return {"facecolor": "none", "edgecolor": colour, "hatch": hatch, "linewidth": 0, "alpha": 0.45}


def measurement(n: int, **more: Any) -> dict[str, Any]:
    """Open markers, in colours that are neither the result's nor a prediction's."""
    colour, marker = _INPUTS[n % len(_INPUTS)], _MARKERS[n % len(_MARKERS)]
    return {"color": colour, "marker": marker, "mfc": "none", "ls": "none"} | more


def pull_reach(pulls: Array) -> float:
    return max(2.6, 1.15 * float(np.abs(np.nan_to_num(pulls)).max()))


def pull_bands(span: Callable[..., Any], line: Callable[..., Any]) -> list[Any]:
    """Of one and two standard deviations, with the methods of an axes for either direction."""
    line(0, color="black", lw=0.8)
    return [span(-n, n, color=grey, lw=0, zorder=0) for n, grey in ((2, ".95"), (1, ".87"))]


def _columns(names: Sequence[str], width: float) -> int:
    """The fewest that give the lowest legend within the width. Matplotlib fills them downwards."""
    for rows in range(1, len(names)):
        columns = np.array_split(np.array(names), math.ceil(len(names) / rows))
        if sum(0.8 * length(column) + 0.55 for column in columns) < width - 0.9:
            return len(columns)
    return 1


def legend_height(names: Sequence[str], width: float) -> float:
    """The inches that `legend_below` takes."""
    return 0.2 * math.ceil(len(names) / _columns(names, width))


def legend_below(
    ax: Axes,
    entries: Sequence[tuple[Any, str]],
    width: float = 6.4,
    whole: bool = False,
    **keys: Any,
) -> Any:
    """A legend under the axis title, where it hides nothing. It may be `width` inches wide.

    One for the `whole` of several panels goes under them all, unless the figure is the user's.
    """
    handles, names = zip(*entries, strict=True)
    keys |= {
        "ncols": _columns(names, width),
        "borderpad": 0,
        "columnspacing": 1.2,
        "frameon": False,
    }
    if whole and is_ours(ax):
        return ax.figure.legend(
            handles, names, loc="outside lower center", fontsize="medium", **keys
        )
    inches = 2.6 * float(ax.xaxis.label.get_fontsize()) / 72
    below = ax.transAxes + ScaledTranslation(0, -inches, ax.figure.dpi_scale_trans)
    return ax.legend(
        handles, names, loc="upper left", bbox_to_anchor=(0, 0), bbox_transform=below, **keys
    )
