"""Lay out and draw a finished figure in one pass.

Left to itself, Matplotlib draws a figure twice to save it, measures a tick's label a dozen times,
and makes five artists for each minor tick. Nothing in a figure changes while it is saved, so each
answer can be kept. The private methods named here are only wrapped: where a version of Matplotlib
lacks one, the figure is the same and takes longer.
"""

from collections.abc import Callable, Hashable, Iterator
from contextlib import ExitStack, contextmanager
from functools import lru_cache, partial
from typing import Any

import numpy as np
from matplotlib.axis import Axis
from matplotlib.backend_bases import RendererBase
from matplotlib.cbook import is_math_text
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.textpath import TextToPath
from matplotlib.ticker import NullLocator

from hepblue.plots.finishing import warn_of_glyphs


class _Outlines(TextToPath):
    """Shared by all SVG figures, so that a name is measured and a formula parsed only once."""

    def __init__(self) -> None:
        super().__init__()
        self._measured = lru_cache(4096)(super().get_text_width_height_descent)

    def get_text_width_height_descent(self, s: str, prop: FontProperties, ismath: Any) -> Any:
        return self._measured(s, prop.copy(), ismath)

    def width(self, text: Text) -> float:
        """In points, with no renderer at hand."""
        words = text.get_text()
        size = self.get_text_width_height_descent(
            words, text.get_fontproperties(), is_math_text(words)
        )
        return float(size[0])


OUTLINES = _Outlines()


def _remember(stack: ExitStack, owner: object, name: str, state: Callable[[], Hashable]) -> None:
    """Let a method of this one object repeat its last answer while the state is the same."""
    method, last = getattr(owner, name, None), dict[Hashable, Any]()
    if method is None or name in vars(owner):
        return

    def remembering(*args: Any, **kwargs: Any) -> Any:
        if (key := state()) not in last:
            last.clear()
            last[key] = method(*args, **kwargs)
        return last[key]

    setattr(owner, name, remembering)
    stack.callback(delattr, owner, name)


def _minor_marks(axis: Axis, places: Any) -> list[Line2D]:
    """All the minor ticks of one side as the markers of one line."""
    low, high = sorted(axis.get_view_interval())
    places, (tick,), lines = [x for x in places if low <= x <= high], axis.get_minor_ticks(1), []
    for side, model in enumerate((tick.tick1line, tick.tick2line)):
        data = places, np.full(len(places), side)
        lines.append(Line2D(*(data if axis is axis.axes.xaxis else data[::-1])))
        lines[-1].update_from(model)
        lines[-1].set(zorder=axis.get_zorder(), in_layout=False, clip_on=False)
    return lines


def _place(axis: Axis) -> Hashable:
    return axis.axes.bbox.bounds, axis.axes.viewLim.bounds


@contextmanager
def single_pass(
    figure: Figure, renderer: RendererBase, lay_out: Callable[[], Any]
) -> Iterator[None]:
    """Call `lay_out`, and leave the figure quick to draw until the block ends."""
    axes: list[Axis] = [axis for ax in figure.axes if ax.axison for axis in (ax.xaxis, ax.yaxis)]
    minor = {
        axis: (axis.get_minor_locator(), axis.isDefault_minloc)
        for axis in axes
        if len(places := axis.get_minorticklocs())
        and not any(axis.get_minor_formatter().format_ticks(list(places)))
    }

    def restore() -> None:
        for axis, (locator, default) in minor.items():
            axis.set_minor_locator(locator)
            axis.isDefault_minloc = default

    def hide() -> None:
        for axis in minor:
            axis.set_minor_locator(NullLocator())

    with ExitStack() as stack:
        stack.callback(restore)
        hide()
        if hasattr(renderer, "_text2path"):
            renderer._text2path = OUTLINES
        figure._get_renderer = lambda: renderer  # type: ignore[attr-defined]
        stack.callback(delattr, figure, "_get_renderer")
        for axis in axes:
            _remember(stack, axis, "_update_ticks", partial(_place, axis))
            _remember(stack, axis, "_update_label_position", partial(_place, axis))
            _remember(stack, axis, "_get_ticklabel_bboxes", partial(_place, axis))
        for text in (texts := figure.findobj(Text)):
            _remember(stack, text, "_get_layout", text.get_text)
        lay_out()
        warn_of_glyphs(text for text in texts if text.get_visible())
        restore()
        marks = [(a, line) for a in minor for line in _minor_marks(a, a.get_minorticklocs())]
        hide()
        for axis, line in marks:
            stack.callback(axis.axes.add_artist(line).remove)
        yield
