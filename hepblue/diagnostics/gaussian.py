"""The Gaussian likelihood with a value-dependent covariance, maximised for many data sets at once.

With r = x - f(t), the objective is -2 ln L = r' C(t)^-1 r + ln det C(t), up to a constant. It runs
over the independent measured values, given the pulls of the fits.
Arrays have a row per data set, or per point of a profile.
"""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import lapack

from hepblue.diagnostics.arguments import running
from hepblue.errors import InputError
from hepblue.model.parts import Array
from hepblue.solver.covariance import Covariance

_STEPS, _ONE_BY_ONE = 300, 40
_STACK = 2**20
"""Numbers in one stack of covariance matrices."""
_CONVERGED, _ACCEPTED = 1e-15, 1e-7
"""Squared distances to the minimum, in uncertainties: the aim, and the most that passes."""


class Point(NamedTuple):
    """-2 ln L, its gradient along the constraints and its chi2 term, at t. NaN where undefined.

    `slope` is its derivative by the value at which a quantity is held.
    """

    t: Array
    objective: Array
    gradient: Array
    chi2: Array
    slope: Array


class Fit(NamedTuple):
    """The maxima, the covariances from the curvature there, and chi2. NaN where a fit failed."""

    values: Array
    covariance: Array
    chi2: Array


def _inverted_large(matrix: Array) -> tuple[Array, float]:
    lower, failed = lapack.dpotrf(matrix.T, lower=1)
    if failed or not np.isfinite(log_det := 2 * np.log(lower.diagonal()).sum()):
        return np.full_like(matrix, np.nan), np.nan
    half = lapack.dpotri(lower, lower=1, overwrite_c=1)[0]
    half.flat[:: len(half) + 1] /= 2
    return half + half.T, log_det


