"""The measurements as index arrays, and correlations spelt out as matrices over them."""

import itertools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from hepblue.errors import InputError, KeyedError
from hepblue.model import binning, selection
from hepblue.model.parts import (
    FIT_STATISTICS,
    Array,
    Bin,
    ByExperiment,
    Indices,
    Measurement,
    Observable,
    Pairs,
    Source,
    frozen,
)


def _indexed(names: Iterable[str]) -> tuple[tuple[str, ...], Indices]:
    numbers: dict[str, int] = {}
    indices = [numbers.setdefault(name, len(numbers)) for name in names]
    return tuple(numbers), frozen(indices, np.intp)


def _measured_bins(
    measurements: Sequence[Measurement], observables: Sequence[Observable]
) -> tuple[str, ...]:
    """Spectra and labels in the order of the observables, and edges in increasing order."""
    binned = {m.observable: m for m in measurements if m.bin is not None}
    names = [name for o in observables for name in (o.spectrum, o.name) if name]
    names += [name for m in binned.values() for name in (m.quantity, m.observable)]
    place = {name: a for a, name in enumerate(dict.fromkeys(names))} if binned else {}

    def order(name: str) -> tuple[int, Any]:
        m = binned[name]
        return place[m.quantity], place[name] if isinstance(m.bin, str) else m.bin

    return tuple(sorted(binned, key=order))


