"""The plot of each study."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hepblue.diagnostics.plots import across, curves, rows
from hepblue.diagnostics.plots.rows import Parts, Selection
from hepblue.diagnostics.result import Study
from hepblue.errors import InputError, unknown
from hepblue.plots.canvas import SIZE, WIDTH, Artists, canvas, rows_size, sheet

_SCANNED = ("value", "uncertainty")
_PANELS = {"scan": curves.scan, "disagreement": curves.remedies}
"""Studies with one panel for the value, and one for the uncertainty or the goodness of fit."""
_LINES = {"information": 2, "nuisances": 1.5}
"""The room that a row takes."""
_WIDTH = WIDTH + 1  # names on one side, and numbers or a legend on the other


def _two_panels(shown: Selection) -> bool:
    return shown.study.name in _PANELS or across.suits(shown)


def _has_curves(shown: Selection) -> bool:
    return any(
        shown.observable and c.observable == shown.observable.name for c in shown.study.curves
    )


def _draw(ax: Axes, shown: Selection, quantity: str = "value") -> Parts:
    name = shown.study.name
    if name in _PANELS:
        return _PANELS[name](ax, shown, quantity)
    if across.suits(shown):
        return across.curves(ax, shown, quantity)
    if _has_curves(shown):
        return curves.profile(ax, shown) if name == "likelihood" else curves.toys(ax, shown)
    if name == "nuisances":
        return rows.pulls(ax, shown)
    return rows.bars(ax, shown) if name in rows.BARS else rows.estimates(ax, shown)


def _height(shown: Selection) -> float:
    if _two_panels(shown) or _has_curves(shown):
        return SIZE[1]
    return rows_size(len(rows.chosen(shown)[0]) * _LINES.get(shown.study.name, 1) + 1)[1]


def diagnostic(
    study: Study,
    *,
    ax: Axes | None = None,
    observable: str | None = None,
    quantity: Literal["value", "uncertainty"] = "value",
    style: str | None = None,
    label: str | None = None,
) -> Artists:
    """Draw any `study` of `hepblue.diagnostics`, on `ax` or in a new figure.

    Several observables are shown together, in units of their uncertainties, unless `observable`
    names one. `quantity` says which change a scan shows, or a study of many observables;
    for 'disagreement', 'uncertainty' gives
    the p-values. `style` is an experiment's, such as 'ATLAS', and `label` stands above the frame.
    """
    if not isinstance(study, Study):
        raise InputError("give one study, such as diagnose(combination)['information'].")
    if quantity not in _SCANNED:
        raise InputError(unknown("quantity", str(quantity), _SCANNED))
    shown = Selection(study, observable)
    with canvas(ax, style=style, label=label, size=(_WIDTH, _height(shown))) as ax:
        parts = _draw(ax, shown, quantity)
    return Artists(ax, parts)


def figure(
    studies: Sequence[Study],
    *,
    observable: str | None = None,
    style: str | None = None,
    label: str | None = None,
) -> Figure:
    """The studies under their titles, one below the other."""
    selections = [Selection(study, observable) for study in studies]
    heights = [_height(shown) + 0.3 + 1.5 * _two_panels(shown) for shown in selections]
    with sheet(style=style, label=label, size=(_WIDTH, sum(heights))) as whole:
        panels = whole.subfigures(len(heights), height_ratios=heights, squeeze=False, hspace=0)
        for panel, shown in zip(panels[:, 0], selections, strict=True):
            count = 1 + _two_panels(shown)
            axes = panel.subplots(count, sharex=True, squeeze=False)[:, 0]
            axes[0].set_title(shown.study.title, loc="left")
            for ax, quantity in zip(axes, _SCANNED, strict=False):
                _draw(ax, shown, quantity)
            if count == 2:
                axes[0].set_xlabel("")
                if legend := axes[1].get_legend():
                    legend.remove()
    return whole
