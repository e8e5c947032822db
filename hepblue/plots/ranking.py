"""The nuisances of fits, ranked by their impacts, with their pulls and constraints."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from hepblue.errors import InputError
from hepblue.plots import marks
from hepblue.plots.canvas import WIDTH, Artists, canvas, name_rows, split
from hepblue.plots.selection import chosen, indices_of
from hepblue.plots.text import drawn, labelled, shown, with_unit
from hepblue.result import Nuisance, Result
from hepblue.views.nuisances import names


def _pulls(ax: Axes, result: Result, found: list[Nuisance], fits: list[str]) -> list[Any]:
    """Blinded pulls stand at zero, so that the constraints remain."""
    series = [[one.inputs.get(name, (np.nan, np.nan)) for one in found] for name in fits]
    series.append([(one.pull, one.constraint) for one in found])
    bars, reach = [], 2.3
    for n, numbers in enumerate(series):
        pulls, constraints = np.transpose(numbers)
        x = 0 * constraints if result.blind else pulls
        y = np.arange(len(found)) + 0.8 * ((n + 0.5) / len(series) - 0.5)
        look = marks.measurement(n, ms=3.5, lw=0.9)
        if n == len(fits):
            look |= {"color": marks.COMBINED, "mfc": marks.COMBINED, "marker": "s", "lw": 1.6}
        if result.blind:
            look["ms"] = 0
        bars.append(ax.errorbar(x, y, xerr=constraints, **look))
        reach = max(reach, 1.05 * np.nan_to_num(np.abs(x) + constraints).max())
    ax.set_xlim(-reach, reach)
    ax.set_xlabel("Constraint (pulls blinded)" if result.blind else "Pull ± constraint")
    return bars


def nuisances(
    result: Result,
    *,
    observable: str | None = None,
    top: int | None = 20,
    ax: Axes | None = None,
    style: str | None = None,
    label: str | None = None,
) -> Artists:
    """The pull and the constraint of each nuisance, combined and in each fit, beside its impact.

    The impact is how far the result moves when the nuisance's prior is shifted by +1.

    Args:
        result: From `hepblue.combine`, of an input with fits.
        observable: The value whose impacts are shown. By default each nuisance shows its largest
            impact on any, as a fraction of that one's uncertainty.
        top: How many to show, with the largest impact first; None for all.
        ax: The Matplotlib axes whose place it takes. By default those of a new figure.
        style: 'plain', 'ATLAS', 'CMS', 'LHCb' or 'ALICE'.
        label: Text above the frame, such as 'CMS Preliminary'.
    """
    indices = indices_of(topics := chosen(result, observable))
    if not result.nuisances:
        raise InputError(
            "no input is a fit. For other sources, draw diagnostics.nuisances(combination)."
        )
    if top is not None and not (isinstance(top, int | np.integer) and top > 0):
        raise InputError(f"top: must be at least 1, or None for all, not {top}.")
    impacts = np.array([one.impacts[indices] for one in result.nuisances])
    title = with_unit("Impact" + f" on {topics[0].title}" * topics[0].named, topics[0].unit)
    if len(indices) > 1:
        sizes = result.quantities.uncertainties[indices]
        impacts, title = impacts / np.where(sizes > 0, sizes, np.inf), "Impact / uncertainty"
    where = np.abs(impacts).argmax(axis=1)
    largest = impacts[np.arange(len(impacts)), where]
    order = np.argsort(-np.abs(largest), kind="stable")[:top]
    found = [result.nuisances[j] for j in order]
    labels = {m.group: m.label for m in result.combination.measurements if not m.nuisance}
    fits = [name for name in labels if any(name in one.inputs for one in found)]
    entries = [*(labelled(name, labels[name]) for name in fits), "Combined"]
    rows = min(len(found), 150) * max(0.26, 0.085 * len(entries))
    size = (
        WIDTH + 1 + (len(indices) > 1),
        max(rows, 1.2) + 0.8 + marks.legend_height(entries, WIDTH - 2),
    )
    with canvas(ax, style=style, label=label, size=size) as ax:
        _, side = split(ax, [1], [3, 2])
        marks.pull_bands(ax.axvspan, ax.axvline)
        points = _pulls(ax, result, found, fits)
        name_rows(ax, list(map(drawn, map(names(result).__getitem__, order))))
        colours = ["C0" if impact >= 0 else "C1" for impact in largest[order]]
        bars = side.barh(range(len(found)), largest[order], 0.7, color=colours)
        side.axvline(0, color="black", lw=0.8)
        quantities = [result.quantities.observables[indices[b]] for b in where[order]]
        name_rows(side, [shown(one) * (len(indices) > 1) for one in quantities])
        side.tick_params(axis="y", labelleft=False, labelright=True, labelsize="small")
        reach = 1.15 * np.abs(largest).max() or 1
        side.set(xlim=(-reach, reach), xlabel=title)
        for panel in (ax, side):
            between = np.arange(len(found) - 1) + 0.5
            panel.hlines(between, 0, 1, color="0.75", lw=0.4, transform=panel.get_yaxis_transform())
        if len(found) < len(largest):
            side.set_title(f"{len(found)} of {len(largest)} nuisances", loc="right", size="small")
        legend = marks.legend_below(ax, list(zip(points, entries, strict=True)), WIDTH - 2)
        parts = {"combined": points[-1], "inputs": points[:-1], "impacts": bars, "legend": legend}
        return Artists(ax, parts | {"panels": [ax, side]})
