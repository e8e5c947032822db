"""The measurements as index arrays, and correlations spelt out as matrices over them."""

import itertools
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from hepblue.errors import KeyedError
from hepblue.model.parts import (
    Array,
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


class Layout:
    """For each measurement its value, and the index of its observable, experiment and group.

    A group is a measurement as the input lists it: one value, or all bins of a spectrum.
    `bin` counts only the observables that are bins, and is -1 for the others.
    """

    def __init__(
        self, measurements: Sequence[Measurement], observables: Sequence[Observable]
    ) -> None:
        self.values: Array = frozen([m.value for m in measurements])
        place = {o.name: a for a, o in enumerate(observables)}
        self.observable: Indices = frozen([place[m.observable] for m in measurements], np.intp)
        self.experiments, self.experiment = _indexed(m.experiment for m in measurements)
        self.groups, self.group = _indexed(m.group for m in measurements)
        self.bins = tuple(o.name for o in observables if o.bin is not None)
        place = {name: a for a, name in enumerate(self.bins)}
        self.bin: Indices = frozen([place.get(m.observable, -1) for m in measurements], np.intp)
        self.design: Array = frozen(self.observable[:, None] == np.arange(len(observables)))

    def between(self, source: Source, points: Array | None = None) -> Array:
        """The correlation between groups, for each pair of measurements.

        A correlation function is evaluated at `points`, by default the measured values.
        """
        rho, n = source.correlation, len(self.values)
        if isinstance(rho, np.ndarray):
            matrix = rho[np.ix_(self.group, self.group)] if self.bins else rho.copy()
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
        if self.bins:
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
            if between is not None and not between[a[0], b[0]]:
                continue
            common, in_a, in_b = np.intersect1d(self.bin[a], self.bin[b], return_indices=True)
            if len(common) and np.isnan(matrix[np.ix_(a, b)]).any():
                first, second = _root(matrix[np.ix_(a, a)], in_a), _root(matrix[np.ix_(b, b)], in_b)
                matrix[np.ix_(a, b)] = first @ second.T
                matrix[np.ix_(b, a)] = second @ first.T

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
