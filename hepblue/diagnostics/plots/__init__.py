"""The plot of each study."""

from collections.abc import Sequence
from typing import Literal

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hepblue.diagnostics.plots import curves, rows
from hepblue.diagnostics.plots.rows import Parts, Selection
from hepblue.diagnostics.result import Study
from hepblue.errors import InputError, unknown
from hepblue.plots.canvas import SIZE, WIDTH, Artists, canvas, rows_size, sheet

_SCANNED = ("value", "uncertainty")
_WIDTH = WIDTH + 1  # names on one side, and numbers or a legend on the other


def _has_curves(shown: Selection) -> bool:
    return any(
        shown.observable and c.observable == shown.observable.name for c in shown.study.curves
    )


def _draw(ax: Axes, shown: Selection, quantity: str = "value") -> Parts:
    name = shown.study.name
    if name == "scan":
        return curves.scan(ax, shown, quantity)
    if _has_curves(shown):
        return curves.profile(ax, shown) if name == "likelihood" else curves.toys(ax, shown)
    if name == "nuisances":
        return rows.pulls(ax, shown)
    return rows.bars(ax, shown) if name in rows.BARS else rows.estimates(ax, shown)


def _height(shown: Selection) -> float:
    if shown.study.name == "scan" or _has_curves(shown):
        return SIZE[1]
    return rows_size(len(rows.chosen(shown)[0]) * (1 + (shown.study.name == "information")) + 1)[1]


def diagnostic(
    study: Study,
    *,
    ax: Axes | None = None,
    observable: str | None = None,
    quantity: Literal["value", "uncertainty"] = "value",
    style: str | None = None,
    label: str | None = None,
) -> Artists:
    """Draw any study of `hepblue.diagnostics`. `quantity` says which change a scan shows.

    Several observables are shown together, in units of their uncertainties, unless one is chosen.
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
    """The studies under their titles, one below the other. A scan has two panels."""
    selections = [Selection(study, observable) for study in studies]
    heights = [_height(shown) + 0.3 + 1.5 * (shown.study.name == "scan") for shown in selections]
    with sheet(style=style, label=label, size=(_WIDTH, sum(heights))) as whole:
        panels = whole.subfigures(len(heights), height_ratios=heights, squeeze=False, hspace=0)
        for panel, shown in zip(panels[:, 0], selections, strict=True):
            count = 1 + (shown.study.name == "scan")
            axes = panel.subplots(count, sharex=True, squeeze=False)[:, 0]
            axes[0].set_title(shown.study.title, loc="left")
            for ax, quantity in zip(axes, _SCANNED, strict=False):
                _draw(ax, shown, quantity)
            if count == 2:
                axes[0].set_xlabel("")
                axes[1].get_legend().remove()
    return whole
