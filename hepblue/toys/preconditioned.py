"""The fixed points of many toys by matrix products, from one factorisation at the truth.

With the predictions p, their Jacobian J and the constraints g with the Jacobian G, a result solves

    C z + p = x,    J' z + G' m = 0,    g = 0

for t, z and the multipliers m. Each step corrects the errors of these equations as if C, J and G
were those at the truth. There, z = B y lies in the directions that no change of t explains, with
B' C B = 1, and an error e of the first gives the steps B' e for y and W e for t.
"""

import numpy as np
from scipy.linalg import solve_triangular

from hepblue.model.parts import Array, Indices
from hepblue.toys.terms import Terms
from hepblue.toys.truth import AtTruth

_STEPS = 100


class Preconditioned:
    def __init__(self, truth: AtTruth, terms: Terms) -> None:
        self._truth, self._terms, m = truth, terms, len(truth.parameters)
        self._sizes = np.sqrt(truth.variances + truth.least_variances)[:m, None]
        whitened = np.vstack([truth.weights[:m] / self._sizes, truth.unexplained])
        self._solver = np.zeros((len(whitened), len(truth.spread)))  # W in uncertainties, and B'
        self._solver[:, truth.rows.used] = solve_triangular(
            truth.lower, whitened.T, trans=1, lower=True
        ).T
        gradients = truth.constraints.matrix * truth.blue.scale
        lengths = np.linalg.norm(gradients, axis=1)
        self._inverse = np.linalg.pinv(gradients / lengths[:, None]) / lengths
        self._inverse *= truth.blue.scale[:, None]

    def near(self, residuals: Array, quoted: Array | None = None) -> Array:
        """Each toy's tracked quantities, for an exact step to confirm; or NaN if this finds none.

        With `quoted`, the shifts stay evaluated there, as in the standard BLUE.
        """
        truth, m = self._truth, len(self._sizes)
        toys = np.arange(residuals.shape[1])
        found = np.full((m, len(toys)), np.nan)
        state = self._solver @ (residuals - truth.pulled)
        change = last = state[m:].copy()
        bent = np.zeros((m, len(toys)))
        for _ in range(_STEPS):
            step, bent = self._step(state, bent, residuals, quoted, toys)
            size = np.einsum("it,it->t", step, step)
            # Barzilai and Borwein's step length follows a covariance that is far from the true one.
            length = np.einsum("it,it->t", change, change)
            length /= np.einsum("it,it->t", change, last - step[m:])
            last = step[m:]
            change = np.fmin(np.fmax(length, 0.1), 4) * last
            state[:m] += step[:m]
            state[m:] += change
            done = size <= truth.tolerance**2 / 10
            going = ~done & (size < 1e6)
            if np.count_nonzero(going) <= 0.75 * len(toys):
                found[:, toys[done]] = truth.parameters[:, None] + state[:m, done] * self._sizes
                toys, residuals, state, change, last, bent = (
                    array.compress(going, axis=-1)
                    for array in (toys, residuals, state, change, last, bent)
                )
                if not len(toys):
                    break
        return truth.with_derived(found)

    def _step(
        self, state: Array, bent: Array, residuals: Array, quoted: Array | None, toys: Indices
    ) -> tuple[Array, Array]:
        """Also renews `bent`: the part of J' z + G' m that is due to the change of J and G."""
        truth, terms, m = self._truth, self._terms, len(self._sizes)
        moves = state[:m] * self._sizes
        t = moves + truth.parameters[:, None]
        changes, bends = truth.measured.at(t, moves)
        misses, turns = truth.constraints.at(t, moves)
        z = self._solver[m:].T @ state[m:]
        if bends or turns:
            z -= self._solver[:m].T @ (bent * self._sizes)
            multipliers = -self._inverse.T @ (truth.measured.matrix.T @ z + bent)
            bent = np.zeros_like(bent)
            for (row, columns, _), bend in zip(truth.measured.curved, bends, strict=True):
                bent[columns] += bend * z[row]
            for (row, columns, _), turn in zip(truth.constraints.curved, turns, strict=True):
                bent[columns] += turn * multipliers[row]
        points = changes + truth.measured.values if quoted is None else quoted.take(toys, axis=1)
        factors = terms.factors(points)
        errors = terms.less_pulls(points, factors, residuals) - changes
        errors -= terms.times(points, factors, z)
        if not turns:  # then no step leaves the constraints
            return self._solver @ errors, bent
        back = self._inverse @ misses
        step = self._solver @ (errors + truth.measured.matrix @ back)
        step[:m] -= back / self._sizes
        return step, bent
