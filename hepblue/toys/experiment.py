"""Toy experiments at one truth: draw the measurements, and combine them by every method."""

from dataclasses import dataclass

import numpy as np

from hepblue.errors import HepblueError
from hepblue.model.parts import Array, Indices
from hepblue.solver import solve
from hepblue.solver.blue import Blue
from hepblue.solver.covariance import Covariance
from hepblue.toys.iteration import iterate
from hepblue.toys.kernels import LANES, draw, transform
from hepblue.toys.steps import Dense, Diagonal

RESULTS, PILOT, INTERVAL = range(3)
"""What toys are drawn for. Each purpose has its own random numbers."""


@dataclass(frozen=True)
class Toys:
    """A column per toy. A method's rows are the estimates, their variances and chi2, or NaN."""

    first: int
    measured: Array
    found: dict[str, Array]
    safeguarded: Indices


def _column(blue: Blue) -> Array:
    return np.concatenate([blue.values, blue.covariance.diagonal(), [blue.chi2]])


class Experiment:
    """Raises CovarianceError if there is no Gaussian to draw from at this truth."""

    def __init__(self, covariance: Covariance, truth: Array, likelihood: bool = False) -> None:
        self.covariance, self.truth = covariance, np.array(truth, float)
        self._likelihood = likelihood
        self._means = self.truth[covariance.combination.layout.observable]
        control = solve.standard(covariance, self._means).blue
        self.uncertainties = control.uncertainties
        self._spread = control.covariance
        self._tolerance = max(solve.TOLERANCE, min(np.finfo(float).eps / control.rcond, 1e-5))
        self._lower = np.linalg.cholesky(control.matrix).astype(np.float64)
        self._weights = control.weights @ self._lower
        self._fitted = np.ascontiguousarray(np.linalg.qr(self._weights.T)[0].T)
        self._dense: Dense | None = None
        self._iterated: Dense | Diagonal | None = None
        if covariance.varies and Dense.suits(covariance):
            self._iterated = self._dense = Dense(covariance, self.truth)
        if Diagonal.suits(covariance):
            self._iterated = Diagonal(covariance, self.truth, control.matrix)

    @property
    def batch(self) -> int:
        """How many toys to do at once: mostly 0.1 s or less, and a bounded memory.

        It depends on the shape of the combination only, since it sets the order of the sums.
        """
        n, m = len(self._means), len(self.truth)
        nanoseconds = n * n
        if self._dense is not None:
            general = len(self.covariance.general)
            nanoseconds += (n + 2 * m) ** 3 // 4 + 300 * general * n
        elif self.covariance.varies:
            nanoseconds += 10**6 + n**3
        if self._likelihood and self.covariance.varies:
            evaluation = 200 + 8 * n * n + n**3 // 10 + 50_000 * m * bool(self.covariance.general)
            nanoseconds += (2 * m + 20) * evaluation
        least = 1 if self._dense is None or self._likelihood else 2 * LANES  # to fill the lanes
        return max(int(2 ** np.clip(np.log2(10**8 / nanoseconds) // 1, 0, 14)), least)

    def toys(self, start: int, stop: int, seed: int, purpose: int = RESULTS) -> Toys:
        """The toys from start to stop. Each depends on its number and not on the others."""
        return self.from_normals(draw(len(self._means), start, stop, seed, purpose), start)

    def from_normals(self, normals: Array, first: int = 0) -> Toys:
        """The toys of these standard normals: a row per measurement, a column per toy."""
        residuals = transform(self._lower, normals)
        measured = residuals + self._means[:, None]
        standard = iterative = control = self._control(normals)
        safeguarded = np.empty(0, np.intp)
        if self.covariance.varies:
            with np.errstate(all="ignore"):  # what is undefined becomes NaN, and is counted
                standard, iterative, safeguarded = self._combine(measured, residuals)
        found = {"standard": standard, "iterative": iterative}
        if self._likelihood:
            start = np.where(np.isnan(iterative), standard, iterative)
            found["likelihood"] = self._fit(measured, start) if self.covariance.varies else control
        return Toys(first, measured, found | {"control": control}, safeguarded)

    def _fit(self, measured: Array, start: Array) -> Array:
        from hepblue.diagnostics.gaussian import maximise

        values = np.ascontiguousarray(measured.T)
        fit = maximise(self.covariance, values, start[: len(self.truth)].T, self._spread)
        return np.ascontiguousarray(
            [*fit.values.T, *np.einsum("tkk->kt", fit.covariance), fit.chi2]
        )

    def _control(self, normals: Array) -> Array:
        """The BLUE with the true covariance is linear in the normals."""
        (n, count), m = normals.shape, len(self.truth)
        found = np.empty((2 * m + 1, count))
        found[:m] = transform(self._weights, normals) + self.truth[:, None]
        found[m:-1] = self._spread.diagonal()[:, None]
        explained = transform(np.ones((1, m)), transform(self._fitted, normals) ** 2)
        found[-1] = np.maximum(transform(np.ones((1, n)), normals**2) - explained, 0)
        return found

    def _combine(self, measured: Array, residuals: Array) -> tuple[Array, Array, Indices]:
        count = measured.shape[1]
        standard = np.full((2 * len(self.truth) + 1, count), np.nan)
        if self._dense is not None:
            self._dense.at(measured, residuals, np.arange(count), standard)
        else:
            for toy in range(count):
                try:
                    start = solve.standard(self.covariance, measured[:, toy].copy())
                except HepblueError:
                    continue
                standard[:, toy] = _column(start.blue)
        iterative, safeguarded = np.full_like(standard, np.nan), np.empty(0, np.intp)
        if self._iterated is not None:
            step = self._iterated.step(residuals)
            iterative, safeguarded = iterate(step, standard, self._tolerance)
        left = np.flatnonzero(np.isnan(iterative[0]) & ~np.isnan(standard[0]))
        hard = [toy for toy in left if self._solve(measured[:, toy].copy(), iterative[:, toy])]
        return standard, iterative, np.union1d(safeguarded, np.array(hard, np.intp))

    def _solve(self, values: Array, column: Array) -> bool:
        """One toy by the general solver. True if that needed its safeguard."""
        try:
            start = solve.standard(self.covariance, values)
            solution = solve.iterative(self.covariance, start, values)
        except HepblueError:
            return False
        column[:] = _column(solution.blue)
        return solution.algorithm != "plain"
