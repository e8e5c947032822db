"""Colours and marks that mean the same in every plot of a result."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.transforms import ScaledTranslation

COMBINED = "#c4122f"
PART = "#1f4fa3"
BAND: dict[str, Any] = {"color": COMBINED, "alpha": 0.13, "linewidth": 0, "zorder": 0.5}
_THEORY = (("#1b7837", "////"), ("#542788", "\\\\\\\\"), ("#b35806", "----"), ("#01665e", "||||"))
_DASHES = ("--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))


def theory_line(n: int) -> dict[str, Any]:
    return {"color": _THEORY[n % 4][0], "linestyle": _DASHES[n % 4], "linewidth": 1.3}


def theory_band(n: int) -> dict[str, Any]:
    colour, hatch = _THEORY[n % 4]
    return {"facecolor": "none", "edgecolor": colour, "hatch": hatch, "linewidth": 0, "alpha": 0.45}


def legend_below(
    ax: Axes, entries: Sequence[tuple[Any, str]], columns: int = 3, **keys: Any
) -> Any:
    """A legend under the axis title, where it hides nothing whatever the data."""
    inches = 2.6 * float(ax.xaxis.label.get_fontsize()) / 72
    below = ScaledTranslation(0, -inches, ax.figure.dpi_scale_trans)
    return ax.legend(
        *zip(*entries, strict=True),
        loc="upper left",
        bbox_to_anchor=(0, 0),
        bbox_transform=ax.transAxes + below,
        ncols=columns,
        borderpad=0,
        columnspacing=1.2,
        frameon=False,
        **keys,
    )
