"""The nuisance parameters that a BLUE implies.

A fully correlated source adds v v' to the covariance. That is the same as a parameter theta with a
unit Gaussian constraint, which shifts the measurements by theta v. Its fit gives v' C^-1 (x - U t),
with the variance 1 - v' P v.
"""

from collections.abc import Iterator

import numpy as np

from hepblue.diagnostics.arguments import study
from hepblue.diagnostics.nominal import Nominal, NotApplicableError
from hepblue.diagnostics.result import Findings, Study
from hepblue.errors import listing
from hepblue.model import Combination, Source
from hepblue.model.parts import Array, Indices
from hepblue.model.validate import ROUNDING
from hepblue.result import Method


def _blocks(rho: Array, shifted: Indices) -> Iterator[tuple[Indices, Array]]:
    """The sets of measurements that move as one and with no other, each with its signs."""
    rho, seen = rho[np.ix_(shifted, shifted)], np.zeros(len(shifted), bool)
    for i, row in enumerate(rho):
        if not seen[i]:
            signs = np.sign(row) * (np.abs(row) > ROUNDING)
            inside = signs != 0
            seen |= inside
            if np.abs(rho[inside] - np.outer(signs[inside], signs)).max() <= ROUNDING:
                yield shifted[inside], signs[inside]


def _name(nominal: Nominal, source: Source, block: Indices, shifted: Indices) -> str:
    """The source's name, and whom the block belongs to if it is not the whole source."""
    if len(block) == len(shifted):
        return source.name
    measurements = nominal.combination.measurements
    inside, outside = block.tolist(), np.setdiff1d(shifted, block).tolist()
    for key in ("experiment", "group", "name"):
        owners = dict.fromkeys(getattr(measurements[i], key) for i in inside)
        if not any(getattr(measurements[i], key) in owners for i in outside):
            break
    return f"{source.name} ({listing(owners, 2)})"


@study
def nuisances(
    combination: Combination, *, method: Method = "iterative", blind: bool = False
) -> Study:
    """The pull and the constraint of each fully correlated source, and its impact.

    A source that is fully correlated inside groups, and not at all between them, has a parameter
    for each group of two or more. Statistical sources have none.
    """
    nominal = Nominal(combination, method, blind)
    points, names, vectors = nominal.solution.points, [], []
    for source, u in zip(combination.sources, nominal.covariance.shifts(points).T, strict=True):
        shifted = np.flatnonzero(source.support * (not source.statistical))
        for block, signs in _blocks(nominal.layout.correlation(source, points), shifted):
            if len(block) > 1 or len(shifted) == 1:
                names.append(_name(nominal, source, block, shifted))
                vectors.append(np.zeros_like(u))
                vectors[-1][block] = signs * u[block]
    if not names:
        raise NotApplicableError("no systematic source is fully correlated.")
    v = np.array(vectors)
    variances = 1 - np.einsum("ki,ki->k", v @ nominal.residual_precision, v)
    invalid = variances < -1e-9  # what the other sources leave is not a covariance
    impacts = v @ nominal.blue.weights.T
    table = Findings(
        {"source": tuple(names)},
        {
            "pull": v @ nominal.scaled_residuals(nominal.blue),
            "constraint": np.where(invalid, np.nan, np.sqrt(np.abs(variances))),
            "impact": impacts,
        },
        tuple("the other sources' covariance is not valid without it" * bool(x) for x in invalid),
    )
    sizes = np.abs(impacts / nominal.blue.uncertainties).max(axis=1).round(12)
    return nominal.study(
        "nuisances",
        "Pulls and constraints of fully correlated sources",
        {"sources": table._rows(np.argsort(-sizes, kind="stable").tolist())},
        "Pull and constraint are the fitted value and uncertainty of a parameter that starts as "
        "0 ± 1. The impact is how far the result moves if the measurements shift by +1 of it.",
    )
