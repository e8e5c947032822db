"""The same measurements, combined under other assumptions."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial

import numpy as np

from hepblue.diagnostics.arguments import study
from hepblue.diagnostics.changes import Changed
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
    nominal = Nominal.of(combination, method, blind)
    known, warnings = conditioning.indefinite_sources(nominal.covariance, None), list[str]()

    def outcome(name: str) -> Outcome:
        varied = cache(partial(combination.with_variation, name))
        found = nominal.rebuilt(varied)
        if not found.solved:
            return found
        new = [w for w in varied().warnings if w not in combination.warnings]
        faulty = conditioning.indefinite_sources(Covariance(varied()), found.solved.points)
        if faulty := [source for source in faulty if source not in known]:
            new.append(
                f"the correlation matrix is not positive semi-definite for {listing(faulty)}"
            )
        warnings.extend(f"variation '{name}': {remark}" for remark in new)
        return found.remarking(*new)

    table = nominal.estimates({"variation": names}, map(outcome, names))
    return nominal.study("variations", "Named variations", {"results": table}, warnings=warnings)


def _capped(nominal: Nominal, affected: Callable[[Array], np.ndarray]) -> Outcome:
    """The outcome if no source's covariance of an affected pair exceeds the smaller variance."""
    combination = nominal.combination
    if combination.layout.bins or len({o.unit for o in combination.observables}) > 1:
        return Outcome(remark="not defined for bins, or for observables of different units")
    if combination.source_correlations or any(
        m.fit or m.measures for m in combination.measurements
    ):
        return Outcome(remark="not defined for fits, expressions or correlations between sources")

    def matrix(points: Array | None) -> Array:
        total, shifts = nominal.covariance.summed(points), nominal.covariance.shifts(points)
        for source, u in zip(combination.sources, shifts.T, strict=True):
            rho = nominal.layout.correlation(source, points)
            excess = rho * u * u[:, None] - np.minimum(u**2, u[:, None] ** 2)
            total -= np.maximum(excess, 0) * affected(np.abs(rho))
        return total

    return nominal.changed(Changed(nominal.covariance, summed=matrix))


def _positive_weights(nominal: Nominal) -> Outcome:
    """Leave out the measurement of the most negative weight, until none is negative."""
    if nominal.covariance.redundant:
        return Outcome(
            remark="not defined where bins follow from others, as in a normalised spectrum"
        )
    outcome, left = nominal.unchanged, list[int]()
    while outcome.solved:
        own = nominal.own_weights(outcome.solved.blue.weights)
        own[left] = 0
        if own.min() > -1e-9:
            break
        left.append(int(own.argmin()))
        outcome = nominal.without(nominal.measured.rows[left])
    dropped = [nominal.measured.names[i] for i in left]
    return outcome.remarking(nominal.listed("without ", dropped, "", 30) or "none is negative")


@study
def disputed(
    combination: Combination, *, method: Method = "iterative", blind: bool = False
) -> Study:
    """Reduced correlations, their 'onion' form and positive weights only, as older results used."""
    nominal = Nominal.of(combination, method, blind)
    nominal.need_two()
    outcomes = {
        "reduced correlations": _capped(nominal, lambda rho: rho > _FULL),
        "onion": _capped(nominal, lambda rho: rho > 0),
        "positive weights": _positive_weights(nominal),
    }
    if all(outcome.remark.startswith("not defined") for outcome in outcomes.values()):
        raise NotApplicableError("its methods are not defined for normalised or overlapping bins.")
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
