"""The BLUE of measurements of functions, linearised at one point and tied by constraints."""

from functools import cached_property

import numpy as np
from scipy.linalg import blas

from hepblue.model.functions import Functions
from hepblue.model.parts import Array
from hepblue.model.predictor import Predictor
from hepblue.solver.blue import Blue
from hepblue.solver.rows import Rows

DEPENDENT = 1e-8
"""A singular value of unit rows below this counts as zero."""


def scales(design: Array, gradients: Array, t: Array) -> Array:
    """A natural step for each parameter, so that no test or basis depends on units.

    It changes a measurement by its uncertainty (`design` is in those units), or else a constraint
    by as much as the parameters that have a step do.
    """
    with np.errstate(all="ignore"):
        steps: Array = 1 / np.linalg.norm(design, axis=0)
        while len(gradients) and not (known := np.isfinite(steps)).all():
            moved = np.linalg.norm(gradients[:, known] * steps[known], axis=1)[:, None]
            found = np.where(moved > 0, moved / np.abs(gradients), np.inf).min(axis=0)
            if not np.isfinite(found[~known]).any():
                break
            steps[~known] = found[~known]
    return np.where(np.isfinite(steps) & (steps > 0), steps, np.where(t == 0, 1.0, np.abs(t)))


class Tangent:
    """The constraints near t, as rows of length one in units of `scale`.

    `correction` is the shortest step that meets them, and the columns of `basis` are the steps
    that keep them. `dependent` has a row for each combination of them that restricts nothing.
    """

    def __init__(self, constraints: Functions, t: Array, scale: Array) -> None:
        gradients = constraints.jacobian(t) * scale
        lengths = np.linalg.norm(gradients, axis=1)
        lengths[lengths == 0] = 1
        self.violations: Array = constraints.values(t) / lengths
        if not np.isfinite(self.violations + lengths).all():
            raise np.linalg.LinAlgError
        left, singular, right = np.linalg.svd(gradients / lengths[:, None])
        rank = np.count_nonzero(singular > DEPENDENT)
        along = self.violations @ left[:, :rank] / singular[:rank]
        self.correction: Array = -scale * (along @ right[:rank])
        self.dependent: Array = left[:, rank:].T
        free = right[rank:].T
        free[np.linalg.norm(free, axis=1) < 1e-12] = 0  # the constraints alone fix it
        self.basis: Array = scale[:, None] * free


class Linearised:
    """One Gauss-Newton step from `near`, with the attributes of a `Blue` over all rows.

    Raises LinAlgError where the step is undefined.
    """

    def __init__(self, predictor: Predictor, rows: Rows, near: Array) -> None:
        self.matrix, self._rows, self._predictor = rows.matrix, rows, predictor
        self.design = predictor.measured.jacobian(near)
        design = self.design[rows.kept]
        residual = rows.values[rows.used] - predictor.measured.values(near)[rows.kept]
        if not (np.isfinite(design).all() and np.isfinite(residual).all()):
            raise np.linalg.LinAlgError
        self.scale = scales(
            design / rows.sizes[:, None], predictor.constraints.jacobian(near), near
        )
        basis = np.eye(len(near))
        if len(predictor.constraints):
            tangent = Tangent(predictor.constraints, near, self.scale)
            near, residual = near + tangent.correction, residual - design @ tangent.correction
            basis = tangent.basis
        # Steps that move the rows alike. A very precise sum would otherwise take all the digits.
        upper = np.asarray(np.linalg.qr(design @ basis / rows.sizes[:, None], mode="r"))
        if upper.shape[0] < upper.shape[1] or not upper.diagonal().all():
            raise np.linalg.LinAlgError
        self._basis: Array = blas.dtrsm(1.0, upper, basis, side=1)
        self._blue = Blue(rows.reduced, design @ self._basis, residual, np.zeros(len(upper)))
        self.values: Array = near + self._basis @ self._blue.values
        self.far = bool(np.abs(self._blue.values).max() > 1e3)  # such a step loses digits
        self.chi2, self.ndf = self._blue.chi2, self._blue.ndf

    @property
    def rcond(self) -> float:
        return self._blue.rcond

    @property
    def significance(self) -> float:
        """The largest value or parameter, in units of its uncertainty or its step."""
        rows = self._rows
        measured = np.abs(rows.values[rows.used] / rows.sizes).max()
        return float(max(measured, np.abs(self.values / self.scale).max()))

    @cached_property
    def predictions(self) -> Array:
        return self._predictor.measured.values(self.values)

    @cached_property
    def weights(self) -> Array:
        """How each parameter follows each row. A normalised one cannot move its own integral."""
        weights = self._rows.spread(self._basis @ self._blue.weights)
        for one in self._predictor.normalisations:
            along = weights[:, one.rows] @ self.predictions[one.rows]
            weights[:, one.rows] -= np.outer(along, one.weights)
        return weights

    @cached_property
    def covariance(self) -> Array:
        covariance = self._basis @ self._blue.covariance @ self._basis.T
        return (covariance + covariance.T) / 2

    def propagated(self, slopes: Array) -> Array:
        """The covariance of functions with these derivatives."""
        steps = slopes @ self._basis
        covariance: Array = steps @ self._blue.covariance @ steps.T
        return covariance

    @cached_property
    def uncertainties(self) -> Array:
        return np.sqrt(self.covariance.diagonal())

    @cached_property
    def prediction_variances(self) -> Array:
        design = self.design @ self._basis
        variances: Array = np.maximum((design @ self._blue.covariance * design).sum(axis=1), 0)
        return variances

    @property
    def precision(self) -> Array:
        return self._rows.precision

    @property
    def pulls(self) -> Array:
        """As for a `Blue`, of the values given the fits' pulls. NaN for those pulls themselves."""
        rows, pulls = self._rows, np.full(len(self.matrix), np.nan)
        pulls[rows.measured] = self._blue.standardised(
            rows.values - self.predictions[rows.measured],
            rows.conditional.diagonal(),
            # Rounding in the change of basis must not give a pull to a row that has none.
            self.prediction_variances[rows.measured] * (1 + 1e-9),
        )
        return pulls
