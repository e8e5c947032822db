"""The nominal covariance with changes: far cheaper than a new combination."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from hepblue.model import Combination
from hepblue.model.parts import Array, Indices
from hepblue.solver.covariance import Covariance

Matrix = Callable[[Array | None], Array]
"""A function of the points, as `Covariance.at` is."""


class Term(NamedTuple):
    """G M G' in the covariance. `columns` makes G from the shifts, and `core` M from the points.

    A G of one dimension stands for a diagonal matrix. Any other makes a term of low rank.
    """

    columns: Callable[[Array], Array]
    core: Matrix

    def matrix(self, shifts: Array, points: Array | None) -> Array:
        g, core = self.columns(shifts), self.core(points)
        return core * g * g[:, None] if g.ndim == 1 else g @ core @ g.T

    def times(self, shifts: Array, points: Array | None, z: Array) -> Array:
        g, core = self.columns(shifts), self.core(points)
        return g * (core @ (g * z)) if g.ndim == 1 else g @ (core @ (z @ g))


class Changed(Covariance):
    """With further `terms`, another sum over the sources, or without the rows `left`.

    Of those, the `anchors` stay with the solver. Each is all that determines something, so it
    adds nothing to the rest, and spares the solver a singular problem.
    `combination` has the same rows, but other observables.
    """

    def __init__(
        self,
        base: Covariance,
        terms: Sequence[Term] = (),
        *,
        summed: Matrix | None = None,
        left: Indices | None = None,
        anchors: Sequence[int] = (),
        combination: Combination | None = None,
    ) -> None:
        self.repeats = base.redundant
        vars(self).update(vars(base))
        self.base, self.terms, self.replaced = base, terms, summed
        self.combination = combination or base.combination
        self.dropped, self._apart = np.zeros(0, np.intp), np.zeros(0, bool)
        if left is not None:
            layout = self.combination.layout
            self.dropped = np.setdiff1d(left, [*anchors, *self.repeats]).astype(np.intp)
            self.redundant = [*self.repeats, *np.setdiff1d(self.dropped, layout.pulls).tolist()]
            self._apart = np.isin(layout.group, layout.group[np.intersect1d(left, layout.pulls)])

    def summed(self, points: Array | None) -> Array:
        total = (self.replaced or self.base.summed)(points)
        shifts = self.base.shifts(points) if self.terms else total
        for term in self.terms:
            total += term.matrix(shifts, points)
        if self._apart.any():  # the solver takes all pulls, so those that are left are cut off
            total *= self._apart[:, None] == self._apart
        return total

    def times(self, points: Array | None, z: Array) -> Array:
        """`at(points)` z without that matrix, where z is zero in the rows that are dropped."""
        p, z = self.combination.values if points is None else points, z.copy()
        for one in self.normalisations:
            z[one.rows] -= one.weights * (p[one.rows] @ z[one.rows])
        if self.replaced or self.general:
            total = (self.replaced or self.base.summed)(points) @ z
        else:
            total = self.constant @ z
            for matrix, factors in ((self.relative, p), (self.poisson, np.sqrt(np.abs(p)))):
                if matrix is not None:
                    total += factors * (matrix @ (factors * z))
        shifts = self.base.shifts(points) if self.terms else total
        for term in self.terms:
            total += term.times(shifts, points, z)
        return self.projected(total[:, None], points)[:, 0]
