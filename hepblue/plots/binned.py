"""A combined spectrum, with each measurement on its own bins and its ratio to the result."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from hepblue.errors import InputError, listing
from hepblue.model import binning
from hepblue.model.parts import Array, Bin
from hepblue.plots import marks
from hepblue.plots.canvas import Artists, canvas, split
from hepblue.plots.prediction import Predicted, Predictions, checked
from hepblue.plots.selection import Topic, chosen
from hepblue.plots.slices import Series, Slices, inputs_of, logarithmic, outline, same_range, spread
from hepblue.plots.text import labelled, with_unit
from hepblue.result import Result
from hepblue.views import components

_HEIGHT = 5.6


def checked_range(ratio_range: Any) -> tuple[float, float] | None:
    if ratio_range is None:
        return None
    try:
        low, high = map(float, ratio_range)
    except (TypeError, ValueError):
        low = high = np.nan
    if not -np.inf < low < high < np.inf:
        raise InputError("the range of the ratio is two numbers that rise, such as 0.8 and 1.2.")
    return low, high


def _widths(bins: Sequence[Bin]) -> Array:
    return np.array([binning.width(one) for one in bins])


class Spectrum:
    """The result, the measurements and the predictions of one spectrum, and their ratios."""

    def __init__(
        self,
        result: Result,
        topic: Topic,
        predictions: list[Predicted],
        log: str | None = None,
        ratio_range: tuple[float, float] | None = None,
    ) -> None:
        self.result, self.topic, self.slices = result, topic, Slices(result, topic, log)
        self._log, self._range = logarithmic(log, "y"), checked_range(ratio_range)
        values, sizes = topic.numbers(result)
        combined = Series("Combined", self.slices.bins, values, sizes, sizes)
        inputs, quoted = inputs_of(result, topic), components.measured(result)
        data = [
            (Series(name, bins, quoted.values[rows], quoted.total[rows], quoted.total[rows]), rows)
            for name, rows, bins in inputs
        ]
        # Each series with what the result has in its bins.
        pairs = [(combined, values), *((one, result.predictions[rows]) for one, rows in data)]
        if result.blind:
            under = [sizes, *(result._prediction_uncertainties[rows] for _, rows in data)]
            bare = (Series(one.name, one.bins, one.up, 0 * one.up, 0 * one.up) for one, _ in pairs)
            pairs = list(zip(bare, under, strict=True))
        self._inputs = len(data)
        pairs += [(one, values) for one in self._theory(predictions)]
        # A ratio to a value that may be zero or negative says nothing.
        self.positive = result.blind or bool((values > sizes).all())
        self.ratios = [
            one.over(np.where(centre == 0, np.nan, centre))
            if self.positive
            else one.over(np.ones(1), centre)
            for one, centre in pairs
        ]
        self.series = [one for one, _ in pairs]
        for n, (_, rows) in enumerate(data, 1):
            if result.combination.measurements[rows[0]].normalised and not result.blind:
                self.series[n] = self._scaled(self.series[n], result.predictions[rows])
        # Contents of unlike bins can only be compared per unit of the axis.
        unlike = any(not set(one.bins) <= set(combined.bins) for one in self.series)
        finite = all(np.isfinite(_widths(one.bins)).all() for one in self.series)
        self.divided = unlike and finite and topic.parts[0].density is False
        if self.divided:
            self.series = [one.over(_widths(one.bins)) for one in self.series]

    def _theory(self, predictions: list[Predicted]) -> list[Series]:
        indices, found = self.topic.indices, []
        for one in predictions if not self.result.blind else ():
            if not np.isnan(one.values[indices]).all():
                name = labelled(one.label, one.label) + one.agreement(self.result, indices, ": ")
                numbers = (array[indices] for array in (one.values, one.down, one.up))
                found.append(Series(name, self.slices.bins, *numbers))
        return found

    def _scaled(self, shape: Series, expected: Array) -> Series:
        """A normalised measurement beside an absolute result takes that one's integral."""
        combined = self.series[0]
        inside = binning.overlap(combined.bins, shape.bins).any(axis=1)
        weights = [
            _widths(one.bins) if self.topic.parts[0].density else 1 for one in (combined, shape)
        ]
        factor = (combined.values * weights[0])[inside].sum() / (expected * weights[1]).sum()
        if abs(factor - 1) < 0.02:
            return shape
        return replace(shape.over(np.array([1 / factor])), name=f"{shape.name} (shape, scaled)")

    @property
    def size(self) -> tuple[float, float]:
        width, height = self.slices.size(_HEIGHT)
        return width, height + marks.legend_height([one.name for one in self.series], width)

    def _steps(self, ax: Axes, one: Series, key: Any, band: Any, line: Any) -> tuple[Any, Any]:
        order, edges = self.slices.placed(one.bins, key)
        middle = one.values[order]
        x, *ys = outline(edges, middle - one.down[order], middle + one.up[order], middle)
        return ax.fill_between(x, ys[0], ys[1], **band), ax.plot(x, ys[2], **line)[0]

    def _points(self, ax: Axes, one: Series, key: Any, n: int) -> Any:
        order, edges = self.slices.placed(one.bins, key)
        crowded = len(order) * self._inputs * self.slices.columns > 45
        x, y = spread(ax, edges, n, self._inputs), one.values[order]
        look = marks.measurement(n, ms=2.6 if crowded else 4.5, lw=0.7 if crowded else 1)
        if not set(one.bins) <= set(self.slices.bins):
            ax.hlines(y, *edges.T, color=look["color"], lw=look["lw"])
        return ax.errorbar(x, y, (one.down[order], one.up[order]), mew=look["lw"], **look)

    def _panel(self, ax: Axes, series: list[Series], key: Any) -> dict[str, Any]:
        inputs, theory = series[1 : 1 + self._inputs], series[1 + self._inputs :]
        # The result goes over the markers, which are open.
        line = {"color": marks.COMBINED, "lw": 1.1, "zorder": 3}
        return {
            "combined": self._steps(ax, series[0], key, marks.BAND | {"alpha": 0.22}, line),
            "measurements": [self._points(ax, one, key, n) for n, one in enumerate(inputs)],
            "prediction": [
                self._steps(ax, one, key, marks.theory_band(n), marks.theory_line(n))
                for n, one in enumerate(theory)
            ],
        }

    def _limit(self, ax: Axes, key: Any, low: float, high: float) -> None:
        """With an arrowhead for each marker that falls outside."""
        ax.set_ylim(low, high)
        for n, one in enumerate(self.ratios[1 : 1 + self._inputs]):
            order, edges = self.slices.placed(one.bins, key)
            x, y = spread(ax, edges, n, self._inputs), one.values[order]
            for outside, level, mark in ((y < low, 0.05, "v"), (y > high, 0.95, "^")):
                look = {
                    "color": marks.measurement(n)["color"],
                    "transform": ax.get_xaxis_transform(),
                }
                if outside.any():
                    ax.plot(x[outside], [level] * outside.sum(), mark, ms=3.5, **look)

    def _title(self) -> str:
        title = "Uncertainty (values blinded)" if self.result.blind else self.topic.title
        rows = (self.result.combination.measurements[i] for i in self.topic.rows)
        if self.topic.rows and not self.topic.parts[0].label and all(m.normalised for m in rows):
            title += ", normalised"
        return with_unit(title, self.topic.unit) + " / bin width" * self.divided

    def draw(self, ax: Axes) -> dict[str, Any]:
        """In the place of `ax`. Of several slices, the parts are those of the first."""
        found, panels = [], []
        for n, (upper, key) in enumerate(
            zip(self.slices.panels(ax), self.slices.keys, strict=True)
        ):
            _, lower = split(upper, [3, 1.3], share_x=True)
            self.slices.set_axis(lower, key)
            upper.tick_params(which="both", labelbottom=False)
            shown = np.concatenate(
                [s.values[self.slices.placed(s.bins, key)[0]] for s in self.series]
            )
            steep = self.positive and np.nanmax(shown) > 30 * np.nanmin(shown) > 0
            if (steep if self._log is None else self._log) and np.nanmax(shown) > 0:
                upper.set_yscale("log")
            found.append(
                self._panel(upper, self.series, key)
                | {"ratio": self._panel(lower, self.ratios, key)}
            )
            lower.margins(y=0.12)
            if self._range:
                self._limit(lower, key, *self._range)
            if not n % self.slices.columns:
                upper.set_ylabel(self._title())
                compared = "Ratio" if self.positive else "Difference"
                lower.set_ylabel(f"{compared} to\ncombined", size="medium", loc="center")
            panels += [upper, lower]
        parts = found[0]
        same_range(panels[1::2])
        handles = [parts["combined"], *parts["measurements"], *parts["prediction"]]
        entries = list(zip(handles, (one.name for one in self.series), strict=True))
        return parts | {"legend": self.slices.legend(panels[1::2], entries), "panels": panels}


