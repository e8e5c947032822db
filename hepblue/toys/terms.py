"""A covariance with fixed correlations as a sum of terms, for many toys at once."""

import numpy as np

from hepblue.model.parts import Array
from hepblue.solver.covariance import Covariance

_MOST_ENTRIES = 2**24


class Terms:
    """C_ij(p) = constant_ij + sum_s matrices_sij f_s(p_i) f_s(p_j). A column of p is a toy."""

    def __init__(self, covariance: Covariance) -> None:
        self._covariance, self.constant = covariance, covariance.constant
        combination = covariance.combination
        matrices = [m for m in (covariance.relative, covariance.poisson) if m is not None]
        sources = [combination.sources[k] for k in covariance.general]
        matrices += map(combination.layout.correlation, sources)
        self.matrices = np.reshape(matrices, (-1, *self.constant.shape))

    @staticmethod
    def suits(covariance: Covariance) -> bool:
        return len(covariance.general) * covariance.constant.size <= _MOST_ENTRIES and not any(
            callable(source.correlation) for source in covariance.combination.sources
        )

    def factors(self, points: Array) -> Array:
        """`Covariance.shifts` for many toys, with NaN where it would raise."""
        covariance = self._covariance
        factors = [] if covariance.relative is None else [points]
        if covariance.poisson is not None:
            factors.append(np.sqrt(np.abs(points)))
        factors += [self._shifts(k, points) for k in covariance.general]
        return factors[0][None] if len(factors) == 1 else np.reshape(factors, (-1, *points.shape))

    def _shifts(self, k: int, points: Array) -> Array:
        source = self._covariance.combination.sources[k]
        shifts: Array = self._covariance.unit_shifts[:, k, None] * np.ones_like(points)
        if source.scaling != "constant":
            shifts *= points if source.scaling == "relative" else np.sqrt(np.abs(points))
        for i, rule in enumerate(source.rules):
            t = points[i]
            if callable(rule):
                shifts[i] = [rule(value) for value in t.tolist()]
            elif rule is not None:
                size = np.sqrt(rule[0] + rule[1] * np.abs(t) + rule[2] * t * t)
                shifts[i] = -size if source.shifts[i] < 0 else size
        return shifts

    def times(self, points: Array, vectors: Array) -> Array:
        """C(p) v for each toy, as matrix products."""
        product = self.constant @ vectors
        for matrix, factor in zip(self.matrices, self.factors(points), strict=True):
            product += factor * (matrix @ (factor * vectors))
        return product
