"""The nuisance parameters that a BLUE implies.

A fully correlated source adds v v' to the covariance. That is the same as a parameter theta with a
unit Gaussian constraint, which shifts the measurements by theta v. Its fit gives v' C^-1 (x - U t),
with the variance 1 - v' P v. Fits count theta the other way: as a correction that moves their
values by theta v.
"""

from __future__ import annotations

from collections import Counter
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
    for each group of two or more. Statistical sources have none. The nuisances of fits are all
    listed, as in `Result.nuisances`.
    """
    nominal = Nominal.of(combination, method, blind)
    points, linear, covariance = nominal.points, nominal.linear, nominal.covariance
    shifts = covariance.projected(covariance.shifts(points), points)
    linked, fitted = covariance.assembly.linked(shifts), nominal.result.nuisances
    names, vectors, known = [], [], {one.source for one in fitted}
    for k, source in enumerate(combination.sources):
        if source.statistical or source.name in known:
            continue
        shifted = np.flatnonzero(source.support)
        for block, signs in _blocks(nominal.layout.correlation(source, points), shifted):
            if len(block) > 1 or len(shifted) == 1:
                names.append(_name(nominal, source, block, shifted))
                vectors.append(linked[:, k].copy())
                vectors[-1][block] += signs * shifts[block, k]
    if not names and not fitted:
        raise NotApplicableError("no systematic source is fully correlated.")
    v = np.reshape(vectors, (len(names), len(shifts)))
    variances = 1 - np.einsum("ki,ki->k", v @ linear.precision, v)
    invalid = variances < -1e-9  # what the other sources leave is not a covariance
    pulls = v @ linear.scaled * (-1 if combination.layout.fits else 1)
    constraints = np.where(invalid, np.nan, np.sqrt(np.abs(variances)))
    impacts = np.vstack(
        [v @ nominal.result.quantities.weight_matrix.T, *(n.impacts for n in fitted)]
    )
    copies = Counter(one.source for one in fitted)
    names += [n.source + f" ({listing(n.shared_by, 2)})" * (copies[n.source] > 1) for n in fitted]
    remarks = ["the other sources' covariance is not valid without it" * bool(x) for x in invalid]
    table = Findings(
        {"source": tuple(names)},
        {
            "pull": np.append(pulls, [one.pull for one in fitted]),
            "constraint": np.append(constraints, [one.constraint for one in fitted]),
            "impact": impacts,
        },
        (*remarks, *[""] * len(fitted)),
    )
    sizes = np.abs(impacts / nominal.units).max(axis=1).round(12)
    return nominal.study(
        "nuisances",
        "Pulls and constraints of fully correlated sources",
        {"sources": table._rows(np.argsort(-sizes, kind="stable").tolist())},
        "Pull and constraint are the fitted value and uncertainty of a parameter that starts as "
        "0 ± 1. The impact is how far the result moves if the measurements shift by +1 of it.",
        "Pulls have the sign that they have in a fit: setting one to +1 moves a value by its shift."
        * bool(combination.layout.fits),
    )
