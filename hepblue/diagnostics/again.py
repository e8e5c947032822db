"""Solving again, with a changed covariance of the same rows.

A small problem goes the solver's way, from the standard BLUE to its fixed point. A large one gets
there by products with the nominal factorisation, which leaves one of its own for the uncertainties.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hepblue.diagnostics.changes import Changed
from hepblue.diagnostics.linear import Linear, Updated
from hepblue.errors import ConvergenceError, CovarianceError, InputError
from hepblue.model.parts import Array
from hepblue.solver import solve
from hepblue.solver.blue import SINGULAR, Blue
from hepblue.solver.covariance import Covariance
from hepblue.solver.fixed_point import Search
from hepblue.solver.linearised import Linearised
from hepblue.solver.rows import Rows

LARGE = 64
"""Rows from which the algebra takes longer than the calls that it needs."""

_LOOSER = 100
"""On the solver's tolerance, for a large problem: 1e-8 uncertainties."""

_PRODUCTS, _STEPS = 40, 50


class _Part(Blue):
    """The BLUE of some rows, with weights of zero for the others."""

    def __init__(self, matrix: Array, changed: Changed, near: Array) -> None:
        layout = changed.combination.layout
        self._rows = rows = np.delete(np.arange(len(matrix)), changed.redundant)
        super().__init__(matrix[rows][:, rows], layout.design[rows], layout.values[rows], near)
        self._count = len(matrix)

    @property
    def weights(self) -> Array:
        weights = np.zeros((len(self.values), self._count))
        weights[:, self._rows] = super().weights
        return weights


class Solved(NamedTuple):
    """A BLUE, and the points at which its covariance was evaluated (None: as quoted)."""

    blue: Blue | Linearised | Updated
    points: Array | None


def step(changed: Changed, matrix: Array, t: Array) -> Blue | Linearised:
    """The BLUE with this matrix, linearised at t. Raises LinAlgError where there is none."""
    combination = changed.combination
    if not combination.layout.plain:
        return Linearised(combination.predictor, Rows(changed, matrix, combination.values), t)
    if changed.redundant:
        return _Part(matrix, changed, t)
    return Blue(matrix, combination.layout.design, combination.values, t)


class Again:
    """Solves changes of a nominal solution, by the `iterative` method or the standard one."""

    def __init__(self, covariance: Covariance, solution: solve.Solution, iterative: bool) -> None:
        self._covariance, self._solution, self._iterative = covariance, solution, iterative
        self._combination = combination = covariance.combination
        self.straight = combination.layout.plain or combination.predictor.linear
        self.large = len(combination.measurements) >= LARGE

    @cached_property
    def linear(self) -> Linear:
        return Linear(self._covariance, self._solution)

    @cached_property
    def _tolerance(self) -> Array:
        return _LOOSER * solve.tolerance_of(self._solution.blue)

    def solved(self, changed: Changed) -> Solved:
        """Raises CovarianceError or ConvergenceError, neither with a message."""
        scaled = self._iterative and changed.varies
        with np.errstate(all="ignore"):
            if self.large:
                with suppress(np.linalg.LinAlgError, InputError):
                    if found := self._from_nominal(changed, scaled):
                        return found
            try:
                return self._from_standard(changed, scaled)
            except np.linalg.LinAlgError:
                raise CovarianceError from None

    def _from_standard(self, changed: Changed, scaled: bool) -> Solved:
        quoted, points = changed.at(None), None
        blue = _sound(step(changed, quoted, self._solution.blue.values))
        if not self.straight:
            blue = _fixed_point(lambda t: step(changed, quoted, t), blue)[0]
        if scaled:
            blue, t = _fixed_point(lambda t: step(changed, changed.at(changed.points(t)), t), blue)
            points = changed.points(t)
        return Solved(blue, points)

    def _from_nominal(self, changed: Changed, scaled: bool) -> Solved | None:
        update = Updated(self.linear, changed)
        same = changed.base is self._covariance
        if same and update.whole and self.straight and not scaled:
            return Solved(update, None)
        if scaled or not self.straight:
            return self.iterated(changed, self._approached(changed, update, scaled))
        return self.iterated(changed, update.values)

    def iterated(self, changed: Changed, t: Array) -> Solved | None:
        """By a few plain steps from t. Raises LinAlgError where one is undefined."""
        scaled = self._iterative and changed.varies
        for _ in range(_STEPS):
            points = changed.points(t) if scaled else None
            blue = step(changed, changed.at(points), t)
            if (self.straight and not scaled) or (np.abs(blue.values - t) <= self._tolerance).all():
                return Solved(_sound(blue), points)
            t = blue.values
        return None

    def _approached(self, changed: Changed, update: Updated, scaled: bool) -> Array:
        """Iterate on C z = x - p and F' z = 0, for as long as the steps get shorter."""
        t, z, last = update.values, update.scaled, np.inf
        for count in range(_PRODUCTS):
            p, slopes = changed.points(t), None
            if not self.straight:
                slopes = -z @ self._combination.predictor.measured.jacobian(t)
            residuals = self._combination.values - p - changed.times(p if scaled else None, z)
            move, change = update.corrections(residuals, slopes)
            length = np.abs(move / self._tolerance).max()
            if not length < last * (1 if count > 2 else 10):
                break
            t, z, last = t + move, z + change, length
            if length < 1:
                break
        return t


def _sound(blue: Blue | Linearised) -> Blue | Linearised:
    if not blue.rcond >= SINGULAR:
        raise np.linalg.LinAlgError
    return blue


def _fixed_point(
    solver: Callable[[Array], Blue | Linearised], blue: Blue | Linearised
) -> tuple[Blue | Linearised, Array]:
    """The BLUE that gives back the point at which it was made, and that point."""

    def update(t: Array) -> Array:
        try:
            return solver(t).values
        except (np.linalg.LinAlgError, InputError):
            return np.full_like(t, np.nan)

    while True:
        tolerance = solve.tolerance_of(blue)
        scale = np.maximum(blue.uncertainties, 1e-3 * blue.scale)
        search = Search(update, blue.values, scale, tolerance)
        if search.run() is None:
            for t in search.history[:2]:  # a fault at the first steps is that of the covariance
                solver(t)
            raise ConvergenceError
        blue = _sound(solver(search.history[-1]))
        if (tolerance <= 100 * solve.tolerance_of(blue)).all():
            return blue, search.history[-1]
