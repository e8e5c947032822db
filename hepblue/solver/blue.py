"""The BLUE algebra, for one covariance matrix.

With C = L L', the design matrix U and A = L^-1 U, the estimate minimises |L^-1 x - A t|. Cholesky
factors are invariant under a change of units, so no scaling is needed to keep them accurate.
LAPACK is called directly: for usual sizes, scipy's checking wrappers take longer than the algebra.
"""

from contextlib import AbstractContextManager, nullcontext
from functools import cache, cached_property
from typing import Any

import numpy as np
from scipy.linalg import blas, lapack

from hepblue.model.parts import Array

SINGULAR = 1e-12
"""The reciprocal condition number, of the correlation matrix, below which a solve is refused."""


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def one_thread(measurements: int) -> AbstractContextManager[Any]:
    """Keep BLAS on one thread for matrices of middling size.

    NumPy and SciPy each bring a pool of spinning threads. On a busy machine, alternating between
    them makes a solve ten times slower; smaller matrices are not threaded anyway.
    """
    if 32 < measurements <= 2000:
        limited: AbstractContextManager[Any] = _thread_pools().limit(limits=1, user_api="blas")
        return limited
    return nullcontext()


class Blue:
    """The BLUE of `values` with a covariance. Raises LinAlgError unless it is positive definite.

    The estimate is found as a correction to `near`, which keeps the digits of a precise value.
    """

    def __init__(self, matrix: Array, design: Array, values: Array, near: Array) -> None:
        self.matrix, self.design, self._measured = matrix, design, values
        self.ndf: int = design.shape[0] - design.shape[1]
        self._lower, failed = lapack.dpotrf(matrix.T, lower=1)
        if failed:
            raise np.linalg.LinAlgError
        self._whitened = blas.dtrsm(1.0, self._lower, design, lower=1)
        information = blas.dsyrk(1.0, self._whitened, trans=1)
        self._information, failed = lapack.dpotrf(information, overwrite_a=1)
        if failed:
            raise np.linalg.LinAlgError
        self._residual = blas.dtrsv(self._lower, values - design @ near, lower=1)
        self._step = lapack.dpotrs(self._information, self._residual @ self._whitened)[0]
        self.values: Array = near + self._step

    @cached_property
    def rcond(self) -> float:
        """An estimate of the reciprocal condition number of the correlation matrix."""
        sizes = np.sqrt(self.matrix.diagonal())
        norm = (np.abs(self.matrix) @ (1 / sizes) / sizes).max()
        return float(lapack.dpocon(self._lower / sizes[:, None], norm, uplo="L")[0])

    @cached_property
    def _whitened_weights(self) -> Array:
        solved: Array = lapack.dpotrs(self._information, self._whitened.T)[0]
        return solved

    @cached_property
    def weights(self) -> Array:
        """A row per observable, a column per measurement."""
        weights: Array = blas.dtrsm(1.0, self._lower, self._whitened_weights, side=1, lower=1)
        return weights

    @cached_property
    def covariance(self) -> Array:
        """The covariance of the estimates, W C W'."""
        return self._whitened_weights @ self._whitened_weights.T

    def propagated(self, slopes: Array) -> Array:
        """The covariance of functions with these derivatives."""
        whitened = slopes @ self._whitened_weights
        return whitened @ whitened.T

    @cached_property
    def uncertainties(self) -> Array:
        return np.sqrt(self.covariance.diagonal())

    @property
    def chi2(self) -> float:
        residual = self._residual - self._whitened @ self._step
        return float(residual @ residual)

    @property
    def scale(self) -> Array:
        """A natural step for each estimate, never zero."""
        return self.uncertainties

    @property
    def predictions(self) -> Array:
        return self.design @ self.values

    @cached_property
    def precision(self) -> Array:
        """The inverse of the covariance."""
        whitening: Array = lapack.dtrtri(self._lower, lower=1)[0]
        return whitening.T @ whitening

    @property
    def prediction_variances(self) -> Array:
        """Where each row measures one observable."""
        return self.design @ self.covariance.diagonal()

    @property
    def pulls(self) -> Array:
        """(x_i - t) / sqrt(C_ii - var t)."""
        residuals = self._measured - self.predictions
        return self.standardised(residuals, self.matrix.diagonal(), self.prediction_variances)

    def standardised(self, residuals: Array, variances: Array, fitted: Array) -> Array:
        """A measurement that alone fixes its prediction has no residual, and so no pull."""
        spread = variances - fitted
        spread[spread <= variances * max(1e-13, 1e-15 / self.rcond)] = np.nan
        pulls: Array = residuals / np.sqrt(spread)
        return pulls
