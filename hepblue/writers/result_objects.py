"""A result as hist histograms and as an awkward array."""

from collections.abc import Iterator, Sequence
from typing import Any

import hist
import numpy as np

from hepblue.model import Observable
from hepblue.model.parts import Array
from hepblue.result import Quantities, Result, signed_root
from hepblue.rootfile import object_names
from hepblue.views import components, nuisances
from hepblue.views.measurements import as_correlation
from hepblue.views.quoted import quoted
from hepblue.writers.histograms import Histogram, filled, labelled, names_axis, with_unit


def histograms(result: Result) -> dict[str, Histogram]:
    """By their paths in a ROOT file. What is blinded or undefined is left out, not set to 0."""
    found = _of_method(result) | _inside("standard", _of_method(result.standard))
    found |= _inside("nuisances", _nuisances(result))
    for name, key in object_names(result.subcombinations).items():
        found |= _inside(f"subcombinations/{key}", histograms(result.subcombinations[name]))
    return found


def _inside(folder: str, found: dict[str, Histogram]) -> dict[str, Histogram]:
    return {f"{folder}/{name}": histogram for name, histogram in found.items()}


def _unit(observables: Sequence[Observable]) -> str:
    units = {o.unit for o in observables}
    return units.pop() if len(units) == 1 else ""


def _matrices(found: Quantities, part: slice) -> dict[str, Histogram]:
    names = [o.name for o in found.observables[part]]
    axes = [names_axis(names, "observable"), names_axis(names, "other observable")]
    return {
        "covariance": filled("Covariance", axes, found.covariance[part, part]),
        "correlation": filled("Correlation", axes, found.correlation[part, part]),
    }


def _parts(result: Result) -> dict[str, tuple[str, list[str], Array]]:
    """What its rows are, their names, and a column for each quantity."""
    combination, variances = result.combination, result.quantities.source_variances
    weights = result.quantities.weight_matrix.T[combination.layout.measured]
    sources = [source.name for source in combination.sources]
    found = {
        "weights": ("measurement", list(result.pulls), weights),
        "breakdown": ("source", sources, signed_root(variances.T)),
    }
    if categories := combination.categories:
        summed = np.array([variances[:, members].sum(axis=1) for members in categories.values()])
        found["categories"] = ("category", list(categories), signed_root(summed))
    return found


def _title(name: str, unit: str) -> str:
    return "Weight" if name == "weights" else with_unit("Uncertainty", unit)


def _estimates(result: Result, part: slice) -> dict[str, Histogram]:
    """Of the observables, or of the derived quantities."""
    every = result.quantities
    rows = names_axis([o.name for o in every.observables[part]], "observable")
    unit, sizes = _unit(every.observables[part]), every.uncertainties[part]
    found = {"uncertainties": filled(with_unit("Uncertainty", unit), [rows], sizes)}
    split = components.combined(result)
    for name, parts in (("statistical", split.stat), ("systematic", split.syst)):
        found[name] = filled(with_unit("Uncertainty", unit), [rows], parts[part])
    if not result.blind:
        title = with_unit("Combined value", unit)
        found["values"] = filled(title, [rows], every.values[part], sizes)
    for name, (label, labels, table) in _parts(result).items():
        found[name] = filled(_title(name, unit), [names_axis(labels, label), rows], table[:, part])
    return found | _matrices(every, part)


def _measurements(result: Result) -> dict[str, Histogram]:
    combination, names = result.combination, list(result.pulls)
    rows, inputs = combination.layout.measured, quoted(combination)
    matrix = inputs.covariance(result.measurement_covariance, rows)
    axes = [names_axis(names, "measurement"), names_axis(names, "other measurement")]
    title = "Correlation of the measurements"
    found = {"measurement_correlation": filled(title, axes, as_correlation(matrix))}
    if not result.blind:
        units = {inputs.units[i] for i in rows}
        title = with_unit("Measured value", units.pop() if len(units) == 1 else "")
        sizes = np.sqrt(np.abs(matrix.diagonal()))
        found["measurements"] = filled(title, axes[:1], inputs.values[rows], sizes)
    return found | _defined("pulls", "Pull", "measurement", result.pulls)


