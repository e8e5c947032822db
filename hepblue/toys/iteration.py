"""The solver's search for the fixed point (hepblue.solver.fixed_point), for many toys at once.

Whatever is not plainly settled here is handed back, for the solver itself to decide.
"""

import numpy as np

from hepblue.model.parts import Array, Indices
from hepblue.solver.fixed_point import PLAIN_STEPS
from hepblue.toys.steps import Step
from hepblue.toys.truth import AtTruth

_ROUNDING = 4 * float(np.finfo(float).eps)
_MARCH_STEPS = 40
_GRID = 16
_HALVINGS = 44


def iterate(
    step: Step, start: Array, truth: AtTruth, near: Array | None = None
) -> tuple[Array, Indices]:
    """The fixed points from the standard results, and the toys that needed a bracket.

    A toy's column is NaN where this finds none. It begins at `near` where that is not NaN.
    """
    found, m = start.copy(), len(start) // 2
    toys = np.flatnonzero(~np.isnan(start[0]))
    t = start[:m] if near is None else np.where(np.isnan(near[0]), start[:m], near)
    t, rounding, limit = (
        array.take(toys, axis=1)
        for array in (t, _ROUNDING * np.fmax(np.abs(start[:m]), 0), start[m:-1])
    )
    half, done = PLAIN_STEPS // 2, 0
    watched, history = toys, list[Array]()
    while done < PLAIN_STEPS and len(toys):
        if done >= half:  # a bracket is taken from the later half of the iterates
            watched = watched if history else toys
            history.append(found[0, watched])
        new, steps = step(t, toys, max(half - done, 1))
        done += steps
        found[:, toys if len(toys) < found.shape[1] else slice(None)] = new
        move = np.abs(new[:m] - t) - rounding
        # As in the solver, the tolerance follows an uncertainty that shrinks a hundredfold.
        variances = np.maximum(np.fmin(limit, 1e4 * new[m:-1]), truth.least_variances[:, None])
        still = move * np.abs(move) > truth.tolerance**2 * variances
        moving = np.flatnonzero(still.any(axis=0))
        toys = toys[moving]
        t, rounding, limit = (array.take(moving, axis=1) for array in (new[:m], rounding, limit))
    if m > 1 or not len(toys):
        found[:, toys] = np.nan
        return found, toys[:0]
    iterates = np.array([*history, found[0, watched]])[:, np.isin(watched, toys)]
    search = _Brackets(step, found)
    root = search.roots(toys, *search.brackets(toys, iterates))
    residual = search.residual(root, toys)
    # A jump or a pole changes the sign too.
    settled = np.abs(residual) <= 1e-7 * np.sqrt(np.minimum(start[1, toys], found[1, toys]))
    found[0, toys] = root
    found[:, toys[~settled]] = np.nan
    return found, toys[settled]


class _Brackets:
    """The safeguard for one observable. NaN stands for a toy that it has given up."""

    def __init__(self, step: Step, found: Array) -> None:
        self._step, self._found = step, found

    def residual(self, t: Array, toys: Indices) -> Array:
        known = ~np.isnan(t)  # a user's function is not asked about NaN
        self._found[:, toys[known]] = self._step(t[known][None], toys[known], 1)[0]
        residual: Array = self._found[0, toys] - t
        return residual

    def brackets(self, toys: Indices, iterates: Array) -> tuple[Array, Array]:
        """The latest two iterates whose residuals differ in sign, else the end of a march."""
        moves = np.diff(iterates, axis=0)
        turns = np.sign(moves[1:]) != np.sign(moves[:-1])
        latest, column = len(turns) - 1 - turns[::-1].argmax(axis=0), np.arange(len(toys))
        first, second = iterates[latest, column], iterates[latest + 1, column]
        column = np.flatnonzero(~turns.any(axis=0))
        first[column] = second[column] = np.nan
        t, residual = iterates[-2, column], moves[-1, column]
        stride = 2 * residual
        for _ in range(_MARCH_STEPS):
            if not len(column):
                break
            ahead = self.residual(t + stride, toys[column])
            passed, on = ahead / residual <= 0, ahead / residual > 0
            first[column[passed]], second[column[passed]] = t[passed], (t + stride)[passed]
            fall = 1 - ahead / residual
            growth = np.where(fall > 0, np.minimum(2.0, 1.1 * (1 - fall) / fall), 2.0)
            column, t, residual = column[on], (t + stride)[on], ahead[on]
            stride = (stride * growth)[on]
        return first, second

    def roots(self, toys: Indices, first: Array, second: Array) -> Array:
        """Bisect. Where a bracket holds several roots, the choice is the solver's."""
        grid = np.linspace(first, second, _GRID + 1)
        residuals = np.array([self.residual(t, toys) for t in grid])
        rising, changes = residuals[0] > 0, (residuals[1:] > 0) != (residuals[:-1] > 0)
        single = (changes.sum(axis=0) == 1) & ~np.isnan(residuals).any(axis=0)
        low = np.where(single, grid[changes.argmax(axis=0), np.arange(len(toys))], np.nan)
        width = (second - first) / _GRID
        for _ in range(_HALVINGS):
            width = width / 2
            low = np.where((self.residual(low + width, toys) > 0) == rising, low + width, low)
        return low
