"""One BLUE step for many toys at once, in the forms that the kernels take."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import eigh

from hepblue.model.parts import Array, Indices
from hepblue.solver.covariance import Covariance
from hepblue.toys.bordered import Bordered, in_lanes
from hepblue.toys.kernels import diagonal_steps
from hepblue.toys.terms import Terms

Step = Callable[[Array, Indices, int], tuple[Array, int]]
"""step(t, toys, most) combines each of `toys` with the covariance at its column of t.

It returns a column for each: the estimates, their variances and chi2, or NaN. It may iterate up to
`most` times, moving t along, and also returns how often it did.
"""

_LEAP = 10
"""A diagonal step costs far less than the test for convergence, so that comes only now and then."""


class Dense:
    """With the design matrix U and the residuals r, eliminating C and the first zero block from

        C
        U'  0
        0   1  0
        r'  0  0  0

    leaves the covariance of the estimates in the third row, and in the last one minus their
    shifts and minus chi2. Residuals from the truth keep large values from cancelling.
    """

    def __init__(self, terms: Terms, observable: Indices, truth: Array) -> None:
        self._terms, self._observable, self._truth = terms, observable, truth
        self._order = order = np.argsort(observable, kind="stable")  # U' gets leading zeros
        n, m = len(observable), len(truth)
        constant = np.zeros((n + 2 * m + 1,) * 2)
        constant[:n, :n] = terms.constant[np.ix_(order, order)]
        constant[n + observable[order], np.arange(n)] = 1
        constant[n + m : -1, n : n + m] = np.eye(m)
        slots = np.full(constant.shape, -1)
        slots[-1, :n] = order
        matrices = terms.matrices[:, order][:, :, order]
        self._bordered = Bordered(constant, matrices, slots, np.repeat([1.0, -1.0], [n, m]))

    def at(self, points: Array, residuals: Array) -> Array:
        """Combine with each measurement's shifts evaluated at its own row of `points`."""
        factors, m = self._terms.factors(points).take(self._order, axis=1), len(self._truth)
        found = self._bordered.complement(factors, residuals)
        found[:m] = self._truth[:, None] - found[:m]
        found[-1] = np.maximum(-found[-1], 0)
        found[:-1] += 0 * found[-1]  # every pivot enters chi2: it is NaN if any is
        return found

    def step(self, residuals: Array) -> Step:
        return lambda t, toys, _: (self.at(t[self._observable], residuals.take(toys, axis=1)), 1)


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
        rotated = in_lanes(self._rotation @ residuals)

        def step(t: Array, toys: Indices, most: int) -> tuple[Array, int]:
            steps, count = min(most, _LEAP), len(toys)
            chosen = (
                rotated if count == residuals.shape[1] else in_lanes(rotated.take(toys, axis=1))
            )
            out = np.empty((4, chosen.shape[1]))
            out[3] = in_lanes(t[0])
            diagonal_steps(self._basis, self._poisson, self._truth, chosen, steps, out)
            t[0] = out[3, :count]
            np.maximum(out[2], 0, out=out[2])
            return out[:3, :count], steps

        return step
