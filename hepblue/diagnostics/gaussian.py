"""The Gaussian likelihood with a value-dependent covariance, maximised for many data sets at once.

With r = x - U t, the objective is -2 ln L = r' C(t)^-1 r + ln det C(t), up to a constant.
Arrays have a row per data set, or per point of a profile.
"""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from hepblue.errors import InputError
from hepblue.model.parts import Array
from hepblue.solver.covariance import Covariance

_STEPS = 300
_STACK = 2**20
"""Numbers in one stack of covariance matrices."""
_CONVERGED, _ACCEPTED = 1e-15, 1e-7
"""Squared distances to the minimum, in uncertainties: the aim, and the most that passes."""


class Point(NamedTuple):
    """-2 ln L, its gradient and its chi2 term. NaN where the covariance is not valid."""

    objective: Array
    gradient: Array
    chi2: Array


class Fit(NamedTuple):
    """The maxima, the covariances from the curvature there, and chi2. NaN where a fit failed."""

    values: Array
    covariance: Array
    chi2: Array


def _inverted(matrices: Array) -> tuple[Array, Array]:
    """The inverse and ln det of each matrix, or NaN for one that is not positive definite."""
    identity = np.eye(matrices.shape[-1])
    inverse: Any
    valid: Any = np.isfinite(matrices).all(axis=(1, 2))
    if not valid.all():
        matrices = np.where(valid[:, None, None], matrices, identity)
    try:
        lower = np.linalg.cholesky(matrices)
        inverse = np.linalg.inv(matrices)
    except np.linalg.LinAlgError:  # NumPy does not say which
        sizes = np.sqrt(np.abs(np.einsum("tii->ti", matrices))) + 1e-150
        valid &= np.linalg.eigvalsh(matrices / sizes[:, None] / sizes[..., None])[:, 0] > 1e-13
        matrices = np.where(valid[:, None, None], matrices, identity)
        lower, inverse = np.linalg.cholesky(matrices), np.linalg.inv(matrices)
    inverse[~valid] = np.nan
    return inverse, np.where(valid, 2 * np.log(np.einsum("tii->ti", lower)).sum(axis=1), np.nan)


def _times(matrices: Array, vectors: Array) -> Array:
    products: Array = np.einsum("tij,tj->ti", matrices, vectors)
    return products


def _dot(first: Array, second: Array) -> Array:
    products: Array = np.einsum("ti,ti->t", first, second)
    return products


