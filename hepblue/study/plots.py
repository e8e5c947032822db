"""The fourteen figures of arXiv:1405.3425, from the histograms of a study's ROOT file."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import hist
import matplotlib as mpl
import mplhep
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, to_hex
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from hepblue.plots.canvas import sheet
from hepblue.study.config import METHODS
from hepblue.study.histograms import CUT_ON, VARIABLES, cut_name
from hepblue.study.reading import read
from hepblue.writers.histograms import Histogram

Histograms = dict[str, Histogram]
Panel = Callable[[Histograms, Axes], None]

_LIMITS = (0.9, 0.75, 0.5, 0.2, 0.1)
_PULL_LIMITS = (0.9, 0.6, 0.3, 0.2, 0.1)
_CUT_TEXT = {"r": "$r$", "r_over_sigma": r"$r/\sigma$"}
_SIGNS = {
    "positive": r"$\rho_0 \geq 0$ and $\rho_\mathrm{r} \geq 0$",
    "negative": r"$\rho_0 < 0$ or $\rho_\mathrm{r} < 0$",
}
_TYPESET = {
    VARIABLES["mean_r"][1]: "mean of $r_i$",
    VARIABLES["ratio"][1]: r"$R\,/\,(1 + R)$, with $R$ the mean of $r_i/\sigma_i$",
    VARIABLES["rho0"][1]: r"$\rho_0$",
    VARIABLES["rhor"][1]: r"$\rho_\mathrm{r}$",
}


def _label(axis: Any) -> str:
    return _TYPESET.get(axis.label, axis.label.replace(" - ", " − "))


def _occupied(edges: Any, counts: Any) -> tuple[float, float]:
    """The filled part of an axis, with a margin: a config's ranges may fill little of it."""
    filled = np.flatnonzero(counts) if counts.any() else np.arange(len(counts))
    margin = 2 + (filled[-1] - filled[0]) // 25
    return edges[max(filled[0] - margin, 0)], edges[min(filled[-1] + 1 + margin, len(counts))]


def _outside(histogram: Histogram) -> str:
    """No set vanishes from a plot unannounced."""
    total = histogram.values(flow=True).sum()
    share = 1 - histogram.values().sum() / total if total else 0
    return f"{100 * share:.2g}% off scale" if share else ""


def _overlay(
    name: str, variable: str, limits: Sequence[float], title: str, found: Histograms, ax: Axes
) -> None:
    """One quantity for all sets, and under tighter and tighter cuts."""
    cuts = {cut_name(variable, limit): f"{_CUT_TEXT[variable]} < {limit}" for limit in limits}
    # As text, since mplhep before 1.2 takes a colour's four numbers for four histograms' colours.
    colours = map(to_hex, mpl.colormaps["viridis"](np.linspace(0.1, 0.85, len(cuts))))
    everything: Any = found[f"all/{name}"]
    bins, sets = np.count_nonzero(everything.values()), everything.values().sum()
    rebinned = hist.rebin(4 if bins > 100 and sets < 200 * bins else 1)
    everything = everything[rebinned]
    for (folder, text), colour in zip(
        {"all": "all sets", **cuts}.items(), ["black", *colours], strict=True
    ):
        histogram: Any = found[f"{folder}/{name}"][rebinned]
        label = f"{text} ({_outside(histogram)})" if _outside(histogram) else text
        values, edges = histogram.values(), histogram.axes[0].edges
        mplhep.histplot(values, edges, ax=ax, label=label, color=colour, flow="none", linewidth=1)
    ax.set_ylim(0.5, 30 * max(everything.values().max(), 1))
    ax.set_xlim(_occupied(everything.axes[0].edges, everything.values()))
    ax.set(yscale="log", ylabel="sets")
    ax.set_xlabel(_label(everything.axes[0]))
    ax.set_title(title, fontsize="medium")
    ax.legend(fontsize="small", ncols=2, loc="upper center", frameon=False)


