"""Look for further fixed points of a combination with one observable."""

import numpy as np
from scipy.linalg import lapack

from hepblue.model.parts import Array
from hepblue.solver.covariance import Covariance
from hepblue.solver.fixed_point import bracketed_root
from hepblue.solver.solve import Solution, Update, tolerance_of

_OUTWARDS = np.sinh(np.linspace(-1, 1, 160) * 10) / 100
"""Steps from a centre, in units of the inputs' range: fine near it, and out to 110 ranges."""


def other_fixed_points(covariance: Covariance, solution: Solution) -> list[float]:
    """The fixed points besides the solution that a sign change on a grid reveals."""
    x = covariance.combination.values
    found, sigma = float(solution.blue.values[0]), float(solution.blue.uncertainties[0])
    quadratic = covariance.poisson is None and not covariance.general
    steps = _OUTWARDS if quadratic else _OUTWARDS[2::5]
    # Weights change fastest near zero, where the scaled sources vanish.
    grid = np.concatenate([found + steps * (x.max() - x.min() + sigma), steps * np.abs(x).max()])
    grid.sort()
    update = Update(covariance, x)

    def residual(t: float) -> float:
        try:
            return float(update(np.array([t]))[0] - t)
        except (ArithmeticError, ValueError):  # a user's function, far from its domain
            return np.nan

    with np.errstate(all="ignore"):
        if quadratic:
            signs = np.sign(_pencil(covariance, solution, grid))
        else:
            signs = np.sign([residual(t) for t in grid.tolist()])
        crossing = (signs[:-1] * signs[1:] < 0) & ((grid[:-1] > found) | (grid[1:] < found))
        tolerance = float(tolerance_of(solution.blue)[0])
        roots = [
            bracketed_root(residual, grid[i], grid[i + 1], sigma, tolerance)
            for i in np.flatnonzero(crossing)
        ]
    return [root for root in roots if root is not None and abs(root - found) > 1e-4 * sigma]


def _pencil(covariance: Covariance, solution: Solution, grid: Array) -> Array:
    """F(t) - t for C(t) = C(t0) + (t^2 - t0^2) R, with both matrices diagonalised once."""
    t0 = solution.blue.values[0]
    slopes, basis, _ = lapack.dsygv(covariance.relative, solution.blue.matrix)
    ones, offsets = basis.sum(axis=0), (covariance.combination.values - t0) @ basis
    precision = 1 / (1 + slopes[:, None] * (grid**2 - t0**2))
    residual = (ones * offsets) @ precision / (ones**2 @ precision) + t0 - grid
    return np.where(precision.min(axis=0) > 0, residual, np.nan)
