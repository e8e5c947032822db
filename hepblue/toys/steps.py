"""A covariance in the forms that the kernels take."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import eigh

from hepblue.model.parts import Array, Indices
from hepblue.solver.covariance import Covariance
from hepblue.toys.kernels import dense_step, diagonal_steps, transform

Step = Callable[[Array, Indices, Array, int], int]
"""step(t, toys, out, most) combines each of `toys` with the covariance at its column of t.

It may iterate up to `most` times, moving t along, and returns how often it did.
"""

_LEAP = 5
"""A diagonal step costs less than the test for convergence, so that comes only now and then."""

_MOST_MEASUREMENTS = 160
"""Beyond this, a matrix for each lane leaves the cache, and LAPACK on one toy is as fast."""

_MOST_ENTRIES = 2**24


class Dense:
    """Any covariance whose correlations are fixed: a sum of terms matrix_ij f(p_i) f(p_j)."""

    def __init__(self, covariance: Covariance, truth: Array) -> None:
        self._covariance, self._truth = covariance, truth
        combination = covariance.combination
        self._observable = combination.layout.observable.copy()
        matrices = [m for m in (covariance.relative, covariance.poisson) if m is not None]
        sources = [combination.sources[k] for k in covariance.general]
        matrices += map(combination.layout.correlation, sources)
        self._matrices = np.array(matrices)

    @staticmethod
    def suits(covariance: Covariance) -> bool:
        combination = covariance.combination
        n = len(combination.measurements)
        return (
            n <= _MOST_MEASUREMENTS
            and len(covariance.general) * n**2 <= _MOST_ENTRIES
            and not any(callable(source.correlation) for source in combination.sources)
        )

    def _factors(self, points: Array) -> Array:
        """`Covariance.shifts` for many toys, with NaN where it would raise."""
        covariance = self._covariance
        factors = [] if covariance.relative is None else [points]
        if covariance.poisson is not None:
            factors.append(np.sqrt(np.abs(points)))
        factors += [self._shifts(k, points) for k in covariance.general]
        return factors[0][None] if len(factors) == 1 else np.array(factors)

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

    def at(self, points: Array, residuals: Array, toys: Indices, out: Array) -> None:
        """Combine with each measurement's shifts evaluated at its own row of `points`."""
        constant, factors = self._covariance.constant, self._factors(points)
        dense_step(
            constant, self._matrices, factors, self._observable, self._truth, residuals, toys, out
        )

    def step(self, residuals: Array) -> Step:
        def step(t: Array, toys: Indices, out: Array, most: int) -> int:
            self.at(t[self._observable], residuals, toys, out)
            return 1

        return step


class Diagonal:
    """C(t) = C0 + g(t) C1 for one observable: one basis makes it diagonal for every t."""

    def __init__(self, covariance: Covariance, truth: Array, true_matrix: Array) -> None:
        self._poisson, self._truth = covariance.relative is None, float(truth[0])
        growing = covariance.poisson if self._poisson else covariance.relative
        sizes = np.sqrt(true_matrix.diagonal())
        scale = np.outer(sizes, sizes)
        rates, vectors = eigh(growing / scale, true_matrix / scale)
        self._rotation = np.ascontiguousarray(vectors.T / sizes)
        # Not 1 - g(truth) * rates, which would leave rounding errors where C0 is zero.
        constant = (self._rotation @ covariance.constant * self._rotation).sum(axis=1)
        self._basis = np.array([constant, rates, self._rotation.sum(axis=1)])

    @staticmethod
    def suits(covariance: Covariance) -> bool:
        return (
            len(covariance.combination.observables) == 1
            and not covariance.general
            and (covariance.relative is None) != (covariance.poisson is None)
        )

    def step(self, residuals: Array) -> Step:
        rotated = transform(self._rotation, residuals)

        def step(t: Array, toys: Indices, out: Array, most: int) -> int:
            steps = min(most, _LEAP)
            diagonal_steps(self._basis, self._poisson, self._truth, rotated, steps, t[0], toys, out)
            return steps

        return step
