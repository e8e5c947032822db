"""A covariance with fixed correlations as a sum of terms, for many toys at once."""

from collections import defaultdict
from typing import Any

import numpy as np

from hepblue.model import fits
from hepblue.model.links import link_matrix
from hepblue.model.parts import Array
from hepblue.solver.covariance import Covariance
from hepblue.solver.rows import Rows

_MOST_ENTRIES = 2**24

Factor = str | int
"""What a shift is proportional to: a scaling, or the rules of the source with this index."""


def _parts(covariance: Covariance) -> dict[tuple[Factor, Factor], Any]:
    """For each two factors f and g, the matrix that multiplies f(p_i) g(p_j) in the covariance."""
    combination = covariance.combination
    parts: dict[tuple[Factor, Factor], Any] = defaultdict(float)
    for scaling in ("constant", "relative", "poisson"):
        if (matrix := getattr(covariance, scaling)) is not None:
            parts[scaling, scaling] = matrix
    sources = [combination.sources[k] for k in covariance.general]
    fixed = fits.fixed(combination) if sources else np.empty(0, bool)
    pieces: list[dict[Factor, Array]] = []
    for k, source in zip(covariance.general, sources, strict=True):
        shifts = covariance.unit_shifts[:, k]
        factor: Factor = k if source.rules else source.scaling
        sizes = source.support * 1.0 if source.rules else shifts
        if factor == "constant" or not fixed[:, k].any():
            pieces.append({factor: np.where(fixed[:, k], shifts, sizes)})
        else:
            pieces.append({factor: sizes * ~fixed[:, k], "constant": shifts * fixed[:, k]})

    def add(k: int, other: int, correlation: Any) -> None:
        for f, left in pieces[k].items():
            for g, right in pieces[other].items():
                parts[f, g] = parts[f, g] + correlation * np.outer(left, right)

    for k, source in enumerate(sources):
        add(k, k, np.nan_to_num(combination.layout.correlation(source)))
    linked, links = link_matrix(sources, combination.source_correlations)
    for first, second in np.argwhere(links):
        add(linked[first], linked[second], links[first, second])
    return parts


class Terms:
    """C_ij(p) = constant_ij + sum_s matrices_sij f_a(p_i) f_b(p_j), with (a, b) = pairs_s.

    It is that of the measured rows given the fits' pulls, as in `Rows`, before normalised rows
    are projected. Arrays have a row for each measured row, and a column for each toy.
    """

    def __init__(self, covariance: Covariance, rows: Rows) -> None:
        self._covariance, self._measured = covariance, rows.measured
        whole = _parts(covariance)
        parts: dict[tuple[Factor, Factor], Any] = defaultdict(float)
        parts |= {pair: part[np.ix_(rows.measured, rows.measured)] for pair, part in whole.items()}
        self._offsets: dict[Factor, Array] = {}
        crosses = {
            f: part[np.ix_(rows.measured, rows.pulls)]
            for (f, g), part in whole.items()
            if g == "constant" and len(rows.pulls)  # no shift of a pull scales
        }
        for g, cross in crosses.items():
            solved = covariance.pull_solver(rows.matrix)(cross.T)
            self._offsets[g] = (covariance.combination.values[rows.pulls] @ solved)[:, None]
            for f, other in crosses.items():
                parts[f, g] = parts[f, g] - other @ solved
        self.constant: Array = parts.pop(("constant", "constant"))
        kept = {pair: part for pair, part in parts.items() if part.any()}
        self._factors = list(dict.fromkeys([*(f for pair in kept for f in pair), *self._offsets]))
        self.pairs = [(self._factors.index(f), self._factors.index(g)) for f, g in kept]
        self.matrices = list(kept.values())
        self._normalised = [
            (np.searchsorted(rows.measured, one.rows), one.weights)
            for one in covariance.normalisations
        ]

    @staticmethod
    def suits(covariance: Covariance) -> bool:
        sources = covariance.combination.sources
        ruled = sum(bool(source.rules) for source in sources)
        return ruled * covariance.constant.size <= _MOST_ENTRIES and not any(
            callable(source.correlation) for source in sources
        )

    def factors(self, points: Array) -> list[Array]:
        """With NaN where `Covariance.shifts` would raise."""
        return [self._factor(factor, points) for factor in self._factors]

    def _factor(self, factor: Factor, points: Array) -> Array:
        if isinstance(factor, str):
            if factor == "constant":
                return np.ones_like(points)
            return points if factor == "relative" else np.sqrt(np.abs(points))
        source = self._covariance.combination.sources[factor]
        shifts: Array = self._covariance.unit_shifts[self._measured, factor, None]
        shifts = shifts * self._factor(source.scaling, points)
        for row, i in enumerate(self._measured.tolist()):
            rule, t = source.rules[i], points[row]
            if callable(rule):
                shifts[row] = [rule(value) if value == value else value for value in t.tolist()]
            elif rule is not None:
                size = np.sqrt(rule[0] + rule[1] * np.abs(t) + rule[2] * t * t)
                shifts[row] = -size if source.shifts[i] < 0 else size
        return shifts

    def _summed(self, factors: list[Array], vectors: Array) -> Array:
        product = self.constant @ vectors
        for matrix, (a, b) in zip(self.matrices, self.pairs, strict=True):
            term = matrix @ (factors[b] * vectors)
            term *= factors[a]
            product += term
        return product

    def _projected(self, points: Array, vectors: Array) -> Array:
        for rows, weights in self._normalised:
            vectors[rows] -= points[rows] * (weights @ vectors[rows])
        return vectors

    def times(self, points: Array, factors: list[Array], vectors: Array) -> Array:
        """The projected covariance of each toy times its vector, which is overwritten."""
        for rows, weights in self._normalised:
            vectors[rows] -= np.outer(weights, (points[rows] * vectors[rows]).sum(axis=0))
        return self._projected(points, self._summed(factors, vectors))

    def less_pulls(self, points: Array, factors: list[Array], residuals: Array) -> Array:
        """The residuals without what the fits' pulls account for."""
        if not self._offsets:
            return residuals
        terms = (offset * factors[self._factors.index(f)] for f, offset in self._offsets.items())
        return residuals - self._projected(points, sum(terms, np.zeros_like(points)))

    def with_projection(self) -> tuple[list[Array], list[tuple[int, int]]]:
        """The matrices and pairs, with the terms -p v' - v p' that project each normalised group.

        Their factors are those that `projection` adds.
        """
        matrices, pairs, p = [*self.matrices], [*self.pairs], len(self._factors)
        for v, (rows, _) in enumerate(self._normalised, p + 1):
            inside = np.zeros_like(self.constant)
            inside[rows] = -1
            matrices += [inside, inside.T]
            pairs += [(p, v), (v, p)]
        return matrices, pairs

    def projection(self, points: Array, factors: list[Array]) -> list[Array]:
        """p, and for each group v = C w less half of what the projection takes from that."""
        found = [points] if self._normalised else []
        for rows, weights in self._normalised:
            spread = np.zeros_like(points)
            spread[rows] = weights[:, None]
            product = self._summed(factors, spread)
            found.append((product + self._projected(points, product.copy())) / 2)
        return found
