"""One BLUE step for many toys at once, in the forms that the kernels take."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import eigh

from hepblue.model.parts import Array, Indices
from hepblue.solver.covariance import Covariance
from hepblue.toys.bordered import Bordered, in_lanes
from hepblue.toys.kernels import diagonal_steps
from hepblue.toys.terms import Terms
from hepblue.toys.truth import AtTruth

Step = Callable[[Array, Indices, int], tuple[Array, int]]
"""step(t, toys, most) combines each of `toys` with the covariance at its column of t.

It returns a column for each: the estimates, their variances and chi2, or NaN. It may iterate up to
`most` times, moving t along, and also returns how often it did.
"""

_LEAP = 10
"""A diagonal step costs far less than the test for convergence, so that comes only now and then."""


class Dense:
    """A Gauss-Newton step. With the Jacobians J of the predictions, G of the constraints g and Q of
    the tracked quantities, and the residuals r, eliminating the first three blocks from

        C
        J'  0
        0   G   0
        0   Q   0  0
        r'  0  -g  0  0

    leaves the covariance of the quantities in the fourth row, and in the last one minus their
    steps and minus chi2. The constraints are also rows of C and J, as if they were measured: that
    changes no result, and keeps the second block definite. Where all is linear, the step is taken
    from the truth, which keeps large values from cancelling.
    """

    def __init__(self, truth: AtTruth, terms: Terms) -> None:
        self._truth, self._terms = truth, terms
        design, gradients, used = truth.measured.matrix, truth.constraints.matrix, truth.rows.used
        # In this order, the rows of J' begin with the most zeros.
        self._order = order = used[np.argsort((design[used] != 0).argmax(axis=1), kind="stable")]
        n, (c, m) = len(order), gradients.shape
        softened, parameters, tied, tracked, last = np.cumsum([0, n, c, m, c, len(truth.tracked)])[
            1:
        ]
        constant = np.zeros((last + 1, last + 1))
        constant[:n, :n] = terms.constant[np.ix_(order, order)]
        constant[n:parameters, n:parameters] = np.diag(gradients**2 @ truth.blue.scale**2)
        constant[parameters:tied, :parameters] = np.vstack([design[order], gradients]).T
        constant[tied:last, parameters:tied] = np.vstack(
            [gradients, np.eye(m), truth.derived.matrix]
        )
        # The rows that vary are the residuals, then -g, then the bends of J, G and Q in turn.
        slots, free = np.full(constant.shape, -1), len(design) + c
        slots[last, :n] = order
        slots[last, n:parameters] = slots[last, tied:tracked] = np.arange(len(design), free)
        for slopes in (truth.measured, truth.constraints, truth.derived):
            for row, columns, _ in slopes.curved:
                places, free = np.arange(free, free + len(columns)), free + len(columns)
                if slopes is truth.derived:
                    slots[tracked + m + row, parameters + columns] = places
                elif slopes is truth.constraints:
                    slots[parameters + columns, softened + row] = places
                    slots[tied + row, parameters + columns] = places
                elif row in order:
                    slots[parameters + columns, np.argmax(order == row)] = places
        matrices, pairs = terms.with_projection()
        stack = np.reshape([matrix[np.ix_(order, order)] for matrix in matrices], (-1, n, n))
        signs = np.repeat([1.0, -1.0, 1.0], [n + c, m, c])
        self._bordered = Bordered(constant, stack, np.array(pairs), slots, signs)
        self._sorted = np.array_equal(order, np.arange(len(design)))

    def at(self, t: Array | None, residuals: Array, quoted: Array | None = None) -> Array:
        """A step from t, with the shifts evaluated there or else at `quoted`.

        Where all is linear and they are quoted, t can be None.
        """
        truth, terms, count = self._truth, self._terms, residuals.shape[1]
        start, rest = truth.tracked[:, None], [np.zeros((len(truth.constraints.values), count))]
        if t is not None:
            t = t[: len(truth.parameters)]
            moves = t - truth.parameters[:, None]
            changes, bends = truth.measured.at(t, moves)
            quoted = changes + truth.measured.values if quoted is None else quoted
            if not truth.linear:
                misses, turns = truth.constraints.at(t, moves)
                derived, twists = truth.derived.at(t, moves)
                start, residuals = (
                    np.vstack([t, truth.derived.values + derived]),
                    residuals - changes,
                )
                rest = [-misses, *bends, *turns, *twists]
        assert quoted is not None
        factors = terms.factors(quoted)
        residuals = terms.less_pulls(quoted, factors, residuals)
        factors += terms.projection(quoted, factors)
        factors = factors if self._sorted else [factor[self._order] for factor in factors]
        found = self._bordered.complement(factors, [residuals, *rest])
        np.subtract(start, found[: len(start)], out=found[: len(start)])
        np.maximum(-found[-1], 0, out=found[-1])
        found[:-1] += 0 * found[-1]  # every pivot enters chi2: it is NaN if any is
        return found

    def step(self, residuals: Array, quoted: Array | None = None) -> Step:
        def step(t: Array, toys: Indices, most: int) -> tuple[Array, int]:
            points = None if quoted is None else quoted.take(toys, axis=1)
            return self.at(t, residuals.take(toys, axis=1), points), 1

        return step


class Diagonal:
    """C(t) = C0 + g(t) C1 for one observable: one basis makes it diagonal for every t."""

    def __init__(self, truth: AtTruth) -> None:
        covariance, true_matrix = truth.covariance, truth.blue.matrix
        self._poisson, self._truth = covariance.relative is None, float(truth.parameters[0])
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
            covariance.combination.layout.plain
            and len(covariance.combination.predictor.quantities) == 1
            and not covariance.general
            and (covariance.relative is None) != (covariance.poisson is None)
        )

    def step(self, residuals: Array) -> Step:
        rotated = self._rotation @ residuals

        def step(t: Array, toys: Indices, most: int) -> tuple[Array, int]:
            steps, count = min(most, _LEAP), len(toys)
            chosen = in_lanes([rotated.take(toys, axis=1)], count)
            out = np.empty((4, chosen.shape[1]))
            out[3, :count], out[3, count:] = t[0], self._truth
            diagonal_steps(self._basis, self._poisson, self._truth, chosen, steps, out)
            t[0] = out[3, :count]
            np.maximum(out[2], 0, out=out[2])
            return out[:3, :count], steps

        return step
