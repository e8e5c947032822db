"""The fixed points of many toys by matrix products, from one factorisation at the truth.

A fixed point solves C(p) z + p = x, where p are the predictions at t, and z = B y lies in the
directions that no change of t can explain. With B' C B = 1 at the truth, the error e of that
equation gives the steps B' e for y and W e for t, where W are the weights at the truth.
"""

import numpy as np

from hepblue.model.parts import Array, Indices
from hepblue.toys.terms import Terms

_STEPS = 100


class Preconditioned:
    """`weights` is W, `free` is B', and `sizes` are the uncertainties at the truth."""

    def __init__(
        self,
        terms: Terms,
        observable: Indices,
        truth: Array,
        weights: Array,
        free: Array,
        sizes: Array,
    ) -> None:
        self._terms, self._observable, self._truth = terms, observable, truth[:, None]
        self._sizes, self._free = sizes[:, None], np.ascontiguousarray(free.T)
        self._solver = np.vstack([weights / self._sizes, free])

    def near(self, residuals: Array, tolerance: float) -> Array:
        """Each toy's fixed point, for an exact step to confirm; or NaN where this finds none."""
        m, toys = len(self._truth), np.arange(residuals.shape[1])
        found = np.full((m, len(toys)), np.nan)
        state = self._solver @ residuals
        change = last = state[m:].copy()
        for _ in range(_STEPS):
            moves = (state[:m] * self._sizes)[self._observable]
            points = moves + self._truth[self._observable]
            step = self._solver @ (
                residuals - moves - self._terms.times(points, self._free @ state[m:])
            )
            size = np.einsum("it,it->t", step, step)
            # Barzilai and Borwein's step length follows a covariance that is far from the true one.
            length = np.einsum("it,it->t", change, change)
            length /= np.einsum("it,it->t", change, last - step[m:])
            last = step[m:]
            change = np.clip(np.nan_to_num(length), 0.1, 4) * last
            state[:m] += step[:m]
            state[m:] += change
            done = size <= tolerance**2 / 10
            going = ~done & (size < 1e6)
            if np.count_nonzero(going) <= 0.75 * len(toys):
                found[:, toys[done]] = self._truth + state[:m, done] * self._sizes
                toys, residuals, state, change, last = (
                    array.compress(going, axis=-1)
                    for array in (toys, residuals, state, change, last)
                )
                if not len(toys):
                    break
        return found