class Layout:
    """For each measurement its value, and the index of its experiment and group.

    A group is a measurement as the input lists it: one value, all bins of a spectrum, or a fit.
    `bin` counts the distinct measured bins, and is -1 for other rows. `pulls` are the rows of the
    fits' pulls, and `measured` all others. It is `plain` if each row measures one free observable.
    """

    def __init__(
        self,
        measurements: Sequence[Measurement],
        observables: Sequence[Observable],
        constrained: bool = False,
    ) -> None:
        self._measurements = measurements
        self.values: Array = frozen([m.value for m in measurements])
        self.experiments, self.experiment = _indexed(m.experiment for m in measurements)
        self.groups, self.group = _indexed(m.group for m in measurements)
        self.bins = _measured_bins(measurements, observables)
        place = {name: a for a, name in enumerate(self.bins)}
        self.bin: Indices = frozen([place.get(m.observable, -1) for m in measurements], np.intp)
        self.fits = tuple(dict.fromkeys(m.fit for m in measurements if m.fit))
        pulled = np.array([bool(m.nuisance) for m in measurements])
        self.measured, self.pulls = np.flatnonzero(~pulled), np.flatnonzero(pulled)
        self._place = {o.name: a for a, o in enumerate(observables)}
        self.plain = (
            not constrained
            and {m.observable for m in measurements} == self._place.keys()
            and not any(m.measures or m.normalised for m in measurements)
        )

    @cached_property
    def observable(self) -> Indices:
        """The index of each row's observable. Code that needs it cannot serve other layouts."""
        if not self.plain:
            raise InputError(
                "this needs each measurement to measure one observable, so it is not available for "
                "expressions, constraints, fits, or normalised or differently binned spectra."
            )
        return frozen([self._place[m.observable] for m in self._measurements], np.intp)

    @cached_property
    def design(self) -> Array:
        return frozen(self.observable[:, None] == np.arange(len(self._place)))

    @cached_property
    def of_groups(self) -> "Layout":
        """The layout of one row from each group."""
        firsts = np.unique(self.group, return_index=True)[1]
        return Layout([replace(self._measurements[i], bin=None) for i in firsts], ())

    @cached_property
    def overlapping(self) -> list[Indices]:
        """The rows of each tabulated spectrum in which some bins overlap others."""
        spectra: dict[str, dict[int, Bin]] = {}
        for i, m in enumerate(() if self.plain else self._measurements):
            if m.bin is not None and not m.fit:
                spectra.setdefault(m.group, {})[i] = m.bin
        return [
            np.array(list(rows))
            for rows in spectra.values()
            if np.count_nonzero(binning.overlap(*[list(rows.values())] * 2)) > len(rows)
        ]

    def moves_as_one(self, source: Source, rows: Indices | None = None) -> bool:
        """Whether a source shifts all bins together: everywhere, or among these rows."""
        rho = source.bin_correlation
        if not source.own_bin_correlations and (
            not self.bins or (isinstance(rho, float) and rho == 1)
        ):
            return True
        rows = np.flatnonzero(source.support) if rows is None else rows[source.support[rows]]
        return bool((self.across(source)[np.ix_(rows, rows)] >= 1 - 1e-9).all())

    def between(self, source: Source, points: Array | None = None) -> Array:
        """The correlation between groups, for each pair of measurements.

        A correlation function is evaluated at `points`, by default the measured values.
        """
        rho, n = source.correlation, len(self.values)
        if isinstance(rho, np.ndarray):
            matrix = rho[np.ix_(self.group, self.group)] if len(rho) < n else rho.copy()
        elif isinstance(rho, ByExperiment):
            matrix = np.where(self.experiment[:, None] == self.experiment, rho.within, rho.between)
        elif isinstance(rho, Pairs):
            place = {name: g for g, name in enumerate(self.groups)}
            matrix = np.full((len(place), len(place)), rho.default)
            for first, second, value in rho.pairs:
                matrix[place[first], place[second]] = matrix[place[second], place[first]] = value
            matrix = matrix[np.ix_(self.group, self.group)]
        elif callable(rho):
            matrix = _evaluated(source.name, rho, self.values if points is None else points)
        else:
            matrix = np.full((n, n), rho or 0.0)
        for key in source.same:
            tags = _indexed(m.tag(key) or "" for m in self._measurements)[1]
            matrix = np.where(tags[:, None] == tags, matrix, 0.0)
        if len(self.groups) < n:
            matrix[self.group[:, None] == self.group] = 1
        else:
            matrix.flat[:: n + 1] = 1
        return matrix

    def correlation(self, source: Source, points: Array | None = None) -> Array:
        """The source's full correlation matrix: between groups times between bins."""
        matrix = self.between(source, points)
        if self.bins or source.own_bin_correlations:
            matrix *= np.nan_to_num(self.across(source, matrix), copy=False)
        return matrix

    def across(self, source: Source, between: Array | None = None) -> Array:
        """The correlation between bins for each pair of measurements, and NaN where it is open.

        Between spectra with their own matrices it is not worked out where `between` is zero.
        """
        matrix = np.ones((len(self.values), len(self.values)))
        binned = np.flatnonzero(self.bin >= 0)
        bins, rho = self.bin[binned], source.bin_correlation
        stated = rho[np.ix_(bins, bins)] if isinstance(rho, np.ndarray) else rho
        matrix[np.ix_(binned, binned)] = np.where(
            bins[:, None] == bins, 1.0, np.nan if stated is None else stated
        )
        for groups, own in source.own_bin_correlations:
            members = self.members(groups)
            matrix[np.ix_(members, members)] = own
            if source.name != FIT_STATISTICS:  # which can have a negative variance
                matrix[members, members] = 1
        if rho is None and source.own_bin_correlations:
            self._link(source, matrix, between)
        return matrix

    def _link(self, source: Source, matrix: Array, between: Array | None) -> None:
        """Fill in the block between each two spectra that have their own matrices."""
        spectra = []
        for g in np.unique(self.group[source.support & (self.bin >= 0)]):
            rows = np.flatnonzero((self.group == g) & (self.bin >= 0))
            if np.isnan(matrix[np.ix_(rows, rows)]).any():
                rows = rows[source.support[rows]]  # a single shift needs no matrix
            if not np.isnan(matrix[np.ix_(rows, rows)]).any():
                spectra.append(rows)
        for a, b in itertools.combinations(spectra, 2):
            if between is not None and not between[np.ix_(a, b)].any():
                continue
            block = matrix[np.ix_(a, b)]
            if not np.isnan(block).any():
                continue
            first, second = matrix[np.ix_(a, a)], matrix[np.ix_(b, b)]
            common, in_a, in_b = np.intersect1d(self.bin[a], self.bin[b], return_indices=True)
            if min(first.min(), second.min()) == 1:  # one shift of each, in whichever bins
                block = np.ones_like(block)
            elif len(common) and self._overlaps(a, b) == len(common):
                block = _root(first, in_a) @ _root(second, in_b).T
            matrix[np.ix_(a, b)], matrix[np.ix_(b, a)] = block, block.T

    def _overlaps(self, first: Indices, second: Indices) -> int:
        """The number of pairs of these rows whose bins are equal or have a part in common."""
        edges = ([self._measurements[i].bin or "" for i in rows] for rows in (first, second))
        if len({self._measurements[i].quantity for i in (*first, *second)}) > 1:
            return 0
        return int(np.count_nonzero(binning.overlap(*edges)))

    def named(self, word: str) -> list[str]:
        """The groups of a measurement, an experiment, a tag or a pattern."""
        rows = [replace(m, name=m.group) for m in self._measurements]
        if not (found := selection.selected(rows, word)):
            raise ValueError(selection.selects_nothing(rows, word))
        return list(dict.fromkeys(rows[i].group for i in found))

    def members(self, group: str | tuple[str, ...]) -> Indices:
        """The measurements of one group, or of several in turn."""
        if not isinstance(group, str):
            return np.concatenate([self.members(one) for one in group])
        return np.flatnonzero(self.group == self.groups.index(group))


def _root(matrix: Array, common: Indices) -> Array:
    """The symmetric root over the common bins; the others follow those by regression."""
    eigenvalues, vectors = np.linalg.eigh(matrix[np.ix_(common, common)])
    roots = np.sqrt(np.where(eigenvalues > 1e-12, eigenvalues, 0))
    inverses = np.divide(1, roots, out=np.zeros_like(roots), where=roots > 1e-3)
    root: Array = matrix[:, common] @ (vectors * inverses) @ vectors.T
    root[common] = (vectors * roots) @ vectors.T
    return root


def _evaluated(name: str, function: Callable[[float, float], float], points: Array) -> Array:
    matrix = np.eye(len(points))
    for i, j in zip(*np.triu_indices(len(points), 1), strict=True):
        first, second = float(points[i]), float(points[j])
        matrix[i, j] = matrix[j, i] = rho = function(first, second)
        if not -1 <= rho <= 1:
            cause = f"the function gives {rho} at ({first:g}, {second:g}), outside [-1, 1]"
            raise KeyedError(("sources", name, "correlation"), cause)
    return matrix
