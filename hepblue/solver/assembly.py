"""Sums over sources, C_ij = sum_k rho_k,ij u_ik u_jk, without a matrix per source.

A correlation that is one number, or one within and one between experiments, is a sum of terms
that each join the measurements of equal experiment, group or bin. Each term is one matrix product
for all such sources together. Only the other sources are spelt out as matrices.
Two correlated sources k and l add rho (u_k u_l' + u_l u_k'), of which each gets half.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from hepblue.model.layout import Layout
from hepblue.model.links import link_matrix
from hepblue.model.parts import Array, ByExperiment, Indices, Source, SourceCorrelation

_STACK = 2**13
"""Explicit matrices are handled in stacks of this many numbers, which stay in the cache."""

_KEPT = 2**22
"""Up to this many numbers, the stacks are built once."""


def _coefficients(source: Source, layout: Layout) -> tuple[float, float, float] | None:
    """The correlation (between experiments, within one, across bins), if it is that simple."""
    rho, across = source.correlation, source.bin_correlation
    if source.same or source.own_bin_correlations or isinstance(across, np.ndarray):
        return None
    across = (across or 0.0) if layout.bins else 1.0
    if across != 1 and layout.bin.min() < 0:  # it would not apply to the unbinned measurements
        return None
    if isinstance(rho, ByExperiment):
        return rho.between, rho.within, across
    if rho is None or isinstance(rho, float):
        return rho or 0.0, rho or 0.0, across
    return None


class Assembly:
    """The correlations of some sources. Shifts are passed in, with a column per source."""

    def __init__(
        self, layout: Layout, sources: Sequence[Source], links: Sequence[SourceCorrelation] = ()
    ) -> None:
        self._layout, self._sources = layout, sources
        self._linked, self._links = link_matrix(sources, links)
        found = [_coefficients(source, layout) for source in sources]
        self._explicit = [k for k, numbers in enumerate(found) if numbers is None]
        self._simple = np.array([k for k, numbers in enumerate(found) if numbers], np.intp)
        between, within, across = np.array([n for n in found if n]).reshape(-1, 3).T
        self._surely_valid = (between >= 0) & (within >= between) & (across >= 0)
        terms = [
            (np.zeros_like(layout.group), between),
            (layout.experiment, within - between),
            (layout.group, 1 - within),
        ]
        if layout.bins:
            terms = [(labels, factor * across) for labels, factor in terms] + [
                (
                    np.unique(labels * len(layout.bins) + layout.bin, return_inverse=True)[1],
                    factor * (1 - across),
                )
                for labels, factor in terms
            ]
        self._terms = [
            (labels, int(labels.max()) + 1, factor) for labels, factor in terms if factor.any()
        ]
        self._kept: list[tuple[Indices, Array]] | None = None
        fixed = not any(callable(sources[k].correlation) for k in self._explicit)
        if fixed and len(self._explicit) * len(layout.values) ** 2 <= _KEPT:
            self._kept = list(self._stacks(None))

    def _stacks(self, points: Array | None) -> Iterator[tuple[Indices, Array]]:
        if self._kept is not None:
            yield from self._kept
            return
        size = max(1, _STACK // len(self._layout.values) ** 2)
        for start in range(0, len(self._explicit), size):
            chunk = self._explicit[start : start + size]
            stack = [self._layout.correlation(self._sources[k], points) for k in chunk]
            yield np.array(chunk), np.array(stack)

    def total(self, shifts: Array, points: Array | None = None) -> Array:
        """The covariance matrix. Correlation functions are evaluated at `points`."""
        n = len(shifts)
        total, simple = np.zeros((n, n)), shifts[:, self._simple]
        for labels, count, factor in self._terms:
            if count == n:
                total.flat[:: n + 1] += simple**2 @ factor
            elif count == 1:
                total += (simple * factor) @ simple.T
            else:
                total += (simple * factor) @ simple.T * (labels[:, None] == labels)
        for chunk, stack in self._stacks(points):
            columns = shifts.T[chunk]
            if columns.any():
                total += np.einsum("kij,ki,kj->ij", stack, columns, columns)
        if len(self._linked):
            total += self.linked(shifts)[:, self._linked] @ shifts[:, self._linked].T
        return total

    def linked(self, shifts: Array) -> Array:
        """For each source, the shifts of those that are correlated with it, times that."""
        linked = np.zeros_like(shifts)
        linked[:, self._linked] = shifts[:, self._linked] @ self._links
        return linked

    def variances(self, weights: Array, shifts: Array, points: Array | None = None) -> Array:
        """w' C_k w, with a row for each row of weights and a column for each source."""
        weights, simple = np.ascontiguousarray(weights), shifts[:, self._simple]
        summed = np.zeros((len(weights), simple.shape[1]))
        for labels, count, factor in self._terms:
            if count == len(shifts):
                summed += weights**2 @ simple**2 * factor
            elif count == 1:
                summed += (weights @ simple) ** 2 * factor
            else:
                for label in range(count):
                    members = labels == label
                    summed += (weights[:, members] @ simple[members]) ** 2 * factor
        variances = np.empty((len(weights), shifts.shape[1]))
        variances[:, self._simple] = summed
        for chunk, stack in self._stacks(points):
            weighted = weights * shifts.T[chunk][:, None, :]
            variances[:, chunk] = np.einsum("kai,kai->ak", weighted @ stack, weighted)
        if len(self._linked):
            variances += (weights @ shifts) * (weights @ self.linked(shifts))
        return variances

    def doubtful(self, points: Array | None = None) -> Iterator[tuple[Indices, Array]]:
        """Stacks of the correlation matrices that their form does not prove to be valid."""
        for k in self._simple[~self._surely_valid]:
            yield np.array([k]), self._layout.correlation(self._sources[k])[None]
        yield from self._stacks(points)