def _of_method(result: Result) -> dict[str, Histogram]:
    every, count = result.quantities, len(result.values)
    fit = {"chi2": result.chi2, "ndf": result.ndf, "p_value": result.p_value}
    found = _estimates(result, slice(count)) | _measurements(result)
    found |= _defined("fit", "Goodness of fit", "quantity", fit)
    if result.combination.derived:
        found |= _inside("derived", _estimates(result, slice(count, None)))
        found |= {f"joint_{name}": h for name, h in _matrices(every, slice(None)).items()}
    if not result.blind:
        observables = result.combination.observables
        steps = hist.axis.Integer(0, len(result.history), name="iteration", label="iteration")
        axes = [steps, names_axis([o.name for o in observables], "observable")]
        title = with_unit("Combined value", _unit(observables))
        found["history"] = filled(title, axes, result.history)
    keys = object_names(dict.fromkeys(o.spectrum or o.name for o in every.observables))
    for name, (label, labels, table) in _parts(result).items():
        for a, o in enumerate(every.observables):
            if o.bin is None:
                histogram = labelled(_title(name, o.unit), label, labels, table[:, a])
                found[f"observables/{keys[o.name]}/{name}"] = histogram
    for spectrum in dict.fromkeys(o.spectrum for o in every.observables if o.spectrum):
        found |= _inside(f"spectra/{keys[spectrum]}", _spectrum(result, spectrum))
    return found


def _nuisances(result: Result) -> dict[str, Histogram]:
    if not result.nuisances:
        return {}

    def pulled(numbers: dict[str, tuple[float, float]]) -> dict[str, Histogram]:
        pulls, widths = np.array(list(numbers.values())).T
        found = {"constraints": labelled("Constraint", "nuisance", list(numbers), widths)}
        if not result.blind:
            found["pulls"] = labelled("Pull", "nuisance", list(numbers), pulls, widths)
        return found

    named = dict(zip(map(str, nuisances.names(result)), result.nuisances, strict=True))
    found = pulled({name: (one.pull, one.constraint) for name, one in named.items()})
    quantities = names_axis([o.name for o in result.quantities.observables], "observable")
    axes = [names_axis(list(named), "nuisance"), quantities]
    found["impacts"] = filled("Impact", axes, [one.impacts for one in result.nuisances])
    for fit, key in object_names(result.combination.layout.fits).items():
        if own := {name: one.inputs[fit] for name, one in named.items() if fit in one.inputs}:
            found |= _inside(f"inputs/{key}", pulled(own))
    return found


def _defined(key: str, title: str, label: str, numbers: dict[str, float]) -> dict[str, Histogram]:
    kept = {name: number for name, number in numbers.items() if np.isfinite(number)}
    return {key: labelled(title, label, list(kept), list(kept.values()))} if kept else {}


def _grid(bins: list[Observable]) -> tuple[list[Any], tuple[Any, ...]] | None:
    """The edges on each axis and each bin's cell, if the bins are cells of one grid."""
    if isinstance(bins[0].bin, str):
        return None
    corners = np.array([o.bin for o in bins])
    if not np.isfinite(corners).all():  # ROOT cannot draw or search such an axis
        return None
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
    every = result.quantities
    observables = every.observables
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
    errors = spread(axes, cells, every.uncertainties[members])
    found = {"uncertainties": filled(with_unit("Uncertainty", bins[0].unit), axes, errors)}
    if not result.blind:
        values = spread(axes, cells, every.values[members])
        found["values"] = filled(with_unit("Combined value", bins[0].unit), axes, values, errors)
    if len(edges) == 1:
        square, rows = [axis("x", 0), axis("y", 0)], cells[0]
    else:
        square, rows = [numbered("bin"), numbered("other bin")], np.arange(len(bins))
    for name, matrix in (("covariance", every.covariance), ("correlation", every.correlation)):
        contents = spread(square, np.ix_(rows, rows), matrix[np.ix_(members, members)])
        found[name] = filled(name.capitalize(), square, contents)
    return found


def _records(result: Result, part: str) -> Iterator[dict[str, Any]]:
    estimates, matrix = result.observables | result.derived, result.quantities.correlation.tolist()
    for a, (name, found) in enumerate(estimates.items()):
        correlations = zip(estimates, matrix[a], strict=True)
        yield {
            "observable": name,
            "value": found.value,
            "uncertainty": found.uncertainty,
            "statistical": found.statistical,
            "systematic": found.systematic,
            "weights": [{"measurement": m, "weight": w} for m, w in found.weights.items()],
            "breakdown": [{"source": s, "uncertainty": u} for s, u in found.breakdown.items()],
            "correlations": [{"observable": o, "correlation": rho} for o, rho in correlations],
            "derived": a >= len(result.values),
            "subcombination": part,
        }


def records(result: Result) -> Any:
    """An awkward array with a record per observable and derived quantity, then those of parts."""
    import awkward

    members = {"": result, **result.subcombinations}
    return awkward.Array([one for name, part in members.items() for one in _records(part, name)])
