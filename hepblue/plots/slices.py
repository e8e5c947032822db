"""Where the bins of a spectrum go: along one axis, in a panel for each slice of the others."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from hepblue.errors import InputError, unknown
from hepblue.model.parts import Array, Axis, Bin
from hepblue.plots import marks
from hepblue.plots.canvas import WIDTH, split
from hepblue.plots.selection import Topic
from hepblue.plots.styles import LOGS
from hepblue.plots.text import drawn, labelled, plain, signed, with_unit
from hepblue.result import Result
from hepblue.views import naming
from hepblue.views.labels import Name

_MOST_SLICES = 24
_MOST_NAMED = 20


def logarithmic(log: str | None, axis: str) -> bool | None:
    """What the user chose for one axis, or None if it is left to the data."""
    if log is not None and log not in LOGS:
        raise InputError(unknown("choice of logarithmic axes", str(log), LOGS))
    return None if log is None else axis in log


@dataclass(frozen=True)
class Series:
    """Numbers in bins of their own. `name` is ready to draw."""

    name: str
    bins: Sequence[Bin]
    values: Array
    down: Array
    up: Array

    def over(self, scale: Array, offset: Array | float = 0.0) -> "Series":
        size = np.abs(scale)
        return Series(
            self.name, self.bins, (self.values - offset) / scale, self.down / size, self.up / size
        )


def inputs_of(result: Result, topic: Topic) -> list[tuple[str, list[int], list[Bin]]]:
    """The name, the rows and the bins of each measurement of a spectrum."""
    measurements, groups = result.combination.measurements, dict[str, list[int]]()
    for i in topic.rows:
        groups.setdefault(measurements[i].group, []).append(i)
    firsts = [rows[0] for rows in groups.values()]
    names = naming.grouped(result.combination, firsts)[1] if firsts else []
    return [
        (drawn(name or group), rows, [measurements[i].bin or "" for i in rows])
        for name, (group, rows) in zip(names, groups.items(), strict=True)
    ]


class Slices:
    """Bins that are labels, or that would make too many slices, are numbered instead."""

    def __init__(self, result: Result, topic: Topic, log: str | None = None) -> None:
        self.bins = [part.bin or "" for part in topic.parts]
        measured = (result.combination.measurements[i].bin or "" for i in topic.rows)
        every = list(dict.fromkeys([*self.bins, *measured]))
        self.keys: list[Any] = [()]
        self._numbered = {one: (float(b), b + 1.0) for b, one in enumerate(every)}
        self._axes, self._along, self._log = topic.parts[0].axes, 0, logarithmic(log, "x")
        if not isinstance(every[0], str):
            self._along = min(
                reversed(range(len(every[0]))), key=lambda d: len(self._keys(every, d))
            )
            keys = self._keys(every, self._along)
            if len(keys) <= min(_MOST_SLICES, max(len(every) // 2, 1)):
                self.keys, self._numbered = keys, {}
        ranges = [] if self._numbered else [one[self._along] for one in every]
        finite = np.unique(
            [x for pair in ranges for x in pair if not isinstance(x, str) and math.isfinite(x)]
        )
        # An open bin is drawn as wide as its neighbour, and a point a little wide.
        steps = np.diff(finite) if len(finite) > 1 else np.ones(1)
        self._ends = (finite[0] - steps[0], finite[-1] + steps[-1]) if len(finite) else (0.0, 1.0)
        self._point, self._every = 0.2 * steps.min(), every
        self.columns = 1 if len(self.keys) == 1 else 2 if len(self.keys) in (2, 4) else 3

    @staticmethod
    def _keys(bins: Sequence[Bin], along: int) -> list[Any]:
        return sorted({(*one[:along], *one[along + 1 :]) for one in bins})

    def beyond(self, bins: Sequence[Bin]) -> list[int]:
        """Which of these are in a slice where the result has no bins, as it has finer ones."""
        keys = [key for key in self.keys if not self.placed(self.bins, key)[0]]
        return [b for key in keys for b in self.placed(bins, key)[0]]

    def size(self, height: float) -> tuple[float, float]:
        """Of the figure, for the height that a single panel would have."""
        if len(self.keys) == 1:
            return WIDTH, height
        return 3.7 * self.columns, 0.72 * height * math.ceil(len(self.keys) / self.columns) + 0.4

    def panels(self, ax: Axes) -> list[Axes]:
        """One for each of `keys`, in the place of `ax`."""
        lines = math.ceil(len(self.keys) / self.columns)
        found = split(ax, [1] * lines, [1] * self.columns, count=len(self.keys))
        for panel, key in zip(found, self.keys, strict=True):
            if key:
                panel.set_title(self._title(key), loc="right", size="medium")
        return found

    def legend(self, panels: Sequence[Axes], entries: Sequence[tuple[Any, str]]) -> Any:
        """Under the panels, of which there is one for each slice."""
        last = panels[(len(panels) - 1) // self.columns * self.columns]
        return marks.legend_below(last, entries, self.size(0)[0], whole=len(panels) > 1)

    def _axis(self, d: int) -> Axis:
        return self._axes[d] if d < len(self._axes) else Axis()

    def _title(self, key: Any) -> str:
        """As '0.5 < |y| < 1'."""
        found, others = [], (d for d in range(len(key) + 1) if d != self._along)
        for d, (low, high) in zip(others, key, strict=True):
            name = labelled(self._axis(d).name or f"axis {d + 1}", self._axis(d).label)
            first, last = (signed(f"{x:.10g}") for x in (low, high))
            text = f"{first} < " * math.isfinite(low) + f"{name} < {last}"
            if low == high or high == math.inf:
                text = f"{name} {'=' if low == high else '>'} {first}"
            found.append(f"{text} {drawn(Name.unit(self._axis(d).unit))}".rstrip())
        return ", ".join(found)

    def placed(self, bins: Sequence[Bin], key: Any) -> tuple[list[int], Array]:
        """Which of these bins are in a slice, from left to right, and their (low, high) there."""
        if self._numbered:
            known = self._numbered
            found: dict[int, Any] = {b: known[one] for b, one in enumerate(bins) if one in known}
        else:
            inside = (b for b, one in enumerate(bins) if self._keys([one], self._along) == [key])
            found = {b: bins[b][self._along] for b in inside}
        order = sorted(found, key=found.__getitem__)
        edges = np.clip(
            np.reshape([found[b] for b in order], (-1, 2)),
            *self._ends if not self._numbered else (0, None),
        )
        return order, edges + (np.diff(edges) == 0) * self._point * np.array([-1, 1])

    def set_axis(self, ax: Axes, key: Any) -> None:
        """The scale, the range and the title of the x axis. Call it before drawing."""
        order, edges = self.placed(self._every, key)
        if self._numbered:
            titles = [with_unit(labelled(a.name, a.label), a.unit) for a in self._axes]
            ax.set_xlabel(", ".join(filter(None, titles)) or "Bin")
            step = math.ceil(len(order) / _MOST_NAMED)
            names = [plain(naming.bin_text(one)) for one in self._every[::step]]
            slanted = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
            keys: dict[str, Any] = slanted if max(map(len, names)) * len(names) > 55 else {}
            ax.set_xticks(edges.mean(axis=1)[::step], names, size="small", **keys)
            ax.set_xticks([], minor=True)
        else:
            axis = self._axis(self._along)
            ax.set_xlabel(with_unit(labelled(axis.name, axis.label), axis.unit) or "Bin")
            widths = np.diff(edges)
            uneven = edges.min() >= 0 and widths.max() > 20 * widths.min()
            if (uneven if self._log is None else self._log) and edges.max() > 0:
                _logarithmic_x(ax, edges, self.columns > 1)
            elif self.columns > 1:
                ax.locator_params(axis="x", nbins=5)
            raw = [self._every[b][self._along] for b in order]
            for side, (end, mark) in enumerate(((-math.inf, "← −∞"), (math.inf, "∞ →"))):
                if any(end in pair for pair in raw if not isinstance(pair, str)):
                    look: dict[str, Any] = {"ha": ("left", "right")[side], "size": "small"}
                    ax.text((0.02, 0.98)[side], 0.08, mark, transform=ax.transAxes, **look)
        ax.set_xlim(edges.min(), edges.max())


def _logarithmic_x(ax: Axes, edges: Array, narrow: bool) -> None:
    """Linear up to the first edge where the axis has a zero, and with plain numbers."""
    low, high = np.abs(edges[edges != 0]).min(), np.abs(edges).max()
    if edges.min() > 0:
        ax.set_xscale("log")
    else:
        ax.set_xscale("symlog", linthresh=low, linscale=0.25, subs=range(2, 10))
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    if edges.min() >= 0 and low >= 1e-3 and high < 1e5:
        span = (high / low) ** (1.6 if narrow else 1)
        steps = (1,) if span > 500 else (1, 2, 5) if span > 8 else (1, 1.5, 2, 3, 5, 7)
        ticks = [0, *(x for p in powers for s in steps if (x := s * 10.0**p) >= low * 0.999)]
        ax.set_xticks(ticks, [f"{x:g}" for x in ticks])
        ax.tick_params(axis="x", which="minor", labelbottom=False)


def same_range(panels: Sequence[Axes]) -> None:
    """Slices are compared by eye."""
    if len(panels) > 1 and len({ax.get_yscale() for ax in panels}) == 1:
        ends = [end for ax in panels for end in ax.get_ylim()]
        for ax in panels:
            ax.set_ylim(min(ends), max(ends))


def outline(edges: Array, *numbers: Array) -> list[Array]:
    """The x and the y of steps. They are joined where bins touch, and open across a gap."""
    gaps = np.flatnonzero(edges[1:, 0] != edges[:-1, 1]) * 2 + 2
    lines = edges.ravel(), *(np.repeat(one, 2) for one in numbers)
    return [np.insert(line.astype(float), gaps, np.nan) for line in lines]


def spread(ax: Axes, edges: Array, n: int, count: int) -> Array:
    """Where in each bin the marker of the n-th of several measurements goes."""
    scale, share = ax.xaxis.get_transform(), 0.5 + 0.8 * ((n + 1) / (count + 1) - 0.5)
    ends = scale.transform(edges.ravel()).reshape(-1, 2)
    places: Array = scale.inverted().transform(ends @ [1 - share, share])
    return places
