"""One input of a steering file, in a form in which nothing depends on position or on defaults."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hepblue.errors import KeyedError, KeyPath, unknown
from hepblue.format1 import bins
from hepblue.format1.bins import as_written
from hepblue.format1.definition import INPUT
from hepblue.format1.document import Document
from hepblue.format1.entries import as_matrix, split_covariance
from hepblue.model import Measurement, Observable, Source
from hepblue.model.derive import as_correlation
from hepblue.model.layout import Layout
from hepblue.model.parts import DEFAULT_OBSERVABLE, Array, Bin, bin_name
from hepblue.model.validate import check_correlation, check_size
from hepblue.readers import shifts

Data = dict[str, Any]


@dataclass(eq=False)
class Quoted:
    """A measurement: with one value and no bins, or with a value or None for each bin.

    `shifts` has a list like `values` for each source, and `across` the correlations between bins
    that belong to this measurement. `typed` is its name in its own file.
    """

    name: str
    typed: str
    values: list[Any]
    bins: list[Bin]
    keys: Data
    unit: str = ""
    axes: list[Data] = field(default_factory=list)
    shifts: dict[str, list[Any]] = field(default_factory=dict)
    across: dict[str, float | Array] = field(default_factory=dict)

    @property
    def observable(self) -> str:
        return str(self.keys.get("observable", DEFAULT_OBSERVABLE))

    @property
    def experiment(self) -> str:
        return str(self.keys.get("experiment", self.name))

    @property
    def present(self) -> list[int]:
        return [slot for slot, value in enumerate(self.values) if value is not None]

    def signed(self, source: str, rule: str = "average") -> Array:
        """A source's absolute shifts, with zero where there is no value or no such source."""
        given = self.shifts.get(source, [0.0] * len(self.values))
        return np.array(
            [
                0.0 if value is None else shifts.signed(shift, value, rule)
                for shift, value in zip(given, self.values, strict=True)
            ]
        )

    def as_data(self) -> Data:
        """In format 1."""
        if not self.bins:
            single = {source: given[0] for source, given in self.shifts.items()}
            return {"value": self.values[0], **self.keys, "uncertainties": single}
        entries: Data = dict(self.shifts)
        for source, rho in self.across.items():
            own = np.asarray(rho).tolist()
            entries[source] = {"shifts": self.shifts[source], "bin_correlation": own}
        edges = [as_written(one) for one in self.bins]
        return {"bins": edges, "values": self.values, **self.keys, "uncertainties": entries}


@dataclass(frozen=True)
class Among:
    """A correlation matrix over particular measurements, whatever becomes of their names."""

    members: Sequence[Quoted]
    matrix: Array


@dataclass
class Part:
    """`at` is the key of its entry in the steering file, and `origin` names it in messages.

    `sources` has what the file says of each source; a correlation there is a number or an Among.
    `typed` leads from a mapped source back to its name in the file. `unsigned` are the sums in
    quadrature whose members differed in sign.
    """

    origin: str
    at: KeyPath
    document: Document
    head: Data
    measurements: list[Quoted]
    sources: dict[str, Data]
    typed: dict[str, str] = field(default_factory=dict)
    unsigned: set[str] = field(default_factory=set)
    warnings: list[str] = field(default_factory=list)

    def users(self, source: str) -> list[Quoted]:
        """The measurements that a source shifts."""
        return [m for m in self.measurements if source in m.shifts and _shifts(m, source)]

    def notations(self, source: str) -> set[str]:
        """The scalings that the typing of a source's shifts implies."""
        listed = (shift for m in self.measurements for shift in m.shifts.get(source, ()))
        return set().union(*map(shifts.notations, listed))

    def remove(self, source: str) -> None:
        del self.sources[source]
        for m in self.measurements:
            m.shifts.pop(source, None)
            m.across.pop(source, None)


def _shifts(m: Quoted, source: str) -> bool:
    given = m.shifts[source]
    return any(
        shifts.signed(given[i], 1.0) or (isinstance(given[i], dict) and "variance" in given[i])
        for i in m.present
    )


def correlation_of(rho: Any, members: Sequence[Quoted], source: str) -> Array:
    """An Among, or any correlation of format 1, as a matrix over these measurements."""
    if isinstance(rho, Among):
        place = {m: i for i, m in enumerate(rho.members)}
        rows = [place[m] for m in members]
        return rho.matrix[np.ix_(rows, rows)]
    names, at = [m.name for m in members], ("sources", source, "correlation")
    form = as_correlation(as_matrix(rho, names, at) if isinstance(rho, list) else rho, source)
    check_correlation(form, names, at, np.array([m.signed(source).any() for m in members]))
    layout = Layout([Measurement(m.name, 0, "", m.experiment) for m in members], [Observable("")])
    return layout.between(Source(source, layout.values, form))