def _inverted(matrices: Array) -> tuple[Array, Array]:
    """The inverse and ln det of each matrix, or NaN for one that is not positive definite."""
    if matrices.shape[-1] >= _ONE_BY_ONE:
        inverses, log_dets = zip(*map(_inverted_large, matrices), strict=True)
        return np.array(inverses), np.array(log_dets)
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
    """`spread` is a rough covariance of the parameters, which meets the constraints at `near`.

    `held` is the index of a quantity that is kept at a target, as a further constraint.
    """

    def __init__(
        self, covariance: Covariance, near: Array, spread: Array, held: int | None = None
    ) -> None:
        self._covariance, self._held, self._spread = covariance, held, spread
        self._layout = layout = covariance.combination.layout
        self._rows = np.setdiff1d(layout.measured, covariance.redundant)
        sizes = np.sqrt(spread.diagonal())
        self._scale = np.where(sizes > 0, sizes, np.where(near == 0, 1.0, 1e-3 * np.abs(near)))
        free = layout.plain or not len(covariance.combination.predictor.constraints)
        self._normals = np.zeros((0, len(near)))
        if not free or held is not None:
            slopes = self._constraints(near[None], np.zeros(1))[1][0]
            self._normals = slopes * self._scale**2
            if held is not None:  # the step that raises the objective least
                self._normals[-1] = spread @ slopes[-1]
        if len(layout.pulls):
            solver = covariance.pull_solver(covariance.at(None))
            self._pull_precision = solver(np.eye(len(layout.pulls)))

    def _constraints(self, t: Array, targets: Array) -> tuple[Array, Array]:
        predictor = self._covariance.combination.predictor
        values, slopes = predictor.constraints.values(t), predictor.constraints.jacobian(t)
        if self._held is None:
            return values, slopes
        held = predictor.reported.values(t)[:, self._held] - targets
        along = predictor.reported.jacobian(t)[:, [self._held]]
        return np.column_stack([values, held]), np.concatenate([slopes, along], axis=1)

    def _constrained(self, t: Array, targets: Array) -> tuple[Array, Array, Array]:
        """t moved along the normals onto the constraints, their slopes G, and (G N')^-1."""
        for _ in range(30):
            values, slopes = self._constraints(t, targets)
            crossing = slopes @ self._normals.T
            lost = ~np.isfinite(np.linalg.slogdet(crossing)[1])
            crossing[lost], values[lost] = np.eye(len(self._normals)), np.nan
            inverse = np.asarray(np.linalg.inv(crossing), float)
            move = _times(inverse, values) @ self._normals
            t = t - move
            if not (
                far := (np.abs(move) > 1e-9 * self._scale + 8 * np.spacing(np.abs(t))).any(axis=1)
            ).any():
                break
        t[far] = np.nan
        return t, slopes, inverse

    def _matrices(self, points: Array) -> Array:
        """The sums over the sources, before any projection."""
        if not self._covariance.general:
            return self._covariance.summed(points)
        matrices = np.full(points.shape + points.shape[-1:], np.nan)
        for row in np.flatnonzero(np.isfinite(points).all(axis=1)):
            with suppress(InputError, ArithmeticError, ValueError):  # outside a rule's domain
                matrices[row] = self._covariance.summed(points[row])
        return matrices

    def _by_parameter(self, t: Array, slopes: Array) -> Array:
        """Derivatives by the predictions, as those by the parameters."""
        if self._layout.plain:
            return slopes @ self._layout.design
        jacobian = self._covariance.combination.predictor.measured.jacobian(t)
        found: Array = np.einsum("ti,tia->ta", slopes, jacobian)
        return found

    def _slopes(self, t: Array, p: Array, kernel: Array, summed: Array, slopes: Array) -> Array:
        """tr(kernel dC/dt), added to `slopes` by the predictions."""
        covariance = self._covariance
        if covariance.normalisations:  # C = J S J', with J = 1 - p w'
            projection = covariance.projected(np.tile(np.eye(p.shape[1]), (len(p), 1, 1)), p)
            kernel = kernel @ projection
            for one in covariance.normalisations:
                along = _times(kernel[:, one.rows], summed[:, :, one.rows] @ one.weights)
                slopes[:, one.rows] -= 2 * along
            kernel = projection.swapaxes(1, 2) @ kernel
        if covariance.general:
            found = self._by_parameter(t, slopes)
            for a, step in enumerate(np.diag(1e-4 * self._scale)):
                up, down = (self._matrices(covariance.points(t + s)) for s in (step, -step))
                width = ((t + step) - (t - step))[:, a]
                found[:, a] += np.einsum("tij,tij->t", kernel, up - down) / width
            return found
        if covariance.relative is not None:
            slopes += 2 * _times(kernel * covariance.relative, p)
        if covariance.poisson is not None:
            root = np.sqrt(np.abs(p))
            slopes += _times(kernel * covariance.poisson, root) * np.sign(p) / (root + (p == 0))
        return self._by_parameter(t, slopes)

    def _terms(self, matrices: Array, residuals: Array) -> tuple[Array, Array, Array, Array]:
        """chi2 and ln det, and over all rows C^-1 r and the part of C^-1 that is not the pulls'."""
        rows, pulls, count = self._rows, self._layout.pulls, residuals.shape[1]
        if len(rows) == count:
            inverse, log_det = _inverted(matrices)
            z = _times(inverse, residuals)
            return _dot(z, residuals), log_det, z, inverse
        mapping, z = np.tile(np.eye(count)[rows], (len(matrices), 1, 1)), np.zeros_like(residuals)
        if len(pulls):
            mapping[:, :, pulls] = -matrices[:, rows][:, :, pulls] @ self._pull_precision
            z[:, pulls] = residuals[:, pulls] @ self._pull_precision
        inverse, log_det = _inverted(mapping @ matrices[:, :, rows])
        given = _times(mapping, residuals)
        scaled, back = _times(inverse, given), mapping.swapaxes(1, 2)
        return _dot(scaled, given), log_det, z + _times(back, scaled), back @ inverse @ mapping

    def at(self, t: Array, x: Array, targets: Array) -> Point:
        """For parameters t, which are first moved onto the constraints, and measurements x."""
        size = max(1, _STACK // x.shape[1] ** 2)
        if len(t) > size:
            chunks = (slice(i, i + size) for i in range(0, len(t), size))
            parts = [self.at(t[chunk], x[chunk], targets[chunk]) for chunk in chunks]
            return Point(*map(np.concatenate, zip(*parts, strict=True)))
        covariance, slope = self._covariance, np.zeros(len(t))
        with np.errstate(all="ignore"):
            if len(self._normals):
                t, slopes, crossing = self._constrained(t, targets)
            p = covariance.points(t)
            matrices = summed = self._matrices(p)
            if covariance.normalisations:
                matrices = covariance.projected(covariance.projected(summed, p).swapaxes(1, 2), p)
            chi2, log_det, z, kernel = self._terms(matrices, x - p)
            kernel -= z[:, :, None] * z[:, None]
            gradient = self._slopes(t, p, kernel, summed, -2 * z)
            if len(self._normals):
                multipliers = _times(crossing.swapaxes(1, 2), gradient @ self._normals.T)
                gradient -= _times(slopes.swapaxes(1, 2), multipliers)
                slope = multipliers[:, -1]
        return Point(t.copy(), chi2 + log_det, gradient, chi2, slope)

    def minimise(self, t: Array, x: Array, targets: Array | None = None) -> Point:
        """BFGS with backtracking, from t."""
        targets, spread = np.zeros(len(t)) if targets is None else targets, self._spread
        if self._held is not None:
            along = self._normals[-1]
            slopes = self._constraints(t[:1], targets[:1])[1][0, -1]
            spread = spread - np.outer(along, along) / (slopes @ along)
        metric, here = np.tile(spread / 2, (len(t), 1, 1)), self.at(t, x, targets)
        t, length, rows = here.t, np.ones(len(t)), np.arange(len(t))
        for _ in range(_STEPS):
            step = -_times(metric[rows], here.gradient[rows]) * length[rows, None]
            fall = -_dot(step, here.gradient[rows])
            going = (fall > _CONVERGED) & (t[rows] + step != t[rows]).any(axis=1)
            rows, step, fall = rows[going], step[going], fall[going]
            if not len(rows):
                break
            there = self.at(t[rows] + step, x[rows], targets[rows])
            rounding = 1e-13 * (1 + np.abs(here.objective[rows]))
            better = there.objective <= here.objective[rows] - 1e-4 * fall + rounding
            better &= np.isfinite(there.gradient).all(axis=1)
            moved = rows[better]
            length[rows] = np.where(better, 1, length[rows] / 3)
            change = there.gradient[better] - here.gradient[moved]
            metric[moved] = _updated(metric[moved], step[better], change)
            for old, new in zip(here, there, strict=True):
                old[moved] = new[better]
        resolution = (np.spacing(t) / self._scale).max(axis=1) * 8
        left = _dot(_times(metric, here.gradient), here.gradient)
        for array in here:
            array[~(left <= _ACCEPTED + resolution**2)] = np.nan
        return here

    def curvature(self, t: Array, x: Array) -> Array:
        """The covariance that the second derivatives at a maximum t imply."""
        steps, targets = np.diag(self._scale), np.zeros(len(t))
        if len(self._normals):  # along the constraints
            lengths, vectors = np.linalg.eigh(self._spread / np.outer(*[self._scale] * 2))
            kept = slice(len(self._normals), None)
            steps = (vectors[:, kept] * np.sqrt(lengths[kept])).T * self._scale
        hessian, moves = np.empty((len(t), *[len(steps)] * 2)), np.empty((len(t), *steps.shape))
        for a, step in enumerate(running().counted(1e-4 * steps) if len(t) == 1 else 1e-4 * steps):
            up, down = self.at(t + step, x, targets), self.at(t - step, x, targets)
            hessian[:, a], moves[:, a] = (up.gradient - down.gradient) @ steps.T, up.t - down.t
        # The steps that were taken, where rounding or the constraints changed them.
        taken = moves / self._scale @ np.linalg.pinv(steps / self._scale)
        lengths = np.einsum("taa->ta", taken)[:, :, None]
        hessian, moves = hessian / lengths, moves / lengths
        inverse = _inverted((hessian + hessian.swapaxes(1, 2)) / 4)[0]
        covariance: Array = moves.swapaxes(1, 2) @ inverse @ moves
        return covariance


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
    likelihood = Likelihood(covariance, np.nanmedian(start, axis=0), spread)
    with np.errstate(all="ignore"):
        point = likelihood.minimise(start, values)
        t, curved = point.t, likelihood.curvature(point.t, values)
    failed = np.isnan(curved[:, 0, 0])
    t[failed] = point.chi2[failed] = np.nan
    return Fit(t, curved, point.chi2)
