"""The scaling rules: how shifts, and so the covariance, depend on the values."""

from functools import cached_property

import numpy as np

from hepblue.errors import KeyedError
from hepblue.model import Combination
from hepblue.model.parts import Array
from hepblue.solver.assembly import Assembly


class Covariance:
    """The covariance of a combination's measurements, as a function of `points`.

    `points` has one number per measurement, at which its shifts are evaluated: the combined value
    of its observable in the iteration, or its own value in a toy. With p = points,

        C(p) = constant + outer(p) * relative + outer(sqrt|p|) * poisson + C_general(p).

    The first three matrices are computed once; `relative` and `poisson` are None where they would
    be zero. `general` lists the sources with a variance polynomial or a function.
    """

    def __init__(self, combination: Combination) -> None:
        self.combination = combination
        sources = combination.sources
        self.assembly = Assembly(combination.layout, sources)
        self.general = [k for k, s in enumerate(sources) if s.rules or callable(s.correlation)]
        scalings = np.array([source.scaling for source in sources])
        self._relative, self._poisson = scalings == "relative", scalings == "poisson"
        # Shifts at p = 1. A value of zero has no scaled shift: the model has checked that.
        values = np.where(combination.values == 0, 1.0, combination.values)[:, None]
        self.unit_shifts: Array = combination.shifts / np.where(
            self._relative, values, np.where(self._poisson, np.sqrt(np.abs(values)), 1.0)
        )
        scalings[self.general] = ""
        constant = self._part(scalings == "constant")
        self.constant = np.zeros((len(values), len(values))) if constant is None else constant
        self.relative = self._part(scalings == "relative")
        self.poisson = self._part(scalings == "poisson")
        self.varies = bool(self.general) or not (self.relative is None and self.poisson is None)

    def _part(self, chosen: np.ndarray) -> Array | None:
        shifts = self.unit_shifts * chosen
        return self.assembly.total(shifts) if shifts.any() else None

    @cached_property
    def _general(self) -> Assembly:
        combination = self.combination
        return Assembly(combination.layout, [combination.sources[k] for k in self.general])

    def at(self, points: Array | None) -> Array:
        """The covariance at these points, or as quoted for None.

        Leading axes of `points` give a stack of matrices.
        """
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
        p = points[:, None]
        shifts: Array = self.unit_shifts * np.where(
            self._relative, p, np.where(self._poisson, np.sqrt(np.abs(p)), 1.0)
        )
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
        group = self.combination.measurements[i].group
        raise KeyedError(("measurements", group, "uncertainties", source.name), cause)

    def variances(self, weights: Array, points: Array | None) -> Array:
        """Each source's part w' C_k w of the variance of each row of weights."""
        return self.assembly.variances(weights, self.shifts(points), points)
