"""Groups of measurements, each with observables of its own, and whether they agree."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase

import numpy as np

from hepblue.diagnostics.arguments import names_of, study
from hepblue.diagnostics.changes import Changed
from hepblue.diagnostics.consistency import chi2_table, pairs_table
from hepblue.diagnostics.nominal import Nominal, NotApplicableError, solution_of
from hepblue.diagnostics.result import Findings, Study
from hepblue.diagnostics.rows import shapes
from hepblue.errors import HepblueError, InputError, KeyedError, listing, one_of
from hepblue.model import Combination, Observable, Source, subsets
from hepblue.model.parts import Array, bin_name
from hepblue.result import Method
from hepblue.solver.blue import Blue
from hepblue.solver.linearised import Linearised
from hepblue.solver.solve import concealed


def _rows(combination: Combination, group: str, word: str) -> list[int]:
    try:
        return list(map(int, combination.select(word)))
    except InputError as error:
        rows = [i for i, m in enumerate(combination.measurements) if fnmatchcase(m.group, word)]
        if not rows:
            raise InputError(f"group '{group}': {error}") from None
        return rows


def _named_groups(combination: Combination, groups: Mapping[str, Sequence[str]]) -> list[str]:
    """The group of each row. A measurement that no group names is a group of its own."""
    measurements, found = combination.measurements, dict[int, str]()
    for group, words in groups.items():
        for word in names_of(f"groups.{group}", words):
            for i in _rows(combination, group, word):
                if found.setdefault(i, str(group)) != str(group) and not measurements[i].nuisance:
                    both, name = listing([found[i], group]), measurements[i].name
                    raise InputError(f"'{name}' is in two groups, {both}. Keep it in one.")
    for i in combination.layout.measured.tolist():
        if i not in found and (name := measurements[i].group) in groups:
            raise InputError(f"group '{name}' has the name of a measurement outside it.")
    return [found.get(i, m.group) for i, m in enumerate(measurements)]


def _grouped(combination: Combination, groups: object) -> list[str]:
    """The group of each row."""
    if isinstance(groups, Mapping):
        return _named_groups(combination, groups)
    measurements = combination.measurements
    tags = dict.fromkeys(key for m in measurements for key, _ in m.tags)
    key = one_of("grouping", groups, ["experiment", "observable", *tags])
    return [m.observable if key == "observable" else m.tag(key) or m.group for m in measurements]


def _solved(nominal: Nominal, other: Combination, matrix: Array | None = None) -> Blue | Linearised:
    """The same rows with other observables; with the shifts at their values, or with a matrix."""
    summed = None if matrix is None else lambda _: matrix.copy()
    covariance = Changed(nominal.covariance, summed=summed, combination=other)
    return solution_of(covariance, nominal.method if matrix is None else "standard").blue


def _apart(combination: Combination, numbers: Mapping[int, int]) -> Combination:
    """The rows with observables for each number. It is a stand-in, whose shifts are not used."""

    def unlinked(source: Source) -> Source:
        """Correlations between bins would be spelt out, which takes long."""
        own = source.own_bin_correlations * (not combination.layout.plain)
        return replace(source, bin_correlation=1.0, own_bin_correlations=own)

    bare = replace(combination, sources=tuple(map(unlinked, combination.sources)))
    return subsets.split(bare, {i: f"group {number}" for i, number in numbers.items()})


def _as_one(combination: Combination) -> Combination:
    """Every value as a measurement of the first observable."""
    name = combination.observables[0].name
    rows = (m if m.nuisance else replace(m, observable=name) for m in combination.measurements)
    return replace(
        combination, measurements=tuple(rows), observables=(Observable(name),), derived=()
    )


def _estimates(
    nominal: Nominal, parts: Combination, members: list[str]
) -> list[tuple[str, str, Hashable]]:
    """For each observable of the parts its group, its name in the whole, and its meaning."""
    rows: dict[str, list[int]] = {}
    for i in nominal.measured.rows.tolist():
        rows.setdefault(parts.measurements[i].quantity, []).append(i)
    whole, own = shapes(nominal.combination), shapes(parts)
    found: list[tuple[str, str, Hashable]] = []
    for o in parts.observables:
        inside = rows[o.spectrum or o.name]
        quantity, covered = nominal.combination.measurements[inside[0]].quantity, None
        name = quantity + ("" if o.bin is None else bin_name(o.bin))
        if o.spectrum in own:
            covered = tuple(np.flatnonzero(nominal.blue.design[inside].any(axis=0)).tolist())
            name += " (normalised)" * (len(covered) != len(whole.get(quantity, ())))
        found.append((members[inside[0]], name, (name, covered)))
    return found


@study
def subcombinations(
    combination: Combination,
    *,
    groups: str | Mapping[str, Sequence[str]] = "experiment",
    method: Method = "iterative",
    blind: bool = False,
) -> Study:
    """Combine groups of measurements as correlated observables, and test whether they agree.

    `groups` is 'experiment', another tag, or names with their measurements; for those an
    experiment, a tag or a pattern such as '*_ljets' will do. 'observable' compares the observables
    themselves, where they are channels of one quantity.
    The tables are 'results', 'pairs' and 'overall'.
    """
    nominal, members = Nominal.of(combination, method, blind), _grouped(combination, groups)
    rows, channels = nominal.measured.rows.tolist(), groups == "observable"
    if combination.constraints or any(m.measures for m in combination.measurements):
        raise NotApplicableError(
            "expressions and constraints tie the observables, so that a group has none of its "
            "own. Use leave_one_out, or name 'subcombinations' in the input."
        )
    if channels and (nominal.layout.bins or len({o.unit for o in combination.observables}) > 1):
        raise NotApplicableError("bins, or observables of different units, are not channels.")
    rank = {name: place for place, name in enumerate(dict.fromkeys(members[i] for i in rows))}
    try:
        with concealed(blind):
            parts = _apart(combination, {i: rank[members[i]] for i in rows})
            blue = _solved(nominal, parts)
            # A test of agreement takes the covariance of its hypothesis: that at the common value.
            common = _solved(nominal, _as_one(combination)) if channels else nominal.blue
            tested = _solved(nominal, parts, common.matrix)
    except HepblueError as error:
        cause = (error.cause if isinstance(error, KeyedError) else str(error)).splitlines()[0]
        raise NotApplicableError(f"the groups have no joint result: {cause}") from None
    if common.ndf == blue.ndf:
        raise NotApplicableError("no two groups measure the same quantity.")
    found, place = _estimates(nominal, parts, members), {n: a for a, n in enumerate(nominal.axis)}
    order = sorted(
        range(len(found)), key=lambda b: (place.get(found[b][1], len(place)), rank[found[b][0]])
    )
    names, owners, meanings = zip(*(found[b] for b in order), strict=True)
    numbers: dict[Hashable, int] = {}
    kinds = np.array([numbers.setdefault(channels or one, len(numbers)) for one in meanings])
    results = Findings(
        {"group": names, "observable": owners},
        {"value": blue.values[order], "uncertainty": blue.uncertainties[order]},
    )
    tests = {"between groups": (max(common.chi2 - tested.chi2, 0.0), common.ndf - blue.ndf)}
    if blue.ndf:
        tests["within groups"] = blue.chi2, blue.ndf
    matrix = tested.covariance[np.ix_(order, order)]
    return nominal.study(
        "subcombinations",
        "Sub-combinations",
        {
            "results": results,
            "pairs": pairs_table(names, owners, kinds, tested.values[order], matrix),
            "overall": chi2_table({"test": tuple(tests)}, list(tests.values())),
        },
        "The groups are fitted together, as correlated observables, so that each can differ from "
        "the combination of its measurements alone."
        + (
            " Each group's result has its shifts evaluated at its own value; the differences and "
            "the test between groups have them at the common one."
        )
        * (nominal.points is not None),
    )
