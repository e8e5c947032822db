"""The rows and the observables of a document: everything but its sources."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from hepblue.errors import KeyedError, KeyPath, unknown
from hepblue.format1 import bins
from hepblue.format1.entries import Listed
from hepblue.format1.fits import Fit, read_fit
from hepblue.model import Measurement, Observable, binning, expression
from hepblue.model.observables import arranged, blaming, measured_bins
from hepblue.model.parts import DEFAULT_OBSERVABLE, Axis, Derived, bin_name
from hepblue.model.validate import check_names, check_size

Data = dict[str, Any]


@dataclass
class Rows:
    """`listed` has the measurements and then the fits, each with its entries by source."""

    measurements: list[Measurement] = field(default_factory=list)
    listed: list[tuple[Listed, Data]] = field(default_factory=list)
    fits: dict[str, Fit] = field(default_factory=dict)


def words(given: str | list[str]) -> tuple[str, ...]:
    """One word or a list of them."""
    return (given,) if isinstance(given, str) else tuple(given)


def read_rows(data: Data) -> Rows:
    given, fits = data.get("measurements", {}), data.get("fits", {})
    if not data.keys() & {"measurements", "fits"}:
        raise KeyedError((), "the key 'measurements' is missing (each measurement, by name)")
    count = sum(len(entry.get("values", [0])) for entry in given.values())
    check_size(count + sum(len(entry["parameters"]) for entry in fits.values()), 0)
    check_names("measurements", [*given, *fits])
    rows = Rows()
    for name, entry in given.items():
        rows.listed.append((_listed(name, entry, rows.measurements, data), entry["uncertainties"]))
    for name, entry in fits.items():
        rows.fits[name] = fit = read_fit(name, entry)
        interest = fit.rows[: fit.interest]
        values, names = [m.value for m in interest], [m.parameter for m in interest]
        start, pulls = len(rows.measurements), len(fit.rows) - fit.interest
        listed = Listed(name, start, values, range(fit.interest), names, "fits", pulls)
        rows.listed.append((listed, fit.uncertainties))
        rows.measurements += fit.rows
    return rows


def measured(entry: Data, path: KeyPath) -> tuple[str, str]:
    """The quantity that an entry measures, and its expression unless that is a bare name."""
    if "measures" not in entry:
        return entry.get("observable", DEFAULT_OBSERVABLE), ""
    if "observable" in entry:
        raise KeyedError(path, "has both 'observable' and 'measures'. Keep one.")
    with blaming((*path, "measures")):
        tree = expression.parse(entry["measures"])
    if isinstance(tree, expression.Name) and not tree.bin and not tree.integral:
        return tree.name, ""
    return entry["measures"], entry["measures"]


def _listed(name: str, entry: Data, measurements: list[Measurement], data: Data) -> Listed:
    """Append the model's measurements for one that the input lists."""
    path, start = ("measurements", name), len(measurements)
    observable, measures = measured(entry, path)
    whole = Measurement(
        name,
        entry.get("value", 0.0),
        observable,
        entry.get("experiment", name),
        entry.get("label", ""),
        tags=tuple(entry.get("tags", {}).items()),
        measures=measures,
        normalised=entry.get("normalised", False),
    )
    kind = entry.keys() & {"value", "values", "bins"}
    if kind == {"value"}:
        measurements.append(whole)
        return Listed(name, start, [whole.value], [0], [])
    if kind != {"values", "bins"}:
        raise KeyedError(path, "give either a 'value', or 'values' together with 'bins'")
    values = entry["values"]
    present = [slot for slot, value in enumerate(values) if value is not None]
    if not present:
        raise KeyedError((*path, "values"), "there is no value. Give one, or leave it all out.")
    edges = bins.read_bins(entry["bins"], len(values), (*path, "bins"))
    same, seen = binning.snapped(edges), set()
    for slot in present:
        suffix = bin_name(one := same[edges[slot]])
        if suffix in seen:
            raise KeyedError((*path, "bins", slot), f"the bin {suffix} is given twice. Keep one.")
        seen.add(suffix)
        measurements.append(
            replace(
                whole,
                name=name + suffix,
                value=values[slot],
                observable=observable + suffix,
                spectrum=name,
                bin=one,
            )
        )
    weights = None
    if whole.normalised and len(present) == len(values):
        density = data.get("observables", {}).get(observable, {}).get("density")
        weights = binning.normalising_weights(np.array(values), edges, density)
    return Listed(name, start, values, present, [bin_name(one) for one in edges], weights=weights)


def read_observables(
    data: Data, rows: Rows, open: bool
) -> tuple[tuple[Measurement, ...], tuple[Observable, ...]]:
    """The rows with their edges made to agree, and their observables."""
    stated, constraints = data.get("observables", {}), words(data.get("constraints", ()))
    # The unit of the file is that of its values, so not of what only expressions name.
    units = {m.quantity: data.get("unit", "") for m in rows.measurements if not m.measures}
    described = [
        observable
        for name in units | stated
        for observable in _described(name, stated.get(name, {}), units.get(name, ""))
    ]
    measurements, observables = arranged(rows.measurements, described, constraints)
    known = {o.spectrum or o.name: o for o in observables}
    for name, keys in stated.items():
        path, derived = ("observables", name), name in data.get("derived", {})
        if name not in known and not derived:
            raise KeyedError(path, unknown("observable", name, [*known, *data.get("derived", {})]))
        one = None if name not in known else known[name].bin
        for key in keys.keys() & {"bins", "density"} if one is None else ():
            raise KeyedError((*path, key), f"is for a measured spectrum, and '{name}' is none")
        count = 1 if isinstance(one, str) else len(one or ())
        if one is not None and len(keys.get("axes", ())) not in (0, count):
            cause = f"lists {len(keys['axes'])} axes, but the bins have {count}"
            raise KeyedError((*path, "axes"), cause)
    evident = {} if open else dict(_evident_densities(measurements, known))
    return measurements, tuple(
        replace(o, density=evident[o.spectrum]) if o.spectrum in evident else o for o in observables
    )


def _described(name: str, keys: Data, unit: str) -> list[Observable]:
    whole = Observable(
        name,
        keys.get("unit", unit),
        keys.get("label", ""),
        axes=tuple(Axis(**axis) for axis in keys.get("axes", ())),
        density=keys.get("density"),
        start=keys.get("start"),
    )
    if not (given := keys.get("bins")):
        return [whole]
    chosen = bins.read_bins(given, None, ("observables", name, "bins"))
    return [replace(whole, spectrum=name, bin=one, chosen=True) for one in chosen]


def _evident_densities(
    measurements: tuple[Measurement, ...], known: dict[str, Observable]
) -> Iterator[tuple[str, bool]]:
    """Normalised values show what they are by their sum, which is enough if all bins agree."""
    if not any(m.normalised for m in measurements):
        return
    for name, found in measured_bins(measurements).items():
        rows = [m for m in measurements if m.quantity == name]
        apart = np.count_nonzero(binning.overlap([*found], [*found])) == len(found)
        if known[name].density is None and apart and all(m.normalised for m in rows):
            first = [m for m in rows if m.group == rows[0].group]
            values, edges = np.array([m.value for m in first]), [m.bin or "" for m in first]
            weights = binning.normalising_weights(values, edges, None)
            yield name, weights is None or bool((weights != 1).any())


def read_derived(data: Data) -> tuple[Derived, ...]:
    stated = data.get("observables", {})
    return tuple(
        Derived(name, text, stated.get(name, {}).get("unit"), stated.get(name, {}).get("label", ""))
        for name, text in data.get("derived", {}).items()
    )
