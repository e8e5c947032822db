"""The scaling rules: how shifts, and so the covariance, depend on the values."""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cho_solve, lapack, lu_factor, lu_solve

from hepblue.errors import KeyedError
from hepblue.model import Combination, binning, fits
from hepblue.model.parts import Array
from hepblue.solver.assembly import Assembly

_REDUNDANT = 0.01
"""A bin repeats the sum of others if their difference has under this part of the variance that
independent bins would give it."""


class Covariance:
    """The covariance of a combination's measurements, as a function of `points`.

    `points` has one number per measurement, at which its shifts are evaluated: its prediction in
    the iteration, or its own value in a toy. With p = points, the sum over the sources is

        C(p) = constant + outer(p) * relative + outer(sqrt|p|) * poisson + C_general(p).

    The first three matrices are computed once; `relative` and `poisson` are None where they would
    be zero. `general` lists the sources that follow no one scaling. The rows of a normalised
    measurement are then projected, so that its integral has no uncertainty.
    """

    def __init__(self, combination: Combination) -> None:
        self.combination = combination
        sources, links = combination.sources, combination.source_correlations
        self.assembly = Assembly(combination.layout, sources, links)
        scalings = np.array([source.scaling for source in sources])
        general = np.array([bool(s.rules) or callable(s.correlation) for s in sources])
        self._fixed = fits.fixed(combination) if combination.layout.fits else None
        if self._fixed is not None:
            scalings[(self._fixed | (combination.shifts == 0)).all(axis=0)] = "constant"
            general |= (scalings != "constant") & self._fixed.any(axis=0)
        if links:
            named = {name for link in links for name in (link.first, link.second)}
            linked = np.array([source.name in named for source in sources])
            general |= linked & (general[linked].any() or len(set(scalings[linked])) > 1)
        self.general: list[int] = np.flatnonzero(general).tolist()
        self._relative, self._poisson = scalings == "relative", scalings == "poisson"
        # Shifts at p = 1. A value of zero has no scaled shift: the model has checked that.
        values = np.where(combination.values == 0, 1.0, combination.values)
        self.unit_shifts: Array = combination.shifts / self._factors(values)
        scalings[general] = ""
        constant = self._part(scalings == "constant")
        self.constant = np.zeros((len(values), len(values))) if constant is None else constant
        self.relative = self._part(scalings == "relative")
        self.poisson = self._part(scalings == "poisson")
        self.normalisations = (
            [] if combination.layout.plain else combination.predictor.normalisations
        )
        self.varies = bool(self.general or self.normalisations) or not (
            self.relative is None and self.poisson is None
        )
        self._pulls: tuple[Array, Callable[[Array], Array]] | None = None

    def _factors(self, points: Array) -> Array:
        p = points[:, None]
        factors = np.where(self._relative, p, np.where(self._poisson, np.sqrt(np.abs(p)), 1.0))
        return factors if self._fixed is None else np.where(self._fixed, 1.0, factors)

    def _part(self, chosen: np.ndarray) -> Array | None:
        shifts = self.unit_shifts * chosen
        return self.assembly.total(shifts) if shifts.any() else None

    @cached_property
    def _general(self) -> Assembly:
        combination = self.combination
        sources = [combination.sources[k] for k in self.general]
        return Assembly(combination.layout, sources, combination.source_correlations)

    def points(self, t: Array) -> Array:
        """The prediction for each row, where the parameters are t."""
        layout = self.combination.layout
        return (
            t[..., layout.observable]
            if layout.plain
            else self.combination.predictor.measured.values(t)
        )

    def at(self, points: Array | None) -> Array:
        """The covariance at these points, or as quoted for None.

        Leading axes of `points` give a stack of matrices.
        """
        matrix = self.summed(points)
        if not self.normalisations:
            return matrix
        return self.projected(self.projected(matrix, points).swapaxes(-1, -2), points)

    def projected(self, shifts: Array, points: Array | None) -> Array:
        """J times columns of shifts, with J = 1 - p w' in each normalised measurement."""
        p = self.combination.values if points is None else points
        shifts = shifts.copy() if self.normalisations else shifts
        for one in self.normalisations:
            along = one.weights @ shifts[..., one.rows, :]
            shifts[..., one.rows, :] -= p[..., one.rows, None] * along[..., None, :]
        return shifts

    def projected_away(self, matrix: Array) -> NDArray[np.bool_]:
        """The rows of which the projection leaves only rounding: their shifts were all alike."""
        gone = np.zeros(len(matrix), bool)
        for one in self.normalisations:
            quoted = (self.combination.shifts[one.rows] ** 2).sum(axis=1)
            gone[one.rows] = np.abs(matrix.diagonal()[one.rows]) < 1e-13 * quoted
        return gone

    def summed(self, points: Array | None) -> Array:
        """Like `at`, before the projection."""
        p = self.combination.values if points is None else points
        if self.relative is None:
            total = np.zeros(p.shape + p.shape[-1:])
        else:
            total = p[..., :, None] * self.relative
            total *= p[..., None, :]
        total += self.constant
        if self.poisson is not None:
            root = np.sqrt(np.abs(p))
            total += root[..., :, None] * self.poisson * root[..., None, :]
        if self.general:
            for index in np.ndindex(p.shape[:-1]):
                shifts = self.shifts(None if points is None else p[index])
                total[index] += self._general.total(shifts[:, self.general], p[index])
        return total

    def shifts(self, points: Array | None) -> Array:
        """The shifts at these points, or as quoted for None: measurements by sources."""
        if points is None:
            return self.combination.shifts
        shifts: Array = self.unit_shifts * self._factors(points)
        for k in self.general:
            for i, rule in enumerate(self.combination.sources[k].rules):
                if rule is not None:
                    shifts[i, k] = self._ruled(i, k, float(points[i]))
        return shifts

    def _ruled(self, i: int, k: int, t: float) -> float:
        source = self.combination.sources[k]
        rule = source.rules[i]
        if callable(rule):
            shift = float(rule(t))
            if np.isfinite(shift):
                return shift
            cause = f"the function gives {shift} at the value {t:g}"
        else:
            assert rule is not None
            variance = rule[0] + rule[1] * abs(t) + rule[2] * t * t
            if variance >= 0:
                # The quoted sign stays: losing it would reverse the entry's correlations.
                return float(variance**0.5 * (-1 if source.shifts[i] < 0 else 1))
            cause = f"the variance polynomial is negative ({variance:g}) at the value {t:g}"
        path = self.combination.measurements[i].path
        raise KeyedError((*path, "uncertainties", source.name), cause)

    def variances(self, weights: Array, points: Array | None) -> Array:
        """Each source's part w' C_k w of the variance of each row of weights."""
        if self.normalisations:
            weights = weights @ self.projected(np.eye(weights.shape[1]), points)
        return self.assembly.variances(weights, self.shifts(points), points)

    @cached_property
    def redundant(self) -> list[int]:
        """The rows that repeat others of their own measurement, and that the solver leaves out.

        Any one bin of a normalised measurement would do; the least precise loses fewest digits.
        """
        combination = self.combination
        sizes = np.linalg.norm(combination.shifts, axis=1)
        rows = [int(n.rows[np.argmax(n.weights * sizes[n.rows])]) for n in self.normalisations]
        for members in combination.layout.overlapping:
            matrix, forms = self.summed(None), combination.predictor.measured.matrix
            kept: list[int] = []
            for i in sorted(
                members.tolist(), key=lambda i: binning.width(combination.measurements[i].bin or "")
            ):
                factors = np.append(np.linalg.lstsq(forms[kept].T, forms[i])[0], -1)
                kept.append(i)
                independent = factors**2 @ matrix[kept, kept]
                if (
                    np.abs(factors @ forms[kept]).max() < 1e-9
                    and factors @ matrix[np.ix_(kept, kept)] @ factors < _REDUNDANT * independent
                    and (factors @ combination.values[kept]) ** 2 < independent
                ):
                    rows.append(kept.pop())
        return rows

    def pull_solver(self, matrix: Array) -> Callable[[Array], Array]:
        """What multiplies by the inverse covariance of the fits' pulls, which seldom changes."""
        pulls = self.combination.layout.pulls
        block = matrix[np.ix_(pulls, pulls)]
        if self._pulls is None or not np.array_equal(block, self._pulls[0]):
            lower, failed = lapack.dpotrf(block.T, lower=1)
            solver = partial(cho_solve, (lower, True), check_finite=False)
            if failed:
                # A fit that was not repaired has negative information. The joint fit has a minimum
                # if the pulls have just as many negative directions as their statistical part.
                lengths = np.linalg.eigvalsh(block)
                if np.abs(lengths).min() < 1e-14 or (lengths < 0).sum() != fits.unrepaired(
                    self.combination
                ):
                    raise np.linalg.LinAlgError
                solver = partial(lu_solve, lu_factor(block), check_finite=False)
            self._pulls = block, solver
        return self._pulls[1]
