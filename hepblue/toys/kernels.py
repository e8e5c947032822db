"""The algebra of a BLUE for many toys at once.

The toy is the last axis of every array, and their number is a multiple of LANES. A toy's results
are NaN where its covariance is not positive definite.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hepblue.kernels import jit
from hepblue.kernels.lanes import LANES, above, full, load, magnitude, root, store
from hepblue.model.parts import Array, Indices
from hepblue.solver.blue import SINGULAR


@jit
def diagonal_steps(
    basis: Array, poisson: bool, truth: float, rotated: Array, steps: int, out: Array
) -> None:
    """Steps for one observable, in a basis where the covariance is diag(a + b g(t)).

    `basis` has the rows a, b and the rotated vector of ones, and g is |t| or t^2. `out` gets the
    estimate, its variance and chi2. Its last row is t: at first, and then before the last step.
    """
    for toy in range(0, out.shape[1], LANES):
        t = load(out, (3, toy))
        for _ in range(steps):
            store(out, (3, toy), t)
            growth = magnitude(t) if poisson else t * t
            information = projection = square = zero = full(0.0)
            for i in range(basis.shape[1]):
                weight = 1.0 / above(basis[0, i] + basis[1, i] * growth, zero)
                one, residual = basis[2, i], load(rotated, (i, toy))
                information += weight * (one * one)
                projection += weight * one * residual
                square += weight * residual * residual
            variance = 1.0 / information
            t = truth + projection * variance
            store(out, (0, toy), t)
            store(out, (1, toy), variance)
            store(out, (2, toy), square - projection * variance * projection)


ENTRY = np.dtype(
    [(name, np.uint32) for name in ("i", "j", "row", "other", "start", "stop", "terms")]
    + [("slot", np.int32), ("output", np.int32), ("constant", np.float64)],
    align=True,
)
"""One entry of a lower triangle, whose rows i and j begin at `row` and `other` in the work array.

It is constant + sum_s matrices_sij factors_ai factors_bj, with (a, b) = pairs_s for `terms` values
of s, plus the row `slot` of `varying`. The pivots from `start` to `stop` act on it. A negative
index stands for none.
"""


@jit
def eliminate(
    entries: NDArray[Any],
    signs: Array,
    matrices: Array,
    pairs: Indices,
    factors: Array,
    varying: Array,
    work: Array,
    out: Array,
) -> None:
    """Cholesky steps on the leading pivots, of known `signs`, of a symmetric matrix for each toy.

    The entries of the Schur complement go to their row `output` of `out`.
    """
    for toy in range(0, out.shape[1], LANES):
        for index in range(entries.size):
            at = entries[index]
            entry = full(at.constant)
            for s in range(at.terms):
                left = matrices[s, at.i, at.j] * load(factors, (pairs[s, 0], at.i, toy))
                entry += left * load(factors, (pairs[s, 1], at.j, toy))
            if at.slot >= 0:
                entry += load(varying, (at.slot, toy))
            rest = entry
            for k in range(at.start, at.stop):
                rest -= signs[k] * load(work, (at.row + k, 0)) * load(work, (at.other + k, 0))
            if at.output >= 0:
                store(out, (at.output, toy), rest)
                continue
            rest *= signs[at.j]
            if at.j < at.i:
                rest *= load(work, (at.other + at.j, 0))
            else:  # a pivot is kept as its inverse root
                rest = 1.0 / root(above(rest, SINGULAR * magnitude(entry)))
            store(work, (at.row + at.j, 0), rest)