def _map(name: str, title: str, found: Histograms, ax: Axes) -> None:
    """Sets in two variables. Where both are of one kind, the diagonal is drawn."""
    histogram = found[name]
    x, y = histogram.axes
    values = histogram.values()
    norm = LogNorm(1, max(values.max(), 10))
    # Not mplhep.hist2dplot, which makes the figure pyplot's current one.
    mesh = ax.pcolormesh(x.edges, y.edges, values.T, norm=norm, rasterized=True)
    ax.figure.colorbar(mesh, ax=ax, label="sets")
    for axis, drawn, scale in ((x, ax.xaxis, ax.set_xscale), (y, ax.yaxis, ax.set_yscale)):
        if not np.allclose(axis.widths, axis.widths[0]):
            scale("log")
            drawn.set_major_locator(LogLocator(subs=(1, 2, 5)))
            drawn.set_major_formatter("{x:g}")
            drawn.set_minor_formatter("")
    if "_vs_standard" in name:
        ax.plot(x.edges, x.edges, color="crimson", linewidth=0.7)
    ax.set(xlabel=_label(x), xlim=_occupied(x.edges, values.sum(axis=1)))
    ax.set(ylabel=_label(y), ylim=_occupied(y.edges, values.sum(axis=0)))
    ax.set_title(", ".join(filter(None, [title, _outside(histogram)])), fontsize="medium")


def _panels() -> Iterator[tuple[str, list[list[Panel]]]]:
    """Each figure's name and rows of panels, in the paper's order and arrangement."""

    def by_sign(name: str, variable: str, sign: str) -> Panel:
        return partial(_overlay, f"{name}_{sign}", variable, _LIMITS, _SIGNS[sign])

    def against(name: str, variable: str) -> Panel:
        return partial(_map, f"all/{name}_vs_{variable}", "")

    def errors(variable: str, limit: float) -> Panel:
        name = f"{cut_name(variable, limit)}/error_iterative_vs_standard"
        return partial(_map, name, f"{_CUT_TEXT[variable]} < {limit}")

    for cut in CUT_ON:
        yield f"mean_by_{cut}", [[by_sign(f"mean_{m}", cut, s) for m in METHODS] for s in _SIGNS]
    yield "bias_difference", [[by_sign("bias_difference", c, s) for c in CUT_ON] for s in _SIGNS]
    for variable in VARIABLES:
        yield f"mean_vs_{variable}", [[against(f"mean_{m}", variable) for m in METHODS]]
    pairs = {"sizes": ("mean_r", "ratio"), "correlations": ("rho0", "rhor")}
    rows = [[against("bias_difference", v) for v in pair] for pair in pairs.values()]
    yield "bias_difference_vs_parameters", rows
    yield "uncertainties", [[against("error_iterative", "standard")]]
    yield "uncertainties_by_cut", [[errors(c, limit) for c in CUT_ON] for limit in (0.9, 0.75, 0.5)]
    rows = [
        [partial(_overlay, f"pull_std_{m}", c, _PULL_LIMITS, "") for m in METHODS] for c in CUT_ON
    ]
    yield "pull_width", rows
    yield "pull_widths", [[against("pull_std_iterative", v) for v in ("standard", "standard_zoom")]]
    for name, pair in pairs.items():
        rows = [[against(f"pull_std_{m}", v) for m in METHODS] for v in pair]
        yield f"pull_width_vs_{name}", rows


def figures(
    path: Path, *, style: str | None = None, label: str | None = None
) -> Iterator[tuple[str, Figure]]:
    """The name and the figure for each of the paper's, from a study's file or merged shards."""
    caption, found = read(path)
    for number, (name, rows) in enumerate(_panels(), 1):
        size = 5.6 * len(rows[0]), 4.0 * len(rows) + 0.3
        with sheet(style=style, label=label, size=size) as figure:
            axes = figure.subplots(len(rows), len(rows[0]), squeeze=False)
            for panel, ax in zip((panel for row in rows for panel in row), axes.flat, strict=True):
                panel(found, ax)
            figure.suptitle(caption, fontsize="medium")
        yield f"{number:02d}_{name}", figure
