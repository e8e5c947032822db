"""Whether each two measurements agree."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import chdtrc

from hepblue.diagnostics.arguments import study
from hepblue.diagnostics.nominal import MOST_PAIRS, Nominal, NotApplicableError
from hepblue.diagnostics.result import Findings, Study
from hepblue.model import Combination
from hepblue.model.parts import Array, Indices
from hepblue.result import Method
from hepblue.solver.blue import Blue


def pairs_table(
    names: Sequence[str], owners: Sequence[str], kinds: Indices, values: Array, matrix: Array
) -> Findings:
    """Each two estimates of the same kind, the least compatible first."""
    first, second = np.nonzero(np.triu(kinds[:, None] == kinds, 1))
    if len(first) > MOST_PAIRS:
        raise NotApplicableError(f"there are more than {MOST_PAIRS:,} pairs.")
    own, shared = matrix.diagonal(), matrix[first, second]
    difference, variance = values[first] - values[second], own[first] + own[second] - 2 * shared
    variance[variance <= 0] = np.nan  # constraints can make two estimates one
    chi2 = difference**2 / variance
    labels = {
        "first": tuple(names[i] for i in first.tolist()),
        "second": tuple(names[i] for i in second.tolist()),
        "observable": tuple(owners[i] for i in first.tolist()),
    }
    columns = {
        "difference": difference,
        "difference_uncertainty": np.sqrt(variance),
        "correlation": shared / np.sqrt(own[first]) / np.sqrt(own[second]),
        "chi2": chi2,
        "p_value": chdtrc(1, chi2),
    }
    return Findings(labels, columns)._rows(np.argsort(-chi2.round(12), kind="stable").tolist())


def chi2_table(tests: Mapping[str, tuple[str, ...]], found: list[tuple[float, int]]) -> Findings:
    chi2, ndf = np.array(found).T
    return Findings(tests, {"chi2": chi2, "ndf": ndf, "p_value": chdtrc(ndf, chi2)})


def _wholes(
    nominal: Nominal, values: Array, matrix: Array
) -> dict[tuple[str, str], tuple[float, int]]:
    """chi2 and ndf of each two measurements that share something, unless both are single values."""
    rows, layout = nominal.measured.rows, nominal.layout
    residuals, group = values - nominal.blue.predictions[rows], layout.group[rows]
    used, sizes, found = ~np.isin(rows, nominal.covariance.redundant), np.bincount(group), {}
    touched = (group == np.arange(len(sizes))[:, None]) @ (nominal.blue.design[rows] != 0)
    touched |= bool(nominal.combination.constraints)
    for g, h in (
        itertools.combinations(np.flatnonzero(sizes).tolist(), 2) if sizes.max() > 1 else ()
    ):
        if max(sizes[g], sizes[h]) > 1 and (touched[g] & touched[h]).any():
            both = np.flatnonzero(((group == g) | (group == h)) & used)
            design = nominal.linear.spans(rows[both])[0]
            if len(both) > design.shape[1] > 0:
                blue = Blue(matrix[np.ix_(both, both)], design, residuals[both], 0 * design[0])
                found[layout.groups[g], layout.groups[h]] = blue.chi2, blue.ndf
    return found


@study
def compatibility(
    combination: Combination, *, method: Method = "iterative", blind: bool = False
) -> Study:
    """The chi2 of each two measurements of an observable, with the final covariance.

    The table 'pairs' has them, bin by bin; 'spectra' compares measurements of several values as a
    whole, whatever their bins.
    """
    nominal = Nominal.of(combination, method, blind)
    nominal.need_repeats()
    measured = nominal.measured
    values, matrix = measured.given_pulls(nominal.blue.matrix)
    tables = {"pairs": pairs_table(measured.names, measured.labels, measured.kinds, values, matrix)}
    count = len(tables["pairs"])
    if found := _wholes(nominal, values, matrix):
        firsts, seconds = zip(*found, strict=True)
        wholes = {"spectra": chi2_table({"first": firsts, "second": seconds}, list(found.values()))}
        tables = tables | wholes if count else wholes | tables
    elif not count:
        raise NotApplicableError("no two measurements measure the same quantity.")
    return nominal.study(
        "compatibility",
        "Compatibility of pairs",
        tables,
        f"Among {count} pairs, a p-value as low as {1 / count:.1g} is to be expected."
        if count > 5
        else "",
        "Each value is first corrected by what the pulls of all fits say of its shifts."
        * bool(combination.layout.fits),
    )
