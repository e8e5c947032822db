"""All the figures of a result."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from hepblue.plots import binned, summary_plot
from hepblue.plots.canvas import canvas, split
from hepblue.plots.contributions import breakdown, pulls, weights
from hepblue.plots.history import convergence
from hepblue.plots.matrix import correlation
from hepblue.plots.prediction import Predictions, checked
from hepblue.plots.selection import spectra
from hepblue.result import Result


def overview(
    result: Result,
    *,
    prediction: Predictions = None,
    style: str | None = None,
    label: str | None = None,
) -> Figure:
    """The whole result in one figure: the summary of its single values, and each spectrum."""
    predictions, names = checked(prediction, result.combination), spectra(result)
    single = [a for a, o in enumerate(result.combination.observables) if o.bin is None]
    sizes = ([summary_plot.size(result, single)] if single else []) + [binned.SIZE] * len(names)
    widths, heights = zip(*sizes, strict=True)
    with canvas(style=style, label=label, size=(max(widths), sum(heights))) as ax:
        panels = split(ax, heights)
        if single:
            summary_plot.draw(panels.pop(0), result, single, predictions)
        for panel, name in zip(panels, names, strict=True):
            binned.draw(panel, result, name, predictions)
    return ax.figure.figure


def figures(
    result: Result,
    *,
    prediction: Predictions = None,
    style: str | None = None,
    label: str | None = None,
) -> Iterator[tuple[str, Figure]]:
    """Each figure that has something to show, with its name."""
    combination = result.combination
    look: dict[str, Any] = {"style": style, "label": label}
    yield "summary", overview(result, prediction=prediction, **look)
    yield "breakdown", breakdown(result, **look).figure
    if combination.categories:
        yield "categories", breakdown(result, by="category", **look).figure
    yield "weights", weights(result, **look).figure
    if np.isfinite(list(result.pulls.values())).any():
        yield "pulls", pulls(result, **look).figure
    if len(combination.observables) > 1:
        yield "correlation", correlation(result, of="observables", **look).figure
    if len(combination.measurements) > 1:
        yield "measurement_correlation", correlation(result, of="measurements", **look).figure
    if len(result.history) > 1:
        yield "convergence", convergence(result, **look).figure
