"""Against the axis of a spectrum: its uncertainties, and the weights and pulls of its inputs."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from hepblue.model.parts import Array
from hepblue.plots import marks
from hepblue.plots.canvas import Artists, canvas
from hepblue.plots.selection import Topic
from hepblue.plots.slices import Slices, inputs_of, outline, same_range, spread
from hepblue.plots.text import with_unit
from hepblue.result import Result

_DASHES = ("-", "--", "-.", ":")
_Draw = Callable[[Axes, Any], list[Any]]


def _figure(
    slices: Slices, names: Sequence[str], title: str, draw: _Draw, part: str, **look: Any
) -> Artists:
    """`draw` fills one slice, and returns a handle for each name."""
    width, height = slices.size(3.9)
    with canvas(size=(width, height + marks.legend_height(names, width)), **look) as ax:
        panels, found = slices.panels(ax), []
        for n, (panel, key) in enumerate(zip(panels, slices.keys, strict=True)):
            slices.set_axis(panel, key)
            found.append(draw(panel, key))
            panel.set_ylabel("" if n % slices.columns else title)
        same_range(panels)
        legend = slices.legend(panels, list(zip(found[0], names, strict=True)))
        return Artists(ax, {part: found[0], "panels": panels, "legend": legend})


def uncertainties(
    result: Result, topic: Topic, names: list[str], sizes: Array, log: str | None, **look: Any
) -> Artists:
    """`sizes` has a row for each name, and last the total."""
    slices, (values, totals) = Slices(result, topic, log), topic.numbers(result)
    # Beside the absolute uncertainty, a relative one would give a blinded value away.
    relative = bool((np.abs(values) > totals).all())
    sizes = 100 * sizes / np.abs(values) if relative else sizes

    def draw(ax: Axes, key: Any) -> list[Any]:
        order, edges = slices.placed(slices.bins, key)
        x, *ys, total = outline(edges, *sizes[:, order])
        lines = [
            ax.plot(x, y, color=f"C{k % 6}", ls=_DASHES[(k + k // 12) % 4], lw=1.4)[0]
            for k, y in enumerate(ys)
        ]
        lines += ax.plot(x, total, color="black", lw=1.6, zorder=1.5)
        if sizes.min() > 0 and not relative and totals.max() > 30 * totals.min():
            ax.set_yscale("log")
        elif sizes.min() >= 0:
            ax.set_ylim(bottom=0)
        return lines

    title = "Relative uncertainty [%]" if relative else with_unit("Uncertainty", topic.unit)
    return _figure(slices, names, title, draw, "lines", **look)


def weights(result: Result, topic: Topic, log: str | None, **look: Any) -> Artists:
    slices, inputs = Slices(result, topic, log), inputs_of(result, topic)

    def draw(ax: Axes, key: Any) -> list[Any]:
        ax.axhline(0, color="0.6", lw=0.8)
        lines = []
        for n, (_, rows, bins) in enumerate(inputs):
            order, edges = slices.placed(bins, key)
            x, y = outline(edges, result._own_weights[rows][order])
            lines += ax.plot(x, y, color=marks.measurement(n)["color"], ls=_DASHES[n % 4], lw=1.4)
        return lines

    names = [name for name, _, _ in inputs]
    return _figure(slices, names, "Weight in its own bin", draw, "lines", **look)


def pulls(result: Result, topic: Topic, log: str | None, **look: Any) -> Artists:
    slices, inputs = Slices(result, topic, log), inputs_of(result, topic)
    reach = marks.pull_reach(result._pulls[topic.rows])

    def draw(ax: Axes, key: Any) -> list[Any]:
        marks.pull_bands(ax.axhspan, ax.axhline)
        ax.set_ylim(-reach, reach)
        lines = []
        for n, (_, rows, bins) in enumerate(inputs):
            order, edges = slices.placed(bins, key)
            x, y = spread(ax, edges, 0, 1), result._pulls[rows][order]
            lines += ax.plot(x, y, **marks.measurement(n, ls="-", lw=0.9, ms=4))
        return lines

    return _figure(slices, [name for name, _, _ in inputs], "Pull", draw, "points", **look)
