"""Combine, and gather everything that a result reports."""

from dataclasses import replace

import numpy as np
from scipy.special import chdtrc

from hepblue.errors import InputError, unknown
from hepblue.model import Combination
from hepblue.model.parts import frozen
from hepblue.result import METHODS, Method, Result
from hepblue.solver import conditioning, remarks, solve
from hepblue.solver.blue import one_thread
from hepblue.solver.covariance import Covariance
from hepblue.solver.other_roots import other_fixed_points


def combine(
    combination: Combination, *, method: Method = "iterative", blind: bool = False
) -> Result:
    """Combine the measurements with the iterative or the standard BLUE.

    With `blind`, the result holds NaN for the combined values and the pulls, and no history.
    Raises CovarianceError for an unusable covariance, and ConvergenceError without a fixed point.
    """
    if method not in METHODS:
        raise InputError(unknown("method", method, METHODS))
    with one_thread(len(combination.measurements)), solve.concealed(blind):
        return _combine(combination, method, blind)


def _combine(combination: Combination, method: Method, blind: bool) -> Result:
    covariance = Covariance(combination)
    conditioning.check_not_normalised(covariance)
    start = solve.standard(covariance)
    indefinite = conditioning.indefinite_sources(covariance, None)
    standard = _result(covariance, start, "standard", indefinite, blind)
    if method == "standard":
        return standard
    if not covariance.varies:
        return replace(standard, method=method, _standard=standard)
    solution = solve.iterative(covariance, start)
    if any(callable(source.correlation) for source in combination.sources):
        indefinite = conditioning.indefinite_sources(covariance, solution.points)
    result = _result(covariance, solution, method, indefinite, blind, standard)
    if len(combination.observables) == 1 and (others := other_fixed_points(covariance, solution)):
        warning = remarks.several_fixed_points(None if blind else others)
        return replace(result, warnings=(*result.warnings, warning))
    return result


def _result(
    covariance: Covariance,
    solution: solve.Solution,
    method: Method,
    indefinite: list[str],
    blind: bool,
    standard: Result | None = None,
) -> Result:
    combination, blue = covariance.combination, solution.blue
    observable = combination.layout.observable
    ndf = len(observable) - len(blue.values)
    chi2 = blue.chi2 if ndf else 0.0
    p_value = float(chdtrc(ndf, chi2)) if ndf else np.nan
    values = np.full_like(blue.values, np.nan) if blind else blue.values
    # A measurement that alone fixes its observable has no residual, and so no pull.
    own = blue.matrix.diagonal()
    spread = own - blue.covariance.diagonal()[observable]
    spread[spread <= own * max(1e-13, 1e-15 / blue.rcond)] = np.nan
    return Result(
        combination=combination,
        method=method,
        algorithm=solution.algorithm,
        iterations=len(solution.history) - 1,
        values=frozen(values),
        covariance=frozen(blue.covariance),
        chi2=chi2,
        ndf=ndf,
        p_value=p_value,
        weight_matrix=frozen(blue.weights),
        source_variances=frozen(covariance.variances(blue.weights, solution.points)),
        measurement_covariance=frozen(blue.matrix),
        history=frozen(np.empty((0, len(values))) if blind else solution.history),
        warnings=(
            *combination.warnings,
            *remarks.indefinite(indefinite),
            *remarks.incompatible(chi2, ndf, p_value),
        ),
        notes=(
            *remarks.safeguarded(solution.algorithm),
            *remarks.negative_weights(combination, blue.weights),
            *remarks.outside_range(combination, values, blue.uncertainties),
        ),
        blind=blind,
        _pulls=frozen((combination.values - values[observable]) / np.sqrt(spread)),
        _standard=standard,
    )