def part_of(document: Document, origin: str, at: KeyPath) -> Part:
    """Take a document in format 1 apart."""
    with document.located():
        data = INPUT.parse(document.data)
        given, declared = data["measurements"], data.get("sources", {})
        used = {name: None for entry in given.values() for name in entry["uncertainties"]}
        check_size(sum(len(entry.get("values", [0])) for entry in given.values()), len(used))
        if not given:
            raise KeyedError(("measurements",), "there are no measurements to combine")
        measurements = [_quoted(name, entry, data) for name, entry in given.items()]
        for name in declared.keys() - used.keys():
            raise KeyedError(("sources", name), "is used nowhere: " + unknown("source", name, used))
        sources = {
            name: data.get("defaults", {}) | declared.get(name, {}) for name in declared | used
        }
        for name, keys in sources.items():
            if not isinstance(rho := keys.get("correlation", 0.0), float):
                keys["correlation"] = Among(measurements, correlation_of(rho, measurements, name))
        _settle_bins(measurements, sources, data.get("drop_bins", []))
    part = Part(origin, at, document, data, measurements, sources, warnings=[*document.warnings])
    part.measurements = [m for m in measurements if m.present]
    if "variations" in data:
        part.warnings.append(f"the variations of {origin} are not taken over; state them anew")
    return part


def _quoted(name: str, entry: Data, data: Data) -> Quoted:
    at = ("measurements", name)
    kind = entry.keys() & {"value", "values", "bins"}
    if kind not in ({"value"}, {"values", "bins"}):
        raise KeyedError(at, "give either a 'value', or 'values' together with 'bins'")
    values = entry["values"] if "values" in entry else [entry["value"]]
    edges = bins.read_bins(entry["bins"], len(values), (*at, "bins")) if "bins" in entry else []
    keys: Data = {key: entry[key] for key in ("observable", "experiment", "label") if key in entry}
    m = Quoted(name, name, values, edges, keys)
    if not m.present:
        raise KeyedError((*at, "values"), "there is no value. Give one, or leave it all out.")
    described = data.get("observables", {}).get(m.observable, {})
    m.unit = described.get("unit", data.get("unit", ""))
    m.axes = [dict(axis) for axis in described.get("axes", ())]
    for source, given in entry["uncertainties"].items():
        _take(m, source, given, (*at, "uncertainties", source))
    return m


def _take(m: Quoted, source: str, given: Any, at: KeyPath) -> None:
    keys, names = given if isinstance(given, dict) else {}, [bin_name(one) for one in m.bins]
    if not m.bins and (isinstance(given, list) or keys.keys() & {"shifts", "covariance"}):
        raise KeyedError(at, "has shifts per bin, but the measurement has one 'value'")
    given = keys.get("shifts", given)
    if "covariance" in keys:
        matrix = as_matrix(keys["covariance"], names, (*at, "covariance"))
        sizes, m.across[source] = split_covariance(matrix, names, (*at, "covariance"))
        given = sizes.tolist()
    elif isinstance(rho := keys.get("bin_correlation"), list):
        m.across[source] = as_matrix(rho, names, (*at, "bin_correlation"))
    elif rho is not None:
        m.across[source] = rho
    m.shifts[source] = given if isinstance(given, list) else [given] * len(m.values)
    if len(m.shifts[source]) != len(m.values):
        raise KeyedError(at, f"has {len(given)} shifts for {len(m.bins)} bins")


def binned(measurements: Sequence[Quoted]) -> tuple[dict[str, bins.Binning], dict[Quoted, Data]]:
    """Each spectrum's bins, and for each measurement the slot of each of its observables."""
    binnings: dict[str, bins.Binning] = {}
    slots: dict[Quoted, Data] = {}
    for m in measurements:
        slots[m] = {}
        for slot in m.present if m.bins else ():
            binning = binnings.setdefault(m.observable, bins.Binning())
            known = binning.add(m.bins[slot], m.name, ("measurements", m.name, "bins", slot))
            slots[m][m.observable + bin_name(known)] = slot
    return binnings, slots


def _settle_bins(measurements: list[Quoted], sources: Mapping[str, Data], drop: list[Any]) -> None:
    """Apply what the file says of its bins as a whole, since the whole is about to change."""
    matrices = [name for name, keys in sources.items() if _is_matrix(keys)]
    if not matrices and not drop:
        return
    binnings, slots = binned(measurements)
    names = [name + bin_name(one) for name, binning in binnings.items() for one in binning.bins]
    for source in matrices:
        at = ("sources", source, "bin_correlation")
        matrix = as_matrix(sources[source]["bin_correlation"], names, at)
        for m in _binned_users(measurements, source):
            own, rows = np.eye(len(m.values)), [names.index(name) for name in slots[m]]
            own[np.ix_(m.present, m.present)] = matrix[np.ix_(rows, rows)]
            m.across.setdefault(source, own)
    for name in bins.dropped_from(drop, binnings):
        for m in measurements:
            if name in slots[m]:
                m.values[slots[m][name]] = None


def _is_matrix(keys: Data) -> bool:
    return isinstance(keys.get("bin_correlation"), list)


def _binned_users(measurements: Sequence[Quoted], source: str) -> Iterator[Quoted]:
    return (m for m in measurements if m.bins and source in m.shifts)
