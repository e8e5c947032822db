"""Whether measurements, and groups of them, agree."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from typing import Literal

import numpy as np
from scipy.special import chdtrc

from hepblue.diagnostics.arguments import chosen, study
from hepblue.diagnostics.nominal import MOST_PAIRS, Matrix, Nominal, NotApplicableError
from hepblue.diagnostics.result import Findings, Study
from hepblue.errors import InputError, listing, unknown
from hepblue.model import Combination, Observable
from hepblue.model.parts import Array, Indices
from hepblue.result import Method
from hepblue.solver.blue import Blue

Groups = Literal["experiment", "observable"] | Mapping[str, Sequence[str]]


def _pairs(
    names: Sequence[str], owners: Sequence[str], kinds: Indices, values: Array, matrix: Array
) -> Findings:
    """Each two estimates of the same kind, the least compatible first."""
    first, second = np.nonzero(np.triu(kinds[:, None] == kinds, 1))
    if len(first) > MOST_PAIRS:
        raise NotApplicableError(f"there are more than {MOST_PAIRS:,} pairs.")
    own, shared = matrix.diagonal(), matrix[first, second]
    difference, variance = values[first] - values[second], own[first] + own[second] - 2 * shared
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


def _chi2(tests: Mapping[str, tuple[str, ...]], found: list[tuple[float, int]]) -> Findings:
    chi2, ndf = np.array(found).T
    return Findings(tests, {"chi2": chi2, "ndf": ndf, "p_value": chdtrc(ndf, chi2)})


def _agreement(values: Array, matrix: Array, kinds: Indices) -> tuple[float, int]:
    """chi2 and ndf of the hypothesis that estimates of the same kind have one true value."""
    _, first, kind = np.unique(kinds, return_index=True, return_inverse=True)
    design = (kind[:, None] == np.arange(len(first))).astype(float)
    return Blue(matrix, design, values, values[first]).chi2, len(values) - len(first)


@study
def compatibility(
    combination: Combination, *, method: Method = "iterative", blind: bool = False
) -> Study:
    """The chi2 of each two measurements of an observable, with the final covariance.

    The table 'pairs' has them, bin by bin; 'spectra' compares binned measurements as a whole.
    """
    nominal = Nominal(combination, method, blind)
    nominal.need_repeats()
    layout, matrix = nominal.layout, nominal.blue.matrix
    owners = [m.observable for m in combination.measurements]
    tables = {"pairs": _pairs(nominal.names, owners, layout.observable, layout.values, matrix)}
    spectra = dict.fromkeys(m.spectrum for m in combination.measurements if m.spectrum)
    members, found = [(name, layout.members(name)) for name in spectra], {}
    for i, (first, these) in enumerate(members):
        for second, those in members[i + 1 :]:
            both = np.concatenate([these, those])
            test = _agreement(
                layout.values[both], matrix[np.ix_(both, both)], layout.observable[both]
            )
            if test[1]:
                found[first, second] = test
    if found:
        firsts, seconds = zip(*found, strict=True)
        tables["spectra"] = _chi2({"first": firsts, "second": seconds}, list(found.values()))
    count = len(tables["pairs"])
    return nominal.study(
        "compatibility",
        "Compatibility of pairs",
        tables,
        f"Among {count} pairs, a p-value as low as {1 / count:.1g} is to be expected."
        * (count > 5),
    )


def _named_groups(combination: Combination, groups: Mapping[str, Sequence[str]]) -> list[str]:
    """The group of each measurement. One that no group names is a group of its own."""
    measurements, found = combination.measurements, dict[str, str]()
    for group, patterns in groups.items():
        for pattern in [patterns] if isinstance(patterns, str) else patterns:
            matched = [m for m in measurements if pattern in (m.name, m.group)]
            matched = matched or [m for m in measurements if fnmatchcase(m.group, pattern)]
            if not matched:
                cause = unknown("measurement", pattern, combination.layout.groups)
                raise InputError(f"group '{group}': {cause}")
            for m in matched:
                if found.setdefault(m.name, group) != group:
                    both = listing([found[m.name], group])
                    raise InputError(f"'{m.name}' is in two groups, {both}. Keep it in one.")
    for m in measurements:
        if m.name not in found and m.group in groups:
            raise InputError(f"group '{m.group}' has the name of a measurement outside it.")
    return [found.get(m.name, m.group) for m in measurements]


def _split(nominal: Nominal, parts: list[int], matrix: Matrix) -> Blue:
    """The BLUE in which each measurement measures the observable that `parts` numbers."""
    combination = nominal.combination
    # The stand-in gives the solver its design matrix. The covariance stays the original one.
    stand_in = Combination(
        tuple(
            replace(m, observable=str(part), spectrum=None)
            for m, part in zip(combination.measurements, parts, strict=True)
        ),
        tuple(
            replace(source, correlation=0.0, bin_correlation=None, own_bin_correlations=())
            for source in combination.sources
        ),
        tuple(Observable(str(part)) for part in range(max(parts) + 1)),
    )
    outcome = nominal.adjusted(matrix, stand_in)
    if outcome.solution is None:
        raise NotApplicableError(f"the groups have no joint result: {outcome.remark}.")
    return outcome.solution.blue


@study
def subcombinations(
    combination: Combination,
    *,
    groups: Groups = "experiment",
    method: Method = "iterative",
    blind: bool = False,
) -> Study:
    """Combine groups of measurements as correlated observables, and test whether they agree.

    `groups` is 'experiment', or names with their measurements (patterns such as '*_ljets' work).
    'observable' compares the observables themselves, where they are channels of one quantity.
    The tables are 'results', 'pairs' and 'overall'.
    """
    nominal, measurements = Nominal(combination, method, blind), combination.measurements
    channels = False
    if isinstance(groups, Mapping):
        members = _named_groups(combination, groups)
    else:
        channels = chosen("grouping", groups, ("experiment", "observable")) == "observable"
        members = [m.observable if channels else m.experiment for m in measurements]
    if channels and (nominal.layout.bins or len({o.unit for o in combination.observables}) > 1):
        raise NotApplicableError("bins, or observables of different units, are not channels.")
    keys = list(zip(members, nominal.layout.observable.tolist(), strict=True))
    rank = {name: place for place, name in enumerate(dict.fromkeys(members))}
    ordered = sorted(set(keys), key=lambda key: (key[1], rank[key[0]]))
    parts = {key: part for part, key in enumerate(ordered)}
    kinds = np.array([0 if channels else a for _, a in parts])
    if len(set(kinds.tolist())) == len(kinds):
        raise NotApplicableError("no two groups measure the same quantity.")
    measured = [parts[key] for key in keys]
    blue = _split(nominal, measured, nominal.covariance.at)
    # A test of agreement takes the covariance of its hypothesis: that at the common value.
    common = _split(nominal, [0] * len(keys), nominal.covariance.at) if channels else nominal.blue
    tested = _split(nominal, measured, lambda _: common.matrix)
    names, owners = tuple(g for g, _ in parts), tuple(nominal.observables[a] for _, a in parts)
    results = Findings(
        {"group": names, "observable": owners},
        {"value": blue.values, "uncertainty": blue.uncertainties},
    )
    tests = {"between groups": _agreement(tested.values, tested.covariance, kinds)}
    if len(keys) > len(parts):
        tests["within groups"] = blue.chi2, len(keys) - len(parts)
    rescaled = nominal.solution.points is not None
    return nominal.study(
        "subcombinations",
        "Sub-combinations",
        {
            "results": results,
            "pairs": _pairs(names, owners, kinds, tested.values, tested.covariance),
            "overall": _chi2({"test": tuple(tests)}, list(tests.values())),
        },
        "The groups are fitted together, as correlated observables, so that each can differ from "
        "the combination of its measurements alone."
        + (
            " Each group's result has its shifts evaluated at its own value; the differences and "
            "the test between groups have them at the common one."
        )
        * rescaled,
    )