def spectrum(
    result: Result,
    *,
    observable: str | None = None,
    prediction: Predictions = None,
    log: str | None = None,
    ratio_range: tuple[float, float] | None = None,
    ax: Axes | None = None,
    style: str | None = None,
    label: str | None = None,
) -> Artists:
    """A combined spectrum and its measurements above their ratios to it, with a panel per slice.

    A blinded result shows only the uncertainties.

    Args:
        result: From `hepblue.combine`.
        observable: The name of the spectrum, where there are several.
        prediction: A `Prediction`, a text as for `--prediction` such as 'NNLO=theory.root:pt', or
            a list. The legend has the chi2 of each.
        log: The logarithmic axes: 'x', 'y', 'xy' or 'none'. By default the data decide.
        ratio_range: The lower and the upper end of the ratio panel.
        ax: The Matplotlib axes whose place it takes. By default those of a new figure.
        style: 'plain', 'ATLAS', 'CMS', 'LHCb' or 'ALICE'.
        label: Text above the frame, such as 'CMS Preliminary'.
    """
    found = [topic for topic in chosen(result, observable) if topic.binned]
    if not found:
        what = f"'{observable}' is not binned" if observable else "the result has no bins"
        raise InputError(f"{what}. Use hepblue.plots.summary for it.")
    if len(found) > 1 and len(found := [t for t in found if t.rows and t.indices] or found) > 1:
        names = listing(topic.name for topic in found)
        raise InputError(f"there are several spectra ({names}). Pick one as observable=.")
    one = Spectrum(result, found[0], checked(prediction, result.combination), log, ratio_range)
    with canvas(ax, style=style, label=label, size=one.size) as ax:
        return Artists(ax, one.draw(ax))
