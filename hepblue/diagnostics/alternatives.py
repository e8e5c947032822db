"""The same measurements, combined under other assumptions."""

from collections.abc import Callable

import numpy as np

from hepblue.diagnostics.arguments import study
from hepblue.diagnostics.nominal import Nominal, NotApplicableError, Outcome
from hepblue.diagnostics.result import Study
from hepblue.errors import listing
from hepblue.model import Combination
from hepblue.model.parts import Array
from hepblue.result import Method
from hepblue.solver import conditioning
from hepblue.solver.covariance import Covariance

_FULL = 0.99
"""Correlations above this count as full, and are reduced."""


@study
def variations(
    combination: Combination, *, method: Method = "iterative", blind: bool = False
) -> Study:
    """The result of each variation that the input names."""
    names = [variation.name for variation in combination.variations]
    if not names:
        raise NotApplicableError("the input names no 'variations'.")
    nominal = Nominal(combination, method, blind)
    outcomes = [nominal.derived(combination.with_variation, name) for name in names]
    known, warnings = conditioning.indefinite_sources(nominal.covariance, None), []
    for row, (name, outcome) in enumerate(zip(names, outcomes, strict=True)):
        if outcome.solution and outcome.combination:
            covariance, points = Covariance(outcome.combination), outcome.solution.points
            new = [s for s in conditioning.indefinite_sources(covariance, points) if s not in known]
            if new:
                remark = f"the correlation matrix is not positive semi-definite for {listing(new)}"
                outcomes[row] = outcome.remarking(remark)
                warnings.append(f"variation '{name}': {remark}")
    table = nominal.estimates({"variation": names}, outcomes)
    return nominal.study("variations", "Named variations", {"results": table}, warnings=warnings)


def _capped(nominal: Nominal, affected: Callable[[Array], np.ndarray]) -> Outcome:
    """The outcome if no source's covariance of an affected pair exceeds the smaller variance."""
    combination = nominal.combination
    if combination.layout.bins or len({o.unit for o in combination.observables}) > 1:
        return Outcome(remark="not defined for bins, or for observables of different units")

    def matrix(points: Array | None) -> Array:
        total, shifts = nominal.covariance.at(points), nominal.covariance.shifts(points)
        for source, u in zip(combination.sources, shifts.T, strict=True):
            rho = nominal.layout.correlation(source, points)
            excess = rho * u * u[:, None] - np.minimum(u**2, u[:, None] ** 2)
            total -= np.maximum(excess, 0) * affected(np.abs(rho))
        return total

    return nominal.adjusted(matrix)


def _positive_weights(nominal: Nominal) -> Outcome:
    """Leave out the measurement of the most negative weight, until none is negative."""
    outcome, dropped = Outcome(nominal.solution, nominal.combination), []
    while outcome.solution and outcome.combination:
        left = outcome.combination
        own = outcome.solution.blue.weights[left.layout.observable, np.arange(len(left.values))]
        if own.min() > -1e-9:
            break
        dropped.append(left.measurements[int(own.argmin())].name)
        outcome = nominal.derived(left.without, dropped[-1])
    return outcome.remarking(f"without {listing(dropped, 30)}" if dropped else "none is negative")


@study
def disputed(
    combination: Combination, *, method: Method = "iterative", blind: bool = False
) -> Study:
    """Reduced correlations, their 'onion' form and positive weights only, as older results used."""
    nominal = Nominal(combination, method, blind)
    nominal.need_two()
    outcomes = {
        "reduced correlations": _capped(nominal, lambda rho: rho > _FULL),
        "onion": _capped(nominal, lambda rho: rho > 0),
        "positive weights": _positive_weights(nominal),
    }
    return nominal.study(
        "disputed",
        "Disputed methods, for comparison with older results",
        {"results": nominal.estimates({"method": outcomes}, outcomes.values())},
        "Reduced correlations take only the smaller of two fully correlated shifts as common, and "
        "the rest of the larger as independent; 'onion' caps partly correlated ones too. Disputed: "
        "one effect of different sizes is still one effect, and the part that is declared "
        "independent averages away, so the result is not always conservative.",
        "Positive weights only leaves out the most negative weight until none is left. Disputed: "
        "a negative weight is the valid consequence of a strong correlation, and dropping the "
        "measurement discards information. If the correlation is in doubt, scan it.",
    )
