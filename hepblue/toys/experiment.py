"""Toy experiments at one truth: draw the measurements, and combine them by every method."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import solve_triangular

from hepblue.errors import HepblueError
from hepblue.kernels import fill_normals
from hepblue.kernels.lanes import LANES
from hepblue.model.parts import Array, Indices
from hepblue.solver import solve
from hepblue.solver.blue import Blue
from hepblue.solver.covariance import Covariance
from hepblue.toys.iteration import iterate
from hepblue.toys.preconditioned import Preconditioned
from hepblue.toys.steps import Dense, Diagonal
from hepblue.toys.terms import Terms

RESULTS, PILOT, INTERVAL = range(3)
"""What toys are drawn for. Each purpose has its own random numbers."""

_BLOCK = 256
"""Toys that share a stream of random numbers. To change it changes the result of every seed."""

_FACTORISED = 160
"""Beyond this many measurements, LAPACK on one toy is as fast as the kernel on many."""

_PRECONDITIONED = 30
"""From this many measurements plus twice the observables, matrix products beat exact steps."""


@dataclass(frozen=True)
class Toys:
    """A column per toy. A method's rows are the estimates, their variances and chi2, or NaN."""

    first: int
    measured: Array
    found: dict[str, Array]
    safeguarded: Indices

    def part(self, start: int, stop: int) -> "Toys":
        low, high = start - self.first, stop - self.first
        found = {method: rows[:, low:high] for method, rows in self.found.items()}
        inside = self.safeguarded[(self.safeguarded >= low) & (self.safeguarded < high)]
        return Toys(start, self.measured[:, low:high], found, inside - low)


def _normals(rows: int, start: int, stop: int, seed: int, purpose: int) -> Array:
    """A column for each toy from start to stop. A toy's do not depend on that range."""
    first, offset = divmod(start, _BLOCK)
    streams = np.empty((-(-stop // _BLOCK) - first, rows * _BLOCK), np.float32)
    fill_normals(streams, seed, first, purpose)
    by_row = np.array(streams.reshape(-1, rows, _BLOCK).swapaxes(0, 1), float, order="C")
    return by_row.reshape(rows, -1)[:, offset : offset + stop - start]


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
        (n,), (m,) = self._means.shape, self.truth.shape
        self._unexplained = np.linalg.qr(self._weights.T, "complete")[0][:, m:].T.copy()
        self._dense: Dense | None = None
        self._iterated: Dense | Diagonal | None = None
        self._preconditioned: Preconditioned | None = None
        if covariance.varies and Terms.suits(covariance):
            terms, observable = Terms(covariance), covariance.combination.layout.observable
            if n <= _FACTORISED:
                self._iterated = self._dense = Dense(terms, observable, self.truth)
            if Diagonal.suits(covariance):
                self._iterated = Diagonal(covariance, self.truth, control.matrix)
            elif n + 2 * m >= _PRECONDITIONED:
                free = solve_triangular(self._lower, self._unexplained.T, trans=1, lower=True).T
                self._preconditioned = Preconditioned(
                    terms, observable, self.truth, control.weights, free, self.uncertainties
                )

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
        least = 1 if self._dense is None or self._likelihood else 8 * LANES  # to fill the lanes
        return max(int(2 ** np.clip(np.log2(10**8 / nanoseconds) // 1, 0, 14)), least)

    def toys(self, start: int, stop: int, seed: int, purpose: int = RESULTS) -> Toys:
        """The toys from start to stop. Only their last digits depend on that range."""
        return self.from_normals(_normals(len(self._means), start, stop, seed, purpose), start)

    def from_normals(self, normals: Array, first: int = 0) -> Toys:
        """The toys of these standard normals: a row per measurement, a column per toy."""
        residuals = self._lower @ normals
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
        count, m = normals.shape[1], len(self.truth)
        found = np.empty((2 * m + 1, count))
        found[:m] = self._weights @ normals + self.truth[:, None]
        found[m:-1] = self._spread.diagonal()[:, None]
        unexplained = self._unexplained @ normals
        np.einsum("it,it->t", unexplained, unexplained, out=found[-1])
        return found

    def _combine(self, measured: Array, residuals: Array) -> tuple[Array, Array, Indices]:
        if self._dense is not None:
            standard = self._dense.at(measured, residuals)
        else:
            standard = np.full((2 * len(self.truth) + 1, measured.shape[1]), np.nan)
        near = None
        if self._preconditioned is not None:
            near = self._preconditioned.near(residuals, self._tolerance)
        starts = {}
        for toy in range(measured.shape[1] if self._dense is None else 0):
            with suppress(HepblueError):
                starts[toy] = solve.standard(self.covariance, measured[:, toy].copy())
                standard[:, toy] = _column(starts[toy].blue)
        if self._iterated is None:
            iterative, safeguarded = np.full_like(standard, np.nan), np.empty(0, np.intp)
        else:
            step = self._iterated.step(residuals)
            iterative, safeguarded = iterate(step, standard, self._tolerance, near)
        hard = []
        for toy in np.flatnonzero(np.isnan(iterative[0]) & ~np.isnan(standard[0])).tolist():
            values = measured[:, toy].copy()
            with suppress(HepblueError):
                start = starts.get(toy) or solve.standard(self.covariance, values)
                if toy in starts and near is not None and not np.isnan(near[0, toy]):
                    start = replace(start, history=[near[:, toy]])
                solution = solve.iterative(self.covariance, start, values)
                iterative[:, toy] = _column(solution.blue)
                hard += [toy] * (solution.algorithm != "plain")
        return standard, iterative, np.union1d(safeguarded, np.array(hard, np.intp))
