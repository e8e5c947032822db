"""A binned result, with each measurement's ratio to it."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from hepblue.errors import InputError, listing
from hepblue.model import Observable
from hepblue.model.parts import DEFAULT_OBSERVABLE, Array
from hepblue.plots import marks
from hepblue.plots.canvas import WIDTH, Artists, canvas, split
from hepblue.plots.prediction import Predicted, Predictions, checked
from hepblue.plots.selection import chosen, spectra
from hepblue.plots.text import labelled, plain, with_unit
from hepblue.result import Result
from hepblue.views import components

SIZE = (WIDTH, 5.6)
_MARKERS = "osD^vP<>X*"
_MOST_NAMED = 20


@dataclass(frozen=True)
class _Series:
    """Over the bins, with NaN in those that it lacks."""

    name: str
    values: Array
    down: Array
    up: Array

    def compared(self, offset: Array, scale: Array) -> "_Series":
        return _Series(
            self.name, (self.values - offset) / scale, self.down / scale, self.up / scale
        )


def _edges(bins: list[Observable]) -> Array | None:
    """(low, high) of each bin, if they lie along one axis."""
    if isinstance(bins[0].bin, str):
        return None
    corners: Array = np.array([o.bin for o in bins])
    usable = corners.shape[1] == 1 and np.isfinite(corners).all() and (np.diff(corners) > 0).all()
    return corners[:, 0] if usable else None


def _series(result: Result, indices: list[int]) -> list[_Series]:
    """The combination, then each measurement. Blinded, they hold the uncertainties."""
    combination, layout = result.combination, result.combination.layout
    inputs, outputs = components.measured(result), components.combined(result)
    found = [("Combined", outputs.values[indices], outputs.total[indices])]
    for members in map(layout.members, layout.groups):
        first = combination.measurements[members[0]]
        if layout.observable[members[0]] in indices:
            numbers = np.full((2, len(result.values)), np.nan)
            numbers[:, layout.observable[members]] = inputs.values[members], inputs.total[members]
            values, sizes = numbers[:, indices]
            found.append((labelled(first.group, first.label, 30), values, sizes))
    if result.blind:
        return [_Series(name, sizes, 0 * sizes, 0 * sizes) for name, _, sizes in found]
    return [_Series(name, values, sizes, sizes) for name, values, sizes in found]


def _steps(ax: Axes, edges: Array, one: _Series, band: Any, line: Any) -> tuple[Any, Any]:
    # A NaN after each bin keeps a gap between bins open.
    x = np.column_stack([edges, np.full(len(edges), np.nan)]).ravel()
    low, middle, high = np.repeat([one.values - one.down, one.values, one.values + one.up], 3, 1)
    return ax.fill_between(x, low, high, **band), ax.plot(x, middle, **line)[0]


def _panel(ax: Axes, edges: Array, data: list[_Series], theory: list[_Series]) -> dict[str, Any]:
    combined, *inputs = data
    line = {"color": marks.COMBINED, "lw": 1.4, "solid_capstyle": "butt"}
    band = _steps(ax, edges, combined, marks.BAND | {"alpha": 0.2}, line)
    drawn = [
        _steps(ax, edges, one, marks.theory_band(n), marks.theory_line(n))
        for n, one in enumerate(theory)
    ]
    widths, crowded = np.diff(edges)[:, 0], len(edges) * len(inputs) > 60
    points = [
        ax.errorbar(
            edges.mean(axis=1) + widths * 0.7 * ((n + 1) / (len(inputs) + 1) - 0.5),
            one.values,
            (one.down, one.up),
            fmt=_MARKERS[n % len(_MARKERS)],
            color="black" if n == 0 else f"C{n - 1}",
            ms=2.2 if crowded else 4.5,
            lw=0.6 if crowded else 1.1,
        )
        for n, one in enumerate(inputs)
    ]
    return {"combined": band, "measurements": points, "prediction": drawn}


def _x_axis(ax: Axes, bins: list[Observable], edges: Array, numbered: bool) -> None:
    titles = [with_unit(labelled(axis.name, axis.label), axis.unit) for axis in bins[0].axes]
    ax.set_xlabel(" × ".join(titles) or "Bin")
    ax.set_xlim(edges.min(), edges.max())
    if numbered:
        step = math.ceil(len(bins) / _MOST_NAMED)
        names = [
            plain(o.bin if isinstance(o.bin, str) else o.name.removeprefix(o.spectrum or ""), 30)
            for o in bins[::step]
        ]
        slanted = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
        keys: dict[str, Any] = slanted if max(map(len, names)) * len(names) > 55 else {}
        ax.set_xticks(edges.mean(axis=1)[::step], names, size="small", **keys)
        ax.set_xticks([], minor=True)
    elif edges.min() > 0 and edges.max() > 50 * edges.min() and _widening(edges):
        ax.set_xscale("log")


def _widening(edges: Array) -> bool:
    widths = np.diff(edges)
    return bool(widths.max() > 20 * widths.min())


def draw(ax: Axes, result: Result, name: str, predictions: list[Predicted]) -> dict[str, Any]:
    """One spectrum and its ratio panel, in the place of `ax`."""
    indices = chosen(result, name)
    bins = [result.combination.observables[a] for a in indices]
    if bins[0].bin is None:
        raise InputError(f"'{name}' is not binned. Use hepblue.plots.summary for it.")
    true_edges = _edges(bins)
    edges = np.arange(len(bins))[:, None] + [0.0, 1.0] if true_edges is None else true_edges
    data = _series(result, indices)
    theory = [
        _Series(labelled(p.label, p.label), p.values[indices], p.down[indices], p.up[indices])
        for p in predictions
        if not result.blind and not np.isnan(p.values[indices]).all()
    ]
    centre, error = data[0].values, data[0].up
    _, lower = split(ax, [3, 1.2], share_x=True)
    parts = _panel(ax, edges, data, theory)
    # A ratio to a value that may be zero or negative says nothing.
    positive = bool((centre > error).all())
    against = (0 * centre, centre) if positive else (centre, 1 + 0 * centre)
    compared = ([one.compared(*against) for one in kind] for kind in (data, theory))
    ratios = _panel(lower, edges, *compared)
    lower.set_ylabel(
        f"{'Ratio' if positive else 'Difference'} to\ncombined", size="medium", loc="center"
    )
    lower.margins(y=0.12)
    _x_axis(lower, bins, edges, true_edges is None)
    ax.tick_params(labelbottom=False)
    lowest = np.nanmin([one.values for one in (*data, *theory)])
    if positive and lowest > 0 and centre.max() > 30 * centre.min():
        ax.set_yscale("log")
    title = labelled("Value" if name == DEFAULT_OBSERVABLE else name, bins[0].label)
    ax.set_ylabel(
        with_unit("Uncertainty (values blinded)" if result.blind else title, bins[0].unit)
    )
    handles = [parts["combined"], *parts["measurements"], *parts["prediction"]]
    names = [one.name for one in (*data, *theory)]
    if len(names) <= 5:
        ax.margins(y=0.12)
        legend = ax.legend(handles, names, loc="best", borderaxespad=1, frameon=False)
    else:
        legend = marks.legend_below(lower, list(zip(handles, names, strict=True)), 4)
    return parts | {"legend": legend, "panels": [ax, lower], "ratio": ratios}


def spectrum(
    result: Result,
    *,
    observable: str | None = None,
    prediction: Predictions = None,
    ax: Axes | None = None,
    style: str | None = None,
    label: str | None = None,
) -> Artists:
    """A combined spectrum and its measurements, above their ratios to it.

    The ratio panel takes the lower part of `ax`. A blinded result shows only the uncertainties.
    """
    names = spectra(result)
    if not names:
        raise InputError("the result has no bins. Use hepblue.plots.summary for it.")
    if observable is None and len(names) > 1:
        raise InputError(f"there are several spectra ({listing(names)}). Pick one as observable=.")
    predictions = checked(prediction, result.combination)
    with canvas(ax, style=style, label=label, size=SIZE) as ax:
        return Artists(ax, draw(ax, result, observable or names[0], predictions))
