"""Errors on errors: the gamma variance model of Cowan, arXiv:1809.05778.

An uncertain source has the covariance G G', which the fit multiplies by S. Such changes of the
nominal covariance are of low rank, so that everything here happens in the space that G spans.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack
from scipy.special import chdtri

from hepblue.diagnostics.nominal import Nominal
from hepblue.model.parts import Array

_STEPS, _STARTS, _FAR = 2000, 8, 100.0
_NEAR = 4.0
"""Minima up to this far above the level of an interval are followed to its ends."""
_QUANTILE = float(chdtri(1, 1 - 0.683))


class Minimum(NamedTuple):
    """q less the nominal chi2, the S of each term, and the changes of the quantities."""

    q: float
    scales: Array
    changes: Array


class Fitted(NamedTuple):
    """`ends` are the offsets of the interval from the value, with a column per quantity."""

    changes: Array
    ends: Array
    chi2: float
    remark: str = ""


class GammaVariance:
    """`factors` has the G of each uncertain term. The shifts stay those of the nominal result."""

    def __init__(self, nominal: Nominal, factors: Sequence[Array]) -> None:
        self._nominal, self._ranks = nominal, np.array([g.shape[1] for g in factors])
        self._term = np.arange(len(factors)).repeat(self._ranks)
        g = np.hstack(factors)
        # G = basis @ columns, with the smaller of the two spaces between them.
        wide = g.shape[1] > len(g)
        basis = np.eye(len(g)) if wide else g
        self._columns: Array = g if wide else np.eye(g.shape[1])
        # A term of many columns is added faster as a matrix of its own.
        heavy = np.flatnonzero(wide & (self._ranks > max(len(g) // 4, 16))).tolist()
        self._heavy = {s: factors[s] @ factors[s].T for s in heavy}
        light = ~np.isin(self._term, heavy)
        self._light, self._light_term = self._columns[:, light], self._term[light]
        linear, found = nominal.linear, nominal.result.quantities
        self._precision = basis.T @ linear.precision @ basis
        self._residuals = linear.scaled @ basis
        self._weights = found.weight_matrix @ basis
        self._variances = found.covariance.diagonal()
        self._basis = basis

    def _held(self, a: int) -> Array:
        """The precision with one quantity held fixed."""
        w = self._weights[a]
        held: Array = self._precision + np.outer(w, w) / self._variances[a]
        return held

    def _added(self, scales: Array) -> Array:
        added: Array = (self._light * (scales - 1)[self._light_term]) @ self._light.T
        for term, matrix in self._heavy.items():
            added += (scales[term] - 1) * matrix
        return added

    def _descend(
        self, eps: float, scales: Array, precision: Array, residuals: Array, tolerance: float
    ) -> Minimum:
        """Each step lowers q, whose error is of second order in that of the scales."""
        identity, spread = np.eye(len(residuals)), 2 * eps**2
        for _ in range(_STEPS):
            added = self._added(scales)
            z = lapack.dgesv(identity + precision @ added, residuals)[2]
            squares = np.bincount(self._term, (z @ self._columns) ** 2)
            t, old = scales**2 * squares, scales
            scales = (1 + spread * t) / (1 + spread * self._ranks)
            if np.abs(scales / old - 1).max() < tolerance:
                break
        terms = (self._ranks + 1 / spread) @ np.log1p(spread * t)
        q = terms - old @ squares - residuals @ added @ z
        return Minimum(float(q), old, -self._weights @ added @ z)

    def _minima(self, eps: float) -> list[Minimum]:
        """The lowest first. Each of the terms under most tension may be the one that gives way."""
        count = len(self._ranks)
        tension = np.bincount(self._term, (self._residuals @ self._columns) ** 2)
        suspects = np.argsort(-tension)[: _STARTS if len(self._residuals) < 100 else 1]
        starts = [np.ones(count), *(1 + _FAR * (np.arange(count) == s) for s in suspects)]
        found: list[Minimum] = []
        for start in starts:
            one = self._descend(eps, start, self._precision, self._residuals, 1e-7)
            if not any(np.allclose(one.scales, other.scales, rtol=1e-3) for other in found):
                found.append(one)
        return sorted(found, key=lambda one: one.q)

    def _bartlett(self, eps: float, scales: Array, precision: Array) -> float:
        identity = np.eye(len(precision))
        changed = np.linalg.solve(identity + precision @ self._added(scales), precision)
        single = self._ranks[self._term] == 1  # for these A is a number
        g = self._columns[:, single]
        a = 1 - scales[self._ranks == 1] * ((changed @ g) * g).sum(axis=0)
        total = (4 * a - a**2).sum()
        for term in np.flatnonzero(self._ranks > 1):
            g = self._columns[:, self._term == term]
            a = np.eye(self._ranks[term]) - scales[term] * g.T @ changed @ g
            total += 4 * a.trace() - 2 * np.vdot(a, a) + a.trace() ** 2
        return float(eps**2 * total)

    def _saturated(self, eps: float) -> tuple[float, float]:
        """q and its Bartlett term, if each measured value had a parameter of its own."""
        if not self._nominal.layout.fits:
            return 0.0, float(eps**2 * self._ranks @ (2 + self._ranks))
        pulled = self._nominal.linear.of_pulls(self._basis)
        precision, residuals = self._basis.T @ pulled, self._nominal.layout.values @ pulled
        found = self._descend(eps, np.ones(len(self._ranks)), precision, residuals, 1e-7)
        return found.q, self._bartlett(eps, found.scales, precision)

    def _end(self, eps: float, a: int, side: int, minima: list[Minimum], level: float) -> float:
        """The outermost change of a quantity at which its profile is at this level."""
        precision, variance = self._held(a), self._variances[a]
        near = [one for one in minima if one.q < level + _NEAR]
        starts = [one.scales for one in near]
        change, least = max((side * one.changes[a], one.q) for one in near if one.q < level)
        inner, reach, low, high = side * change, (variance * (level - least)) ** 0.5, 0.0, np.inf
        for _ in range(60):  # Newton's method for the root of the rise, which is nearly linear
            change = inner + side * reach
            residuals = self._residuals - self._weights[a] * change / variance
            found = [self._descend(eps, s, precision, residuals, 1e-4) for s in starts]
            starts, best = [one.scales for one in found], min(found, key=lambda one: one.q)
            rise = best.q + change**2 / variance - least
            if abs(least + rise - level) < 1e-6:
                return float(change)
            low, high = (reach, high) if least + rise < level else (low, reach)
            slope = 2 * side * (change - best.changes[a]) / variance
            step = (
                2 * (np.sqrt(abs(rise) * (level - least)) - rise) / slope if slope > 0 else np.inf
            )
            inside = low < reach + step < min(high, 3 * reach)
            reach = reach + step if inside else min((low + high) / 2, 3 * reach)
        return float(change) if high - low < 1e-6 * reach else np.nan

    def fit(self, eps: float, quantities: Sequence[int]) -> Fitted:
        """The best fit, the 68.3% intervals of some quantities, and the goodness of fit.

        Both have the Bartlett correction, and are NaN where that is too large to be one.
        """
        minima, result = self._minima(eps), self._nominal.result
        best, ends = minima[0], np.full((2, len(self._variances)), np.nan)
        free, rivalled = self._bartlett(eps, best.scales, self._precision), False
        for a in quantities:
            if not self._variances[a]:
                ends[:, a] = best.changes[a]
            elif (rise := 1 + free - self._bartlett(eps, best.scales, self._held(a))) > 0:
                level = best.q + rise * _QUANTILE
                ends[:, a] = [self._end(eps, a, side, minima, level) for side in (-1, 1)]
                rivalled |= any(one.q < level for one in minima[1:])
        least, correction = self._saturated(eps)
        expected, q = result.ndf + correction - free, max(0.0, result.chi2 + best.q - least)
        chi2 = q * result.ndf / expected if expected > 0 else np.nan
        remarks = [
            "the interval spans several minima" * rivalled,
            "the Bartlett correction exceeds a factor of two, and is not to be trusted"
            * (not 0.5 < expected / result.ndf < 2),
        ]
        return Fitted(best.changes, ends - best.changes, chi2, "; ".join(filter(None, remarks)))
