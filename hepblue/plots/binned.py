"""A combined spectrum, with each measurement on its own bins and its ratio to the result."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from hepblue.errors import InputError, listing
from hepblue.model import binning
from hepblue.model.parts import Array
from hepblue.plots import marks
from hepblue.plots.canvas import Artists, canvas, split
from hepblue.plots.prediction import Predictions, checked
from hepblue.plots.prediction.compared import Predicted, normalisation, widths, within
from hepblue.plots.selection import Topic, chosen, subcombined
from hepblue.plots.slices import Series, Slices, inputs_of, logarithmic, outline, same_range, spread
from hepblue.plots.text import labelled, with_unit
from hepblue.result import Result
from hepblue.views import components

_HEIGHT = 5.6
_KINDS = ("measurements", "subcombinations", "prediction")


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
        inputs, quoted = inputs_of(result, topic), components.measured(result)
        combined = self._combined()
        # Each series with what the result has in its bins.
        pairs = [(combined, combined.up if result.blind else combined.values)]
        centres = result._prediction_uncertainties if result.blind else result.predictions
        for name, rows, bins in inputs:
            sizes = quoted.total[rows]
            pairs.append((Series(name, bins, quoted.values[rows], sizes, sizes), centres[rows]))
        pairs += self._subcombinations()
        self._inputs, self._marked = len(inputs), len(pairs) - 1
        if result.blind:
            pairs = [(Series(s.name, s.bins, s.up, 0 * s.up, 0 * s.up), at) for s, at in pairs]
        for one in within(predictions, topic.indices):
            name = f"{labelled(one.label, one.label)}: {one.agreement(result)}"
            centre = one.design @ result.quantities.values
            pairs.append((Series(name, one.bins, *one.numbers), centre))
        self.series = [one for one, _ in pairs]
        # A ratio to a value that may be zero or negative says nothing.
        self.positive = result.blind or bool((combined.values > combined.up).all())
        self.ratios = [
            one.over(np.where(centre == 0, np.nan, centre))
            if self.positive
            else one.over(np.ones(1), centre)
            for one, centre in pairs
        ]
        for n, (_, rows, _) in enumerate(inputs, 1):
            if result.combination.measurements[rows[0]].normalised:
                self.series[n] = self._scaled(self.series[n], result.predictions[rows])
        # Contents of unlike bins can only be compared per unit of the axis.
        unlike = any(not set(one.bins) <= set(self.slices.bins) for one in self.series)
        finite = all(np.isfinite(widths(one.bins)).all() for one in self.series)
        self.divided = unlike and finite and topic.parts[0].density is False
        if self.divided:
            self.series = [one.over(widths(one.bins)) for one in self.series]

    def _combined(self) -> Series:
        """On its own bins, and merged for any slice of a measurement that spans several."""
        result, parts = self.result, self.result.combination.measurements
        rows = {parts[i].bin or "": i for i in self.topic.rows if not parts[i].normalised}
        bins = [[*rows][b] for b in self.slices.beyond([*rows])]
        (values, sizes), merged = self.topic.numbers(result), [rows[one] for one in bins]
        values = np.append(values, result.predictions[merged])
        sizes = np.append(sizes, result._prediction_uncertainties[merged])
        return Series("Combined", [*self.slices.bins, *bins], values, sizes, sizes)

    def _subcombinations(self) -> Iterator[tuple[Series, Array]]:
        """With what the result has in their bins. Beside an absolute result, none is a shape."""
        found, indices, ours = self.result.quantities, self.topic.indices, self.slices.bins
        absolute = normalisation(self.result, indices) is None
        for name, part, one in subcombined(self.result, self.topic) if indices else ():
            weights = normalisation(part, one.indices)
            if not one.binned or absolute != (weights is None):
                continue
            bins, (values, sizes) = [o.bin or "" for o in one.parts], one.numbers(part)
            merge = binning.overlap(bins, ours).astype(float)
            if self.topic.parts[0].density and not set(bins) <= set(ours):
                merge = np.where(merge, widths(ours), 0) / widths(bins)[:, None]
            centre = merge @ found.values[indices]
            if self.result.blind:
                centre = np.sqrt(np.diag(merge @ found.covariance[indices][:, indices] @ merge.T))
            elif weights is not None:  # it may be normalised over fewer bins
                values, sizes = values * (weights @ centre), sizes * (weights @ centre)
            yield Series(f"{name} combined", bins, values, sizes, sizes), centre

    def _scaled(self, shape: Series, expected: Array) -> Series:
        """A normalised measurement beside an absolute result takes that one's integral."""
        bins, values = self.slices.bins, self.topic.numbers(self.result)[0]
        if self.result.blind:
            if normalisation(self.result, self.topic.indices) is not None:
                return shape
            return replace(shape.over(np.array([np.nan])), name=f"{shape.name} (shape, ratio only)")
        inside = binning.overlap(bins, shape.bins).any(axis=1)
        weights = [widths(one) if self.topic.parts[0].density else 1 for one in (bins, shape.bins)]
        factor = (values * weights[0])[inside].sum() / (expected * weights[1]).sum()
        if abs(factor - 1) < 1e-6:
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
        bins = len(self.slices.bins) / len(self.slices.keys)
        crowded = bins * self._marked * self.slices.columns > 45
        x, y = spread(ax, edges, n, self._marked), one.values[order]
        look = marks.measurement(n, ms=2.6 if crowded else 4.5, lw=0.7 if crowded else 1)
        if n >= self._inputs:  # a sub-combination
            look["mfc"] = look["color"]
        if not set(one.bins) <= set(self.slices.bins):
            ax.hlines(y, *edges.T, color=look["color"], lw=look["lw"])
        return ax.errorbar(x, y, (one.down[order], one.up[order]), mew=look["lw"], **look)

    def _panel(self, ax: Axes, series: list[Series], key: Any) -> dict[str, Any]:
        inputs, theory = series[1 : 1 + self._marked], series[1 + self._marked :]
        # The result goes over the markers, which are open.
        line = {"color": marks.COMBINED, "lw": 1.1, "zorder": 3}
        combined = self._steps(ax, series[0], key, marks.BAND | {"alpha": 0.22}, line)
        points = [self._points(ax, one, key, n) for n, one in enumerate(inputs)]
        return {
            "combined": combined,
            "measurements": points[: self._inputs],
            "subcombinations": points[self._inputs :],
            "prediction": [
                self._steps(ax, one, key, marks.theory_band(n), marks.theory_line(n))
                for n, one in enumerate(theory)
            ],
        }

    def _limit(self, ax: Axes, key: Any, low: float, high: float) -> None:
        """With an arrowhead for each marker that falls outside."""
        ax.set_ylim(low, high)
        for n, one in enumerate(self.ratios[1 : 1 + self._marked]):
            order, edges = self.slices.placed(one.bins, key)
            x, y = spread(ax, edges, n, self._marked), one.values[order]
            for outside, level, mark in ((y < low, 0.05, "v"), (y > high, 0.95, "^")):
                look = {
                    "color": marks.measurement(n)["color"],
                    "transform": ax.get_xaxis_transform(),
                }
                if outside.any():
                    ax.plot(x[outside], [level] * outside.sum(), mark, ms=3.5, **look)

    def _title(self) -> str:
        title = self.topic.title
        if self.result.blind:
            title = "Uncertainty" + f" in {title}" * self.topic.named
        rows = (self.result.combination.measurements[i] for i in self.topic.rows)
        if self.topic.rows and not self.topic.parts[0].label and all(m.normalised for m in rows):
            title += ", normalised"
        title = with_unit(title, self.topic.unit) + " / bin width" * self.divided
        return title + "\n(values blinded)" * self.result.blind

    def draw(self, ax: Axes) -> dict[str, Any]:
        """In the place of `ax`. Of several slices, the parts are those of the first."""
        found, panels, shown = [], [], np.concatenate([one.values for one in self.series])
        low, high = np.nanmin(shown), np.nanmax(shown)
        steep = self.positive and high > 30 * low > 0
        log = (steep if self._log is None else self._log) and high > 0
        for n, (upper, key) in enumerate(
            zip(self.slices.panels(ax), self.slices.keys, strict=True)
        ):
            _, lower = split(upper, [3, 1.3], share_x=True)
            self.slices.set_axis(lower, key)
            upper.tick_params(which="both", labelbottom=False)
            if log:
                upper.set_yscale("log")
            found.append(
                self._panel(upper, self.series, key)
                | {"ratio": self._panel(lower, self.ratios, key)}
            )
            if not log and 0 <= low < 0.4 * high:
                upper.set_ylim(bottom=0)
            lower.margins(y=0.12)
            lower.locator_params(axis="y", nbins=4)  # or its labels change with the layout
            if self._range:
                self._limit(lower, key, *self._range)
            if not n % self.slices.columns:
                upper.set_ylabel(self._title())
                compared = "Ratio" if self.positive else "Difference"
                lower.set_ylabel(f"{compared} to\ncombined", size="medium", loc="center")
            panels += [upper, lower]
        parts = found[0]
        same_range(panels[::2])
        same_range(panels[1::2])
        handles = [parts["combined"], *(one for kind in _KINDS for one in parts[kind])]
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
    one = Spectrum(result, found[0], checked(prediction, result), log, ratio_range)
    with canvas(ax, style=style, label=label, size=one.size) as ax:
        return Artists(ax, one.draw(ax))
