"""The nominal result as a linear problem, and its exact update by changes of low rank.

With C the covariance, F the design, V the covariance of the estimates and W their weights,
P = C^-1 (1 - F W) gives chi2 = x' P x. A term G M G' in C takes P G K G' P from P, with
K = (1 + M G' P G)^-1 M. A row is left out by an infinite variance, for which K = (G' P G)^-1.
"""

from functools import cached_property

import numpy as np
from scipy.linalg import block_diag, eigvalsh

from hepblue.diagnostics.changes import Changed
from hepblue.model.parts import Array
from hepblue.solver.covariance import Covariance
from hepblue.solver.linearised import DEPENDENT, Tangent
from hepblue.solver.solve import Solution

_SAFE = 1e-5
"""An update that changes a variance by more than this factor would lose too many digits."""


class Linear:
    """`scaled` is C^-1 (x - p). In it and in P, a row that repeats others has zeros."""

    def __init__(self, covariance: Covariance, solution: Solution) -> None:
        self._covariance, self.blue, self.points = covariance, solution.blue, solution.points
        self._layout = covariance.combination.layout
        self.residuals: Array = self._layout.values - self.blue.predictions
        self.scaled: Array = self.blue.precision @ self.residuals
        along = self.blue.precision @ self.blue.design
        self.weights: Array = self.blue.covariance @ along.T
        self.precision: Array = self.blue.precision - along @ self.weights

    def of_pulls(self, columns: Array) -> Array:
        """P times columns, if each measured value had a parameter of its own."""
        pulls, found = self._layout.pulls, np.zeros_like(columns)
        if len(pulls):
            found[pulls] = self._pull_precision @ columns[pulls]
        return found

    @cached_property
    def _pull_precision(self) -> Array:
        solver = self._covariance.pull_solver(self.blue.matrix)
        return solver(np.eye(len(self._layout.pulls)))

    @cached_property
    def steps(self) -> Array:
        """Columns of natural size that span what the constraints allow."""
        combination, blue = self._covariance.combination, self.blue
        if combination.layout.plain or not len(combination.predictor.constraints):
            return np.diag(blue.scale)
        return Tangent(combination.predictor.constraints, blue.values, blue.scale).basis

    def spans(self, rows: np.ndarray) -> tuple[Array, Array]:
        """Columns for how the predictions of some rows can move, and the `steps` that move none."""
        design = self.blue.design[rows] @ self.steps
        lengths = np.linalg.norm(design, axis=1)[:, None]
        left, singular, right = np.linalg.svd(design / np.where(lengths > 0, lengths, 1))
        rank = np.count_nonzero(singular > DEPENDENT)
        return left[:, :rank] * np.where(lengths > 0, lengths, 1), right[rank:].T


class Updated:
    """The BLUE after the changes of low rank, at the nominal points. It is `whole` if that is all.

    Raises LinAlgError where the update is not safe.
    """

    def __init__(self, linear: Linear, changed: Changed) -> None:
        self._linear, blue, points = linear, linear.blue, linear.points
        shifts, x = changed.base.shifts(points), changed.combination.values
        parts = [(term.columns(shifts), term.core(points)) for term in changed.terms]
        parts = [part for part in parts if part[0].ndim == 2]
        parts *= sum(len(core) for _, core in parts) <= len(x) // 2
        self.whole = len(parts) == len(changed.terms) and not changed.replaced
        g, core = np.zeros((len(x), len(changed.dropped))), None
        g[changed.dropped, np.arange(len(changed.dropped))] = 1
        if parts:
            g = changed.projected(np.hstack([g for g, _ in parts]), points)
            core = block_diag(*(core for _, core in parts))
        self._along, self._moves = linear.precision @ g, linear.weights @ g
        inner, known = g.T @ self._along, g.T @ blue.precision @ g
        if core is not None:
            factors = 1 + np.linalg.eigvals(core @ known).real
        else:
            factors = eigvalsh(inner, known) if len(inner) else np.ones(0)
        if not ((factors > _SAFE) & (factors < 1 / _SAFE)).all():
            raise np.linalg.LinAlgError
        self._kernel, tension = _kernel(inner, core), linear.scaled @ g
        self.values: Array = blue.values - self._moves @ self._kernel @ tension
        self.scaled: Array = linear.scaled - self._along @ (self._kernel @ tension)
        # The chi2 of fits is that beyond their pulls', which changes too.
        pulled = linear.of_pulls(g)
        own = x @ pulled @ _kernel(g.T @ pulled, core) @ (x @ pulled) if pulled.any() else 0.0
        self.chi2 = max(0.0, float(blue.chi2 - tension @ self._kernel @ tension + own))
        self.ndf = blue.ndf - len(changed.redundant) + len(changed.repeats)
        self.design = blue.design

    @cached_property
    def covariance(self) -> Array:
        return self._linear.blue.covariance + self._moves @ self._kernel @ self._moves.T

    @property
    def uncertainties(self) -> Array:
        added = (self._moves @ self._kernel * self._moves).sum(axis=1)
        sizes: Array = np.sqrt(np.maximum(self._linear.blue.covariance.diagonal() + added, 0))
        return sizes

    def propagated(self, slopes: Array) -> Array:
        moves = slopes @ self._moves
        return self._linear.blue.propagated(slopes) + moves @ self._kernel @ moves.T

    @property
    def weights(self) -> Array:
        return self._linear.weights - self._moves @ self._kernel @ self._along.T

    def corrections(self, residuals: Array, slopes: Array | None) -> tuple[Array, Array]:
        """The changes of t and z for which C z + F t = residuals and F' z = slopes."""
        linear, inner = self._linear, self._kernel @ (residuals @ self._along)
        t = linear.weights @ residuals - self._moves @ inner
        z = linear.precision @ residuals - self._along @ inner
        if slopes is not None:
            t -= self.covariance @ slopes
            z += slopes @ linear.weights - self._along @ (self._kernel @ (slopes @ self._moves))
        return t, z


def _kernel(inner: Array, core: Array | None) -> Array:
    if core is not None:
        return np.asarray(np.linalg.solve(np.eye(len(core)) + core @ inner, core), float)
    kernel, used = np.zeros_like(inner), np.ix_(*[inner.diagonal() != 0] * 2)
    kernel[used] = np.linalg.inv(inner[used])
    return kernel
