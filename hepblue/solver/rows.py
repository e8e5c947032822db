"""The independent measured values of a combination, given what its fits' pulls say.

A pull measures zero, so it only tells how the sources moved. Conditioning on the pulls a leaves
the values x - B a with the covariance C_xx - B C_ax, where B = C_xa C_aa^-1. Their chi2 is that of
the joint fit, less that of a fit with a parameter for each value.
"""

from functools import cached_property

import numpy as np
from scipy.linalg import blas, lapack

from hepblue.model.parts import Array
from hepblue.solver.covariance import Covariance


class Rows:
    """`values` and `conditional` run over the measured rows, of which the solver uses `used`.

    `matrix` is the covariance of all rows. Raises LinAlgError unless it is a valid one.
    """

    def __init__(self, covariance: Covariance, matrix: Array, values: Array) -> None:
        layout = covariance.combination.layout
        self.matrix, self.measured, self.pulls = matrix, layout.measured, layout.pulls
        self.used = np.flatnonzero(~np.isin(self.measured, covariance.redundant))
        self.values: Array = values[self.measured]
        self.conditional: Array = matrix[np.ix_(self.measured, self.measured)]
        self.regression = np.zeros((len(self.measured), 0))
        if len(self.pulls):
            self._solve = covariance.pull_solver(matrix)
            cross = matrix[np.ix_(self.pulls, self.measured)]
            self.regression = self._solve(cross).T
            self.values = self.values - self.regression @ values[self.pulls]
            self.conditional -= self.regression @ cross
        self.reduced: Array = self.conditional[np.ix_(self.used, self.used)]
        self._lower, failed = lapack.dpotrf(self.reduced.T, lower=1)
        if failed or not np.isfinite(self._lower).all() or covariance.projected_away(matrix).any():
            raise np.linalg.LinAlgError
        self.kept = self.measured[self.used]
        self.sizes: Array = np.sqrt(self.reduced.diagonal())

    def misfit(self, predictions: Array) -> float:
        """The chi2 of predictions for all rows; infinite where one is undefined."""
        residual = blas.dtrsv(self._lower, self.values[self.used] - predictions[self.kept], lower=1)
        with np.errstate(all="ignore"):
            return float(np.nan_to_num(residual @ residual, nan=np.inf, posinf=np.inf))

    def spread(self, weights: Array) -> Array:
        """Weights on the values that are used, as weights on all rows."""
        full = np.zeros((len(weights), len(self.matrix)))
        full[:, self.kept] = weights
        full[:, self.pulls] = -weights @ self.regression[self.used]
        return full

    @cached_property
    def precision(self) -> Array:
        """The inverse of the covariance, with zeros for the redundant rows."""
        whitened = self.spread(lapack.dtrtri(self._lower, lower=1)[0])
        precision: Array = whitened.T @ whitened
        if len(self.pulls):
            precision[np.ix_(self.pulls, self.pulls)] += self._solve(np.eye(len(self.pulls)))
        return precision
