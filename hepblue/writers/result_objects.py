"""A result as hist histograms and as an awkward array."""

from typing import Any

import hist
import numpy as np

from hepblue.model import Observable
from hepblue.result import Result, signed_root
from hepblue.rootfile import object_names
from hepblue.writers.histograms import Histogram, filled, labelled, names_axis, with_unit


def histograms(result: Result) -> dict[str, Histogram]:
    """By their paths in a ROOT file. What is blinded or undefined is left out, not set to 0."""
    standard = {f"standard/{name}": h for name, h in _of_method(result.standard).items()}
    return _of_method(result) | standard


def _of_method(result: Result) -> dict[str, Histogram]:
    combination = result.combination
    names = [o.name for o in combination.observables]
    units = {o.unit for o in combination.observables}
    unit = units.pop() if len(units) == 1 else ""
    rows, columns = names_axis(names, "observable"), names_axis(names, "other observable")
    measured = [m.name for m in combination.measurements]
    matrix = result.measurement_covariance
    sizes = np.sqrt(matrix.diagonal())
    fit = {"chi2": result.chi2, "ndf": result.ndf, "p_value": result.p_value}
    found = {
        "uncertainties": filled(with_unit("Uncertainty", unit), [rows], result.uncertainties),
        "covariance": filled("Covariance", [rows, columns], result.covariance),
        "correlation": filled("Correlation", [rows, columns], result.correlation),
        "measurement_correlation": filled(
            "Correlation of the measurements",
            [names_axis(measured, "measurement"), names_axis(measured, "other measurement")],
            matrix / sizes / sizes[:, None],
        ),
        **_defined("fit", "Goodness of fit", "quantity", fit),
        **_defined("pulls", "Pull", "measurement", result.pulls),
    }
    if not result.blind:
        title = with_unit("Combined value", unit)
        found["values"] = filled(title, [rows], result.values, result.uncertainties)
        found["measurements"] = labelled(
            with_unit("Measured value", unit), "measurement", measured, combination.values, sizes
        )
        steps = hist.axis.Integer(0, len(result.history), name="iteration", label="iteration")
        found["history"] = filled(title, [steps, rows], result.history)
    variances, categories = result.source_variances, combination.categories
    summed = np.array([variances[:, members].sum(axis=1) for members in categories.values()])
    part = with_unit("Uncertainty", unit)
    tables = {
        "weights": ("Weight", "measurement", measured, result.weight_matrix.T),
        "breakdown": (
            part,
            "source",
            [s.name for s in combination.sources],
            signed_root(variances.T),
        ),
        "categories": (part, "category", list(categories), signed_root(summed)),
    }
    keys = object_names(dict.fromkeys(o.spectrum or o.name for o in combination.observables))
    for name, (title, label, labels, table) in tables.items():
        if not labels:
            continue
        found[name] = filled(title, [names_axis(labels, label), rows], table)
        for a, observable in enumerate(combination.observables):
            if observable.bin is None:
                path = f"observables/{keys[observable.name]}/{name}"
                found[path] = labelled(title, label, labels, table[:, a])
    for spectrum in dict.fromkeys(o.spectrum for o in combination.observables if o.spectrum):
        for name, histogram in _spectrum(result, spectrum).items():
            found[f"spectra/{keys[spectrum]}/{name}"] = histogram
    return found


def _defined(key: str, title: str, label: str, numbers: dict[str, float]) -> dict[str, Histogram]:
    kept = {name: number for name, number in numbers.items() if np.isfinite(number)}
    return {key: labelled(title, label, list(kept), list(kept.values()))} if kept else {}


def _grid(bins: list[Observable]) -> tuple[list[Any], tuple[Any, ...]] | None:
    """The edges on each axis and each bin's cell, if the bins are cells of one grid."""
    if isinstance(bins[0].bin, str):
        return None
    corners = np.array([o.bin for o in bins])
    edges, cells = [], []
    for pairs in corners.transpose(1, 0, 2):
        # Neighbours from different files may miss each other by a rounding error.
        points = np.unique(pairs)
        slack = 1e-4 * np.diff(pairs).min()
        points = points[np.append(True, np.diff(points) > slack)]
        low, high = np.searchsorted(points, pairs.T - slack)
        if (high != low + 1).any():
            return None
        edges.append(points)
        cells.append(low)
    return (edges, tuple(cells)) if len(edges) <= 3 else None


def _spectrum(result: Result, spectrum: str) -> dict[str, Histogram]:
    """On the true edges where there are any; a gap between bins is an empty bin."""
    observables = result.combination.observables
    members = [a for a, o in enumerate(observables) if o.spectrum == spectrum]
    bins = [observables[a] for a in members]
    titles = [with_unit(axis.name, axis.unit) for axis in bins[0].axes]
    edges, cells = _grid(bins) or ([], (np.arange(len(bins)),))

    def axis(name: str, d: int) -> Any:
        return hist.axis.Variable(edges[d], name=name, label=titles[d] if titles else name)

    def numbered(name: str) -> Any:
        return names_axis([o.name.removeprefix(spectrum) for o in bins], name)

    def spread(axes: list[Any], where: Any, numbers: Any) -> Any:
        contents = np.zeros([len(one) for one in axes])
        contents[where] = numbers
        return contents

    axes = [axis(name, d) for d, name in enumerate("xyz"[: len(edges)])] or [numbered("bin")]
    errors = spread(axes, cells, result.uncertainties[members])
    found = {"uncertainties": filled(with_unit("Uncertainty", bins[0].unit), axes, errors)}
    if not result.blind:
        values = spread(axes, cells, result.values[members])
        found["values"] = filled(with_unit("Combined value", bins[0].unit), axes, values, errors)
    if len(edges) == 1:
        square, rows = [axis("x", 0), axis("y", 0)], cells[0]
    else:
        square, rows = [numbered("bin"), numbered("other bin")], np.arange(len(bins))
    for name, matrix in (("covariance", result.covariance), ("correlation", result.correlation)):
        contents = spread(square, np.ix_(rows, rows), matrix[np.ix_(members, members)])
        found[name] = filled(name.capitalize(), square, contents)
    return found


def records(result: Result) -> Any:
    """An awkward array with a record per observable."""
    import awkward

    return awkward.Array(
        [
            {
                "observable": name,
                "value": found.value,
                "uncertainty": found.uncertainty,
                "weights": [{"measurement": m, "weight": w} for m, w in found.weights.items()],
                "breakdown": [{"source": s, "uncertainty": u} for s, u in found.breakdown.items()],
            }
            for name, found in result.observables.items()
        ]
    )
