"""The distributions of a toy study, and its figures by observable or against the truth."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import mplhep
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import chdtr, ndtr

from hepblue.model import Observable
from hepblue.model.parts import DEFAULT_OBSERVABLE
from hepblue.plots.canvas import Artists, canvas, name_rows, rows_size, sheet
from hepblue.plots.text import labelled, plain, with_unit
from hepblue.toys.reading import read
from hepblue.toys.report import METHOD_NAMES, bias_text, truth_text
from hepblue.toys.result import QUANTITIES, ToyResult
from hepblue.toys.statistics import BIAS_TOLERANCE, COVERAGE, COVERAGE_TOLERANCE, Statistics
from hepblue.views.rounding import Precision, fixed

_COLOURS = {"standard": "C1", "iterative": "C0", "likelihood": "C2", "control": "0.55"}
_MARKERS = {"standard": "s", "iterative": "o", "likelihood": "^"}
_AXES = {
    "bias": "Estimate − truth",
    "pull": "Pull",
    "uncertainty": "Quoted uncertainty",
    "chi2": r"$\chi^2$",
}


def _summary(name: str, found: Statistics) -> str:
    if name == "bias":
        return f"bias {bias_text(found)}"
    if name == "pull":
        return f"mean {fixed(found.pull_mean)}, width {fixed(found.pull_std)}"
    if name == "chi2":
        return f"mean {fixed(found.mean_chi2)}"
    return f"mean {Precision.of(found.mean_uncertainty, np.nan)(found.mean_uncertainty)}"


def _name(result: ToyResult, observable: Observable) -> str:
    """Its label, unless the bins of a spectrum share that."""
    shared = sum(other.label == observable.label for other in result.observables) > 1
    return labelled(observable.name, "" if shared else observable.label)


def _caption(result: ToyResult, observable: Observable) -> str:
    name = "" if observable.name == DEFAULT_OBSERVABLE else _name(result, observable)
    truth = f"{truth_text(result, observable)} {plain(observable.unit)}".rstrip()
    return f"{name}{': ' * bool(name)}{result.toys:,} toy{'s' * (result.toys > 1)}, truth {truth}"


def toy_distribution(
    result: ToyResult,
    quantity: str = "bias",
    *,
    observable: str | None = None,
    ax: Axes | None = None,
    style: str | None = None,
    label: str | None = None,
) -> Artists:
    """The distribution of the toys in a `result` of `run_toys`, with each method as a part.

    `quantity` is 'bias', 'pull', 'uncertainty' or 'chi2'. Name the `observable` if there are
    several. `ax`, `style` and `label` are as for every plot.
    """
    histograms = {
        method: result.histogram(quantity, method=method, observable=observable)
        for method in result.failed
    }
    shown = next(o for o in result.observables if observable in (None, o.name))
    methods, parts = result.methods, dict[str, Any]()
    with canvas(ax, style=style, label=label) as ax:
        for method, histogram in histograms.items():
            found, counts = methods[method][shown.name], histogram.values()
            edges = histogram.axes[0].edges
            text = f"{METHOD_NAMES[method]}: {_summary(quantity, found)}"
            outside = 1 - counts.sum() / max(histogram.values(flow=True).sum(), 1)
            text += f" ({outside:.1%} outside)" if 0.001 <= outside < 1 else ""
            look: dict[str, Any] = {"color": _COLOURS[method], "label": text}
            if method == "control" and quantity == "uncertainty":  # it has only one value
                parts[method] = ax.axvline(found.mean_uncertainty, linestyle=":", **look)
                continue
            if method == "control":
                look |= {"histtype": "fill", "alpha": 0.3, "zorder": 0}
            drawn = mplhep.histplot(counts, edges, yerr=False, flow="none", ax=ax, **look)
            parts[method] = drawn[0].stairs
        if quantity == "pull" or (quantity == "chi2" and result.ndf):
            shares = ndtr(edges) if quantity == "pull" else chdtr(result.ndf, edges)
            name = "Unit Gaussian" if quantity == "pull" else rf"$\chi^2$ with ndf = {result.ndf}"
            centres, expected = (edges[1:] + edges[:-1]) / 2, result.toys * np.diff(shares)
            (parts["expected"],) = ax.plot(centres, expected, "k--", linewidth=1, label=name)
        highest = max(*(h.values().max() for m, h in histograms.items() if m != "control"), 1)
        room = 1.1 + 0.11 * len(parts)  # for the legend
        if quantity in ("pull", "chi2"):  # it is their tails that differ
            ax.set_yscale("log")
            ax.set_ylim(0.5, 0.5 * (2 * highest) ** room)
        else:
            ax.set_ylim(0, highest * room)
        unit = shown.unit if quantity in ("bias", "uncertainty") else ""
        ax.set_xlim(edges[0], edges[-1])
        ax.set_xlabel(with_unit(_AXES[quantity], unit))
        ax.set_ylabel("Toys per bin")
        ax.set_title(_caption(result, shown), loc="right", fontsize="medium")
        ax.legend(loc="upper left", fontsize="small")
        return Artists(ax, parts)


def _trends(
    axes: Sequence[Axes], places: Any, rows: Sequence[dict[str, Statistics]], upright: bool
) -> None:
    """Bias, pull width and coverages of each row, with a band for what does not matter."""
    bands = [
        ("Bias / rms", 0, BIAS_TOLERANCE),
        ("Pull width", 1, 0.04),
        ("Coverage", COVERAGE, COVERAGE_TOLERANCE),
        ("95% coverage", 0.95, COVERAGE_TOLERANCE),
    ]
    for index, (ax, (title, ideal, half)) in enumerate(zip(axes, bands, strict=True)):
        (ax.axhspan if upright else ax.axvspan)(ideal - half, ideal + half, color="0.9", zorder=0)
        (ax.axhline if upright else ax.axvline)(ideal, color="0.4", linewidth=0.8)
        (ax.set_ylabel if upright else ax.set_xlabel)(title)
        for method in (name for name in rows[0] if name != "control"):
            values, errors = np.array([_trend(row[method])[index] for row in rows]).T
            look: dict[str, Any] = {
                "color": _COLOURS[method],
                "marker": _MARKERS[method],
                "markersize": 4,
                "label": METHOD_NAMES[method],
            }
            if upright:
                ax.errorbar(places, values, yerr=errors, **look)
            else:
                ax.errorbar(values, places, xerr=errors, linestyle="none", **look)
    handles, names = axes[0].get_legend_handles_labels()
    axes[0].figure.legend(handles, names, loc="outside lower center", ncols=3)


def _trend(found: Statistics) -> list[tuple[float, float]]:
    rms = found.rms or np.nan
    return [
        (found.bias / rms, found.bias_error / rms),
        (found.pull_std, 0),
        (found.coverage, found.coverage_error),
        (found.coverage_95, (found.coverage_95 * (1 - found.coverage_95) / found.toys) ** 0.5),
    ]


def _row(methods: dict[str, dict[str, Statistics]], name: str) -> dict[str, Statistics]:
    return {method: by_name[name] for method, by_name in methods.items()}


def _against_truth(results: Sequence[ToyResult], observable: Observable, look: Any) -> Figure:
    name = observable.name
    results = sorted(results, key=lambda result: result.truth[name])
    with sheet(size=(6.4, 8), **look) as figure:
        axes = figure.subplots(4, sharex=True)
        rows = [_row(result.methods, name) for result in results]
        _trends(axes, [result.truth[name] for result in results], rows, upright=True)
        title = "value" if name == DEFAULT_OBSERVABLE else _name(results[0], observable)
        axes[-1].set_xlabel(with_unit(f"True {title}", observable.unit))
    return figure


def _by_observable(result: ToyResult, look: Any) -> Figure:
    methods = result.methods
    with sheet(size=rows_size(len(result.truth) + 2, 10.5), **look) as figure:
        axes = figure.subplots(1, 4, sharey=True)
        rows = [_row(methods, name) for name in result.truth]
        _trends(axes, range(len(rows)), rows, upright=False)
        name_rows(axes[0], [_name(result, o) for o in result.observables])
    return figure


def _distributions(result: ToyResult, observable: Observable, look: Any) -> Figure:
    with sheet(size=(11, 8), **look) as figure:
        for ax, name in zip(figure.subplots(2, 2).flat, QUANTITIES, strict=True):
            toy_distribution(result, name, observable=observable.name, ax=ax)
    return figure


def figures(
    path: Path, *, style: str | None = None, label: str | None = None
) -> Iterator[tuple[str, Figure]]:
    """The figures of a ROOT file of toys, each with a name."""
    results = read(path).results
    look, observables = {"style": style, "label": label}, results[0].observables
    if len(results) == len(observables) == 1:
        for name in QUANTITIES:
            yield name, toy_distribution(results[0], name, style=style, label=label).figure
        return
    for observable in observables:
        if len({result.truth[observable.name] for result in results}) > 1:
            yield f"scan_{observable.name}", _against_truth(results, observable, look)
    for number, result in enumerate(results, 1):
        prefix = f"truth{number}_" if len(results) > 1 else ""
        if len(observables) > 1:
            yield f"{prefix}observables", _by_observable(result, look)
        for observable in observables:
            yield f"{prefix}toys_{observable.name}", _distributions(result, observable, look)
