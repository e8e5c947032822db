"""Combine, and gather everything that a result reports."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import chdtrc

from hepblue.errors import HepblueError, InputError, KeyedError, one_of
from hepblue.model import Combination
from hepblue.model.parts import Array, frozen
from hepblue.result import METHODS, Method, Quantities, Result
from hepblue.solver import conditioning, minimum, remarks, solve
from hepblue.solver.blue import one_thread
from hepblue.solver.covariance import Covariance
from hepblue.solver.nuisances import nuisances
from hepblue.solver.other_roots import other_fixed_points


def combine(
    combination: Combination, *, method: Method = "iterative", blind: bool = False
) -> Result:
    """Combine the measurements with the iterative or the standard BLUE.

    Args:
        combination: From `hepblue.load`, `hepblue.from_arrays` or one of their kin.
        method: "iterative" evaluates the shifts at the combined values, "standard" as quoted.
        blind: Put NaN for the combined values and the pulls, and keep no history.

    Raises CovarianceError for an unusable covariance, and ConvergenceError without a fixed point.
    """
    if not isinstance(combination, Combination):
        raise InputError(_not_a_combination(combination))
    one_of("method", method, METHODS)
    with one_thread(len(combination.measurements)), solve.concealed(blind):
        result = _combine(combination, method, blind)
        return _with_parts(result) if combination.subcombinations else result


def _not_a_combination(given: object) -> str:
    maker = "hepblue.from_arrays(values, uncertainties)"
    if isinstance(given, str) or hasattr(given, "__fspath__"):
        maker = f"hepblue.load({str(given)!r})"
    elif isinstance(given, dict):
        maker = "hepblue.from_dict(data)"
    elif isinstance(given, Result):
        maker = "result.combination"
    return f"combine takes a Combination, and no {type(given).__name__}. Pass it {maker}."


def _with_parts(result: Result) -> Result:
    parts, warnings = {}, []
    for one in result.combination.subcombinations:
        try:
            part = _combine(
                result.combination.subcombination(one.name), result.method, result.blind
            )
        except HepblueError as error:
            cause = error.cause if isinstance(error, KeyedError) else str(error)
            raise KeyedError(("subcombinations", one.name), cause) from None
        parts[one.name] = part
        # A source that is indefinite in a part is so in the whole, which has its own warning.
        own = [w for w in part.warnings if w not in result.warnings and "semi-definite" not in w]
        warnings += [f"in the sub-combination '{one.name}', {warning}" for warning in own]
    standard = result._standard and replace(
        result._standard, subcombinations={name: part.standard for name, part in parts.items()}
    )
    return replace(
        result, subcombinations=parts, warnings=(*result.warnings, *warnings), _standard=standard
    )


def _combine(combination: Combination, method: Method, blind: bool) -> Result:
    covariance = Covariance(combination)
    doubts = conditioning.check_not_normalised(covariance)
    start = solve.standard(covariance)
    indefinite = remarks.indefinite(covariance, None)
    standard = _result(covariance, start, "standard", doubts + indefinite, blind)
    if method == "standard":
        return standard
    if not covariance.varies:
        return replace(standard, method=method, _standard=standard)
    solution = solve.iterative(covariance, start)
    if any(callable(source.correlation) for source in combination.sources):
        indefinite = remarks.indefinite(covariance, solution.points)
    result = _result(covariance, solution, method, doubts + indefinite, blind, standard)
    single = combination.layout.plain and len(combination.observables) == 1
    if single and (others := other_fixed_points(covariance, solution)):
        warning = remarks.several_fixed_points(None if blind else others)
        return replace(result, warnings=(*result.warnings, warning))
    return result


def reported(combination: Combination, solution: solve.Solution) -> tuple[Array, Array, Array]:
    """The values, covariance and weights of the observables and then the derived quantities."""
    blue = solution.blue
    if not combination.derived and len(blue.values) == len(combination.observables):
        return blue.values, blue.covariance, blue.weights
    predictor = combination.predictor
    values, slopes = (
        predictor.reported.values(blue.values),
        predictor.reported.jacobian(blue.values),
    )
    for a in np.flatnonzero(~np.isfinite(values + slopes.sum(axis=1))):
        one = predictor.quantities[a]
        raise KeyedError(
            ("derived", one.spectrum or one.name),
            f"'{one.name}' or its derivative is undefined at the result. Check it for a division "
            "by zero, or the root or logarithm of a number that is not positive.",
        )
    covariance = blue.propagated(slopes)
    # What the constraints fix, such as the integral of a shape, is left with rounding alone.
    exact = covariance.diagonal() <= 1e-24 * (np.abs(slopes) @ blue.uncertainties) ** 2
    covariance[exact] = covariance[:, exact] = 0
    return values, (covariance + covariance.T) / 2, slopes * ~exact[:, None] @ blue.weights


def _result(
    covariance: Covariance,
    solution: solve.Solution,
    method: Method,
    warnings: list[str],
    blind: bool,
    standard: Result | None = None,
) -> Result:
    combination, blue = covariance.combination, solution.blue
    count, hidden = len(combination.observables), np.nan if blind else 1.0
    chi2 = blue.chi2 if blue.ndf else 0.0
    p_value = float(chdtrc(blue.ndf, chi2)) if blue.ndf else np.nan
    values, joint, weights = reported(combination, solution)
    quantities = Quantities(
        tuple(combination.predictor.quantities) if combination.derived else combination.observables,
        frozen(values * hidden),
        frozen(joint),
        frozen(weights),
        frozen(covariance.variances(weights, solution.points)),
    )
    pulls = blue.pulls * hidden
    own_weights = np.einsum("ia,ai->i", blue.design, blue.weights)
    plain = combination.layout.plain
    unstarted = [] if plain else minimum.first_values(combination, combination.values)[1]
    return Result(
        combination=combination,
        method=method,
        algorithm=solution.algorithm,
        iterations=len(solution.history) - 1,
        values=quantities.values[:count],
        covariance=quantities.covariance[:count, :count],
        chi2=chi2,
        ndf=blue.ndf,
        p_value=p_value,
        weight_matrix=quantities.weight_matrix[:count],
        source_variances=quantities.source_variances[:count],
        measurement_covariance=frozen(blue.matrix),
        history=frozen(np.empty((0, count)) if blind else np.array(solution.history)[:, :count]),
        warnings=(
            *combination.warnings,
            *warnings,
            *remarks.incompatible(combination, chi2, blue.ndf, p_value, pulls),
        ),
        notes=(
            *remarks.safeguarded(solution.algorithm),
            *remarks.arbitrary_start(unstarted),
            *remarks.negative_weights(combination, own_weights),
            *remarks.outside_range(combination, quantities.values[:count], blue.uncertainties),
        ),
        blind=blind,
        _pulls=frozen(pulls),
        _standard=standard,
        quantities=quantities,
        predictions=frozen(blue.predictions * hidden),
        _prediction_uncertainties=frozen(np.sqrt(blue.prediction_variances)),
        _own_weights=frozen(own_weights),
        _nuisances=partial(nuisances, covariance, solution, weights, blind)
        if combination.layout.fits
        else tuple,
        subcombinations={},
    )
