"""Toy experiments at one truth: draw the measurements, and combine them by every method."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from hepblue.errors import HepblueError
from hepblue.kernels import fill_normals
from hepblue.kernels.lanes import LANES
from hepblue.model.parts import Array, Indices
from hepblue.solver import solve
from hepblue.solver.covariance import Covariance
from hepblue.toys.iteration import iterate
from hepblue.toys.preconditioned import Preconditioned
from hepblue.toys.steps import Dense, Diagonal
from hepblue.toys.terms import Terms
from hepblue.toys.truth import AtTruth

RESULTS, PILOT, INTERVAL = range(3)
"""What toys are drawn for. Each purpose has its own random numbers."""

_BLOCK = 256
"""Toys that share a stream of random numbers. To change it changes the result of every seed."""

_FACTORISED = 700
"""Beyond this size of the bordered matrix, LAPACK on one toy is as fast as the kernel on many."""

_PRECONDITIONED = 30
"""From this size on, iterating by matrix products beats exact steps."""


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
    streams = np.empty((-(-stop // _BLOCK) - first, 4, rows * _BLOCK // 4), np.float32)
    fill_normals(streams, seed, first, purpose)
    by_row = np.array(streams.reshape(-1, rows, _BLOCK).swapaxes(0, 1), float, order="C")
    return by_row.reshape(rows, -1)[:, offset : offset + stop - start]


class Experiment:
    """Raises InputError if there is no Gaussian to draw from at this truth.

    `shown` are the tracked quantities that its toys report.
    """

    def __init__(self, covariance: Covariance, truth: Array, likelihood: bool = False) -> None:
        self.covariance, self._likelihood = covariance, likelihood
        self.truth = at = AtTruth(covariance, truth)
        self.shown = at.reported
        self._exact = at.linear and not covariance.varies  # then every method is the control
        self._size = len(at.lower) + len(truth) + 2 * len(at.constraints.values) + len(at.tracked)
        self._dense: Dense | None = None
        self._iterated: Dense | Diagonal | None = None
        self._preconditioned: Preconditioned | None = None
        if not self._exact and Terms.suits(covariance):
            terms = Terms(covariance, at.rows)
            if self._size <= _FACTORISED:
                self._iterated = self._dense = Dense(at, terms)
            if Diagonal.suits(covariance):
                self._iterated = Diagonal(at)
            elif self._size >= _PRECONDITIONED:
                self._preconditioned = Preconditioned(at, terms)

    @property
    def batch(self) -> int:
        """How many toys to do at once: mostly 0.1 s or less, and a bounded memory.

        It depends on the shape of the combination only, since it sets the order of the sums.
        """
        n, m, covariance = len(self.truth.spread), len(self.truth.parameters), self.covariance
        nanoseconds, every = n * n, len(covariance.constant)
        if self._dense is not None:
            nanoseconds += self._size**3 // 4 + 300 * len(covariance.general) * n
        elif not self._exact:
            nanoseconds += 10**6 + every**3
        fitted = self._likelihood and not self._exact
        if fitted:
            evaluation = 200 + 8 * every**2 + every**3 // 10 + 50_000 * m * bool(covariance.general)
            nanoseconds += (2 * m + 20) * evaluation
        least = 1 if self._dense is None or fitted else 8 * LANES  # for the matrix products
        return max(int(2 ** np.clip(np.log2(10**8 / nanoseconds) // 1, 0, 14)), least)

    def toys(self, start: int, stop: int, seed: int, purpose: int = RESULTS) -> Toys:
        """The toys from start to stop. Only their last digits depend on that range."""
        return self.from_normals(_normals(len(self.truth.lower), start, stop, seed, purpose), start)

    def from_normals(self, normals: Array, first: int = 0) -> Toys:
        """The toys of these standard normals: a row per independent value, a column per toy."""
        truth = self.truth
        residuals = truth.spread @ normals
        if len(truth.rows.pulls):
            residuals += truth.pulled
        measured = residuals + truth.measured.values
        standard = iterative = control = truth.control(normals)
        safeguarded = np.empty(0, np.intp)
        with np.errstate(all="ignore"):  # what is undefined becomes NaN, and is counted
            if not self._exact:
                standard = iterative = self._standard(measured, residuals, control)
            if self.covariance.varies:
                iterative, safeguarded = self._iterative(measured, residuals, standard)
            found = {"standard": standard, "iterative": iterative}
            if self._likelihood:
                start = np.where(np.isnan(iterative), standard, iterative)
                found["likelihood"] = (
                    self._fit(measured, start) if self.covariance.varies else start
                )
        found["control"] = control
        if len(self.shown) < len(truth.tracked):
            rows = np.r_[self.shown, len(truth.tracked) + self.shown, -1]
            found = {method: columns[rows] for method, columns in found.items()}
        return Toys(first, measured, found, safeguarded)

    def _columns(self, values: Array, covariances: Array, chi2: Any) -> Array:
        """The tracked quantities, from parameters and their covariance with the toy first."""
        reported = self.covariance.combination.predictor.reported
        slopes = reported.jacobian(values)[:, len(self.covariance.combination.observables) :]
        derived = np.einsum("tqa,tqa->qt", slopes @ covariances, slopes)
        own = np.einsum("taa->at", covariances)
        return np.vstack([self.truth.with_derived(values.T), own, derived, chi2])

    def _column(self, solution: solve.Solution) -> Array:
        blue = solution.blue
        return self._columns(blue.values[None], blue.covariance[None], blue.chi2)[:, 0]

    def _fit(self, measured: Array, start: Array) -> Array:
        from hepblue.diagnostics.gaussian import maximise

        truth = self.truth
        t = start[: len(truth.parameters)].T
        fit = maximise(self.covariance, truth.all_rows(measured), t, truth.blue.covariance)
        return self._columns(fit.values, fit.covariance, fit.chi2)

    def _standard(self, measured: Array, residuals: Array, control: Array) -> Array:
        truth = self.truth
        if self._dense is None:
            found = np.full_like(control, np.nan)
        elif truth.linear:
            return self._dense.at(None, residuals, measured)
        else:
            near = np.repeat(truth.tracked[:, None], len(control.T), axis=1)
            if self._preconditioned is not None:
                closer = self._preconditioned.near(residuals, measured)
                near = np.where(np.isnan(closer[0]), near, closer)
            found, bracketed = iterate(self._dense.step(residuals, measured), control, truth, near)
            found[:, bracketed] = np.nan  # that may be a maximum of chi2
        left = np.flatnonzero(np.isnan(found[-1]))
        for toy, values in zip(left, truth.all_rows(measured[:, left]), strict=True):
            with suppress(HepblueError):
                found[:, toy] = self._column(
                    solve.standard(self.covariance, values, truth.parameters)
                )
        return found

    def _iterative(
        self, measured: Array, residuals: Array, standard: Array
    ) -> tuple[Array, Indices]:
        """The results, and the toys that needed a safeguard. The solver decides the hard ones."""
        truth = self.truth
        near = None if self._preconditioned is None else self._preconditioned.near(residuals)
        if self._iterated is None:
            found, safeguarded = np.full_like(standard, np.nan), np.empty(0, np.intp)
        else:
            found, safeguarded = iterate(self._iterated.step(residuals), standard, truth, near)
        left = np.flatnonzero(np.isnan(found[-1]) & ~np.isnan(standard[-1]))
        for toy, values in zip(left, truth.all_rows(measured[:, left]), strict=True):
            with suppress(HepblueError):
                if self._iterated is None and near is not None and not np.isnan(near[0, toy]):
                    history = [near[: len(truth.parameters), toy]]
                    start = solve.Solution(truth.blue, None, "direct", history)
                else:
                    start = solve.standard(self.covariance, values, truth.parameters)
                solution = solve.iterative(self.covariance, start, values)
                found[:, toy] = self._column(solution)
                if solution.algorithm != "plain":
                    safeguarded = np.append(safeguarded, toy)
        return found, np.sort(safeguarded)
