"""All the figures of a result."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from hepblue.plots.binned import Spectrum, spectrum
from hepblue.plots.canvas import Artists, sheet
from hepblue.plots.contributions import breakdown, pulls, weights
from hepblue.plots.history import convergence
from hepblue.plots.matrix import correlation
from hepblue.plots.prediction import Predictions, checked
from hepblue.plots.ranking import nuisances
from hepblue.plots.saving import file_names
from hepblue.plots.selection import topics
from hepblue.plots.summary_plot import Summary
from hepblue.result import Result

_MOST_RANKINGS = 4


def overview(
    result: Result,
    *,
    prediction: Predictions = None,
    log: str | None = None,
    ratio_range: tuple[float, float] | None = None,
    style: str | None = None,
    label: str | None = None,
) -> Figure:
    """The whole result in one figure: the summary of its single values, and each spectrum."""
    every, predictions = topics(result), checked(prediction, result)
    single = [topic for topic in every if not topic.binned]
    spectra = [Spectrum(result, t, predictions, log, ratio_range) for t in every if t.binned]
    parts: list[Summary | Spectrum] = [*spectra]
    if single:  # what is only derived from a spectrum, such as its integral, comes after it
        first = any(topic.rows for topic in single)
        parts.insert(0 if first else len(parts), Summary(result, single, predictions))
    widths, heights = zip(*(part.size for part in parts), strict=True)
    with sheet(style=style, label=label, size=(max(widths), sum(heights))) as figure:
        # Each has its own margins: the names of a summary would squeeze a spectrum.
        places: Any = (
            figure.subfigures(len(parts), height_ratios=heights) if parts[1:] else [figure]
        )
        for place, part in zip(places, parts, strict=True):
            part.draw(place.add_subplot())
    return figure


def plans(result: Result, **options: Any) -> dict[str, Callable[[], Figure]]:
    """What draws each figure that has something to show, by its name.

    A spectrum has figures of its own, such as 'spectrum_NAME' and 'weights_NAME', unless it
    is all that there is. `options` are those of `overview`.
    """
    every, combination = topics(result), result.combination
    options["prediction"] = checked(options.get("prediction"), result)
    found: dict[str, Callable[[], Figure]] = {"summary": partial(overview, result, **options)}
    look = {key: options.get(key) for key in ("style", "label")}

    def add(name: str, plot: Callable[..., Artists], **keys: Any) -> None:
        found[name] = lambda: plot(result, **keys, **look).figure

    single = [topic for topic in every if not topic.binned]
    groups = {f"_{topic.name}" * (len(every) > 1): [topic] for topic in every if topic.binned}
    for suffix, group in (({"": single} if single else {}) | groups).items():
        keys = {"observable": [topic.name for topic in group], "log": options.get("log")}
        rows = [i for topic in group for i in topic.rows]
        if suffix:
            drawing = {key: options.get(key) for key in ("prediction", "log", "ratio_range")}
            add(f"spectrum{suffix}", spectrum, observable=group[0].name, **drawing)
        if any(topic.indices for topic in group) and len(combination.sources) > 1:
            add(f"breakdown{suffix}", breakdown, **keys)
            if combination.categories:
                add(f"categories{suffix}", breakdown, by="category", **keys)
        if rows:
            add(f"weights{suffix}", weights, **keys)
        if np.isfinite(result._pulls[rows]).any():
            add(f"pulls{suffix}", pulls, **keys)
    if result.nuisances:
        quantities = result.quantities.observables
        add("nuisances", nuisances)
        for one in quantities if 1 < len(quantities) <= _MOST_RANKINGS else ():
            add(f"nuisances_{one.name}", nuisances, observable=one.name)
    if len(result.quantities.observables) > 1:
        add("correlation", correlation, of="observables")
    if len(combination.layout.measured) > 1:
        add("measurement_correlation", correlation, of="measurements")
    if len(result.history) > 1:
        add("convergence", convergence)
    return found


def figures(result: Result, **options: Any) -> Iterator[tuple[str, Figure]]:
    """Each of `plans`, drawn as it is asked for, under a name that suits a file."""
    names = file_names(found := plans(result, **options))
    return ((name, plan()) for name, plan in zip(names, found.values(), strict=True))