class Likelihood:
    """`scale` is the rough uncertainty of each observable, which sets the size of small steps."""

    def __init__(self, covariance: Covariance, scale: Array) -> None:
        self._covariance, self._scale = covariance, scale
        self._layout = covariance.combination.layout

    def _matrices(self, t: Array) -> Array:
        points = t[:, self._layout.observable]
        if not self._covariance.general:
            return self._covariance.at(points)
        matrices = np.full(points.shape + points.shape[-1:], np.nan)
        for row in np.flatnonzero(np.isfinite(t).all(axis=1)):
            with suppress(InputError, ArithmeticError, ValueError):  # outside a rule's domain
                matrices[row] = self._covariance.at(points[row])
        return matrices

    def _slopes(self, t: Array, kernel: Array) -> Array:
        """tr(kernel dC/dt) for each observable."""
        covariance = self._covariance
        if covariance.general:
            slopes = np.empty_like(t)
            for a, step in enumerate(np.diag(1e-4 * self._scale)):
                change = self._matrices(t + step) - self._matrices(t - step)
                width = ((t + step) - (t - step))[:, a]
                slopes[:, a] = np.einsum("tij,tij->t", kernel, change) / width
            return slopes
        p = t[:, self._layout.observable]
        slopes = np.zeros_like(p)
        if covariance.relative is not None:
            slopes += 2 * _times(kernel * covariance.relative, p)
        if covariance.poisson is not None:
            root = np.sqrt(np.abs(p))
            slopes += _times(kernel * covariance.poisson, root) * np.sign(p) / (root + (p == 0))
        return slopes @ self._layout.design

    def at(self, t: Array, x: Array) -> Point:
        """For values t of the observables, and measurements x."""
        size = max(1, _STACK // x.shape[1] ** 2)
        if len(t) > size:
            parts = [self.at(t[i : i + size], x[i : i + size]) for i in range(0, len(t), size)]
            return Point(*map(np.concatenate, zip(*parts, strict=True)))
        with np.errstate(all="ignore"):
            inverse, log_det = _inverted(self._matrices(t))
            residual = x - t[:, self._layout.observable]
            z = _times(inverse, residual)
            chi2 = _dot(z, residual)
            slopes = self._slopes(t, inverse - z[:, :, None] * z[:, None])
            return Point(chi2 + log_det, slopes - 2 * z @ self._layout.design, chi2)

    def minimise(self, t: Array, x: Array, spread: Array) -> tuple[Array, Point]:
        """BFGS with backtracking, from t. `spread` is a first guess of each row's covariance.

        An observable stays fixed if its row and column of `spread` are zero.
        """
        t, metric, here = t.copy(), spread / 2, self.at(t, x)
        length, rows = np.ones(len(t)), np.arange(len(t))
        for _ in range(_STEPS):
            step = -_times(metric[rows], here.gradient[rows]) * length[rows, None]
            fall = -_dot(step, here.gradient[rows])
            going = (fall > _CONVERGED) & (t[rows] + step != t[rows]).any(axis=1)
            rows, step, fall = rows[going], step[going], fall[going]
            if not len(rows):
                break
            there = self.at(t[rows] + step, x[rows])
            rounding = 1e-13 * (1 + np.abs(here.objective[rows]))
            better = there.objective <= here.objective[rows] - 1e-4 * fall + rounding
            better &= np.isfinite(there.gradient).all(axis=1)
            moved = rows[better]
            length[rows] = np.where(better, 1, length[rows] / 3)
            change = there.gradient[better] - here.gradient[moved]
            metric[moved] = _updated(metric[moved], step[better], change)
            t[moved] += step[better]
            for old, new in zip(here, there, strict=True):
                old[moved] = new[better]
        resolution = (np.spacing(t) / self._scale).max(axis=1) * 8
        left = _dot(_times(metric, here.gradient), here.gradient)
        for array in (t, *here):
            array[~(left <= _ACCEPTED + resolution**2)] = np.nan
        return t, here

    def curvature(self, t: Array, x: Array) -> Array:
        """The covariance that the second derivatives at t imply."""
        hessian = np.empty(t.shape + t.shape[-1:])
        for a, step in enumerate(np.diag(1e-4 * self._scale)):
            change = self.at(t + step, x).gradient - self.at(t - step, x).gradient
            hessian[:, a] = change / ((t + step) - (t - step))[:, a, None]
        return _inverted((hessian + hessian.swapaxes(1, 2)) / 4)[0]


def _updated(metric: Array, step: Array, change: Array) -> Array:
    """The BFGS update of an inverse Hessian. Without positive curvature, longer steps instead."""
    bend = _dot(step, change)
    convex = bend > 0
    scaled = step / np.where(convex, bend, 1)[:, None]
    image = _times(metric, change)
    cross = scaled[:, :, None] * image[:, None]
    square = (scaled * (bend + _dot(change, image))[:, None])[:, :, None] * scaled[:, None]
    return np.where(
        convex[:, None, None], metric - cross - cross.swapaxes(1, 2) + square, 2 * metric
    )


def maximise(covariance: Covariance, values: Array, start: Array, spread: Array) -> Fit:
    """The maximum that is reached from `start`, for each row of measured `values`.

    `start` has a row of observables for each data set, best a BLUE of it. `spread` is one rough
    covariance of the observables for all of them.
    """
    likelihood = Likelihood(covariance, np.sqrt(spread.diagonal()))
    with np.errstate(all="ignore"):
        t, point = likelihood.minimise(start, values, np.tile(spread, (len(values), 1, 1)))
        curved = likelihood.curvature(t, values)
    failed = np.isnan(curved[:, 0, 0])
    t[failed] = point.chi2[failed] = np.nan
    return Fit(t, curved, point.chi2)
