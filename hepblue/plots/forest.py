"""Values with their bars in named rows, over the band of their result, and numbers at the side."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend_handler import HandlerErrorbar
from matplotlib.ticker import MaxNLocator

from hepblue.plots import marks
from hepblue.plots.canvas import canvas, name_rows
from hepblue.plots.finishing import length
from hepblue.plots.single_pass import OUTLINES
from hepblue.plots.text import labelled, signed, with_unit

Parts = dict[str, list[Any]]
Kind = Literal["measurements", "combined", "subcombinations", "heading"]

AXIS = 0.75
"""Inches that the axis under a panel and the heading over it take."""
_FRAME, _LEGEND = 3.2, 6.2
_KEYS = ("total", "statistical", "combined, total", "combined, statistical")
_ONE_PAGE, _MOST_ROWS = 60, 600
_LOOKS: dict[Kind, tuple[str, str]] = {
    "measurements": ("black", "o"),
    "combined": (marks.COMBINED, "s"),
    "subcombinations": (marks.PART, "D"),
}
_NUMBER = re.compile(r"([^\d−]*)(−?\d+)(\.\d+)?(\D*)")
_DIGIT, _POINT = "  ", " "  # in the fonts of every style, a space is half a digit wide


@dataclass(frozen=True)
class Row:
    """`name` is ready to draw, and `numbers` are the columns at its side.

    `stat` is NaN for no statistical bar. A `ruled` row has a line above it.
    """

    name: str
    value: float = math.nan
    down: float = 0.0
    up: float = 0.0
    numbers: tuple[str, ...] = ()
    stat: float = math.nan
    kind: Kind = "measurements"
    ruled: bool = False


@dataclass(frozen=True)
class Group:
    """Rows of one quantity. `predictions` has the value, down and up of each, by its number.

    Bars are cut off where they go further than `reach` from the result, and past every marker.
    """

    rows: list[Row]
    band: Row
    predictions: Sequence[tuple[int, float, float, float]] = ()
    reach: float = math.inf

    @property
    def span(self) -> tuple[float, float]:
        bars = [(row.value, row.down, row.up) for row in self.rows if row.kind != "heading"]
        x, down, up = np.transpose([*bars, *(one[1:] for one in self.predictions)])
        low, high = (
            min(self.band.value - self.reach, x.min()),
            max(self.band.value + self.reach, x.max()),
        )
        return max(float((x - down).min()), low), min(float((x + up).max()), high)


def _lines(rows: Sequence[Row]) -> list[str]:
    """The numbers of each row, padded so that the decimal points line up."""
    lines = [""] * len(rows)
    for c in range(max(len(row.numbers) for row in rows)):
        cells = {r: signed(row.numbers[c]) for r, row in enumerate(rows) if c < len(row.numbers)}
        found = {r: m.groups("") for r, cell in cells.items() if (m := _NUMBER.fullmatch(cell))}
        whole, part = (max((len(one[n]) for one in found.values()), default=0) for n in (1, 2))
        for r, (before, digits, decimals, after) in found.items():
            pad = _POINT * (part > 0 and not decimals) + _DIGIT * (part - max(len(decimals), 1))
            cells[r] = before + _DIGIT * (whole - len(digits)) + digits + decimals + after + pad
        for r, cell in cells.items():
            lines[r] += " " * (1 + cell.startswith("(")) * bool(lines[r]) + cell
    return lines


def height(groups: Sequence[Group]) -> float:
    """Of their frame, in inches."""
    rows = min(sum(len(group.rows) for group in groups), _MOST_ROWS)
    return (rows + 0.2) * (0.3 if rows < 12 else 0.24 if rows < _ONE_PAGE else 0.2)


def width(groups: Sequence[Group]) -> float:
    """Of a figure that suits them. It grows by itself for names that are longer."""
    rows = [row for group in groups for row in group.rows]
    return min(length(row.name for row in rows), 1.7) + _FRAME + length(_lines(rows)) + 0.4


def beside(ax: Axes, text: str, place: tuple[float, float], **keys: Any) -> Any:
    """Text to the right of the frame: at a height, and some points above it."""
    keys.setdefault("xycoords", ax.get_yaxis_transform())
    keys.setdefault("va", "center_baseline")
    return ax.annotate(text, (1, place[0]), (9, place[1]), textcoords="offset points", **keys)


def _bars(ax: Axes, rows: list[Row], first: int, parts: Parts) -> None:
    for kind, (colour, marker) in _LOOKS.items():
        found = [
            (r.value, first + y, r.down, r.up, r.stat) for y, r in enumerate(rows) if r.kind == kind
        ]
        if not found:
            continue
        x, y, down, up, stat = np.transpose(found)
        look: dict[str, Any] = {"ms": 4, "mfc": "white", "mew": 1.1, "lw": 1, "zorder": 3}
        parts[kind].append(
            ax.errorbar(x, y, xerr=(down, up), fmt=marker, c=colour, capsize=3, **look)
        )
        if (has := stat > 0).any():
            inner = ax.errorbar(x[has], y[has], xerr=stat[has], fmt="none", c=colour, lw=3.4)
            parts["statistical"].append(inner)


def _backdrop(ax: Axes, group: Group, y: list[float], parts: Parts) -> dict[int, Any]:
    band, handles = group.band, dict[int, Any]()
    parts["band"].append(
        ax.fill_betweenx(y, band.value - band.down, band.value + band.up, **marks.BAND)
    )
    if band.stat > 0:
        inner = ax.fill_betweenx(y, band.value - band.stat, band.value + band.stat, **marks.BAND)
        parts["statistical_band"].append(inner)
    ax.plot([band.value] * 2, y, color=marks.COMBINED, lw=0.8, zorder=1)
    for n, x, down, up in group.predictions:
        area = ax.fill_betweenx(y, x - down, x + up, **marks.theory_band(n))
        (line,) = ax.plot([x, x], y, zorder=1.5, **marks.theory_line(n))
        handles[n] = (area, line) if down or up else line
        parts["prediction"] += [area, line]
    return handles


def _name(ax: Axes, rows: list[Row], parts: Parts) -> None:
    headed = any(row.kind == "heading" for row in rows)
    names = ["   " * (headed and row.kind != "heading") + row.name for row in rows]
    name_rows(ax, names, _MOST_ROWS)
    lines, ticks = _lines(rows), ax.get_yticklabels()
    for y, tick in zip(ax.get_yticks(), ticks, strict=True):
        kind = rows[y].kind
        look = {
            "color": "black" if kind == "heading" else _LOOKS[kind][0],
            "weight": "bold" if kind in ("combined", "heading") else "normal",
        }
        tick.set(ha="left" if headed else "right", **look)
        if lines[y]:
            parts["numbers"].append(beside(ax, lines[y], (y, 0), **look))
    if headed:
        ax.tick_params(axis="y", pad=max(map(OUTLINES.width, ticks)) + 8)


def panel(ax: Axes, groups: Sequence[Group], heading: str, parts: Parts) -> dict[int, Any]:
    """Draw groups that share an axis. Returns the legend handles of predictions, by number."""
    rows, first, handles = [row for group in groups for row in group.rows], 0, dict[int, Any]()
    for group in groups:
        last = first + len(group.rows) - 1
        y = [first - 0.5 - 0.1 * (first == 0), last + 0.5 + 0.1 * (group is groups[-1])]
        handles |= _backdrop(ax, group, y, parts)
        _bars(ax, group.rows, first, parts)
        if first:
            ax.axhline(first - 0.5, color="black", lw=0.8)
        first = last + 1
    if ruled := [y - 0.5 for y, row in enumerate(rows) if row.ruled and y]:
        ax.hlines(ruled, 0, 1, color="0.6", lw=0.5, transform=ax.get_yaxis_transform())
    _name(ax, rows, parts)
    ax.tick_params(axis="x", labeltop=len(rows) > _ONE_PAGE)
    beside(ax, heading, (1, 3), xycoords="axes fraction", va="bottom", size="small")
    reach = [x for group in groups for x in group.span]
    margin = 0.07 * (np.ptp(reach) or abs(reach[0]) or 1)
    ax.set_xlim(min(reach) - margin, max(reach) + margin)
    digits = len(f"{abs(reach[0]) / margin:.0f}") + max(-math.floor(math.log10(margin)) - 2, 0)
    ax.xaxis.set_major_locator(MaxNLocator(7 if digits < 5 else 4, steps=[1, 2, 5, 10]))
    return handles


def legend_height(groups: Sequence[Group], predictions: Sequence[str] = ()) -> float:
    split = any(row.stat > 0 for group in groups for row in group.rows)
    return marks.legend_height([*_KEYS * split, *predictions], _LEGEND)


def legend(ax: Axes, parts: Parts, predictions: list[tuple[Any, str]]) -> None:
    """Tell the total from the statistical bars, where there are both."""
    entries, handlers = [], {}
    if parts["statistical"]:
        total = next(bars for kind in _LOOKS for bars in parts[kind])
        inner = parts["statistical"][0]
        entries = [(total, _KEYS[0]), (inner, _KEYS[1])]
        handlers = {total: HandlerErrorbar(xerr_size=1.1), inner: HandlerErrorbar(xerr_size=0.6)}
    if parts["statistical_band"]:
        whole, core = parts["band"][0], parts["statistical_band"][0]
        entries += [(whole, _KEYS[2]), ((whole, core), _KEYS[3])]
    if entries or predictions:
        parts["legend"] = [
            marks.legend_below(ax, entries + predictions, _LEGEND, handler_map=handlers)
        ]


def under(ax: Axes, text: str) -> Any:
    """Under the numbers, and below the last label of the axis."""
    return beside(ax, text, (0, -18), xycoords="axes fraction", va="top", size="small")


def figure(
    inputs: Sequence[Row],
    result: Row,
    *,
    title: str = "Value",
    unit: str = "",
    note: str = "",
    style: str | None = None,
    label: str | None = None,
) -> Figure:
    """The summary of any average. `title` names the axis. It and the `note` may hold LaTeX."""
    result = replace(result, kind="combined")
    groups, parts = [Group([*inputs, result], result)], defaultdict[str, list[Any]](list)
    lines = note.replace(", ", "\n").split("\n")
    below = AXIS + 0.17 * (len(lines) - 1) + legend_height(groups)
    size = max(width(groups), 5.5), max(height(groups), 1.2) + below
    with canvas(style=style, label=label, size=size) as ax:
        panel(ax, groups, "", parts)
        ax.set_xlabel(with_unit(labelled(title, title), unit))
        legend(ax, parts, [])
        under(ax, "\n".join(labelled(line, line) for line in lines))
    return ax.figure.figure
