"""How far the result depends on the way that up and down variations became one shift."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hepblue.diagnostics.arguments import study
from hepblue.diagnostics.nominal import Nominal, NotApplicableError, Outcome
from hepblue.diagnostics.result import Findings, Study
from hepblue.model import Combination, Source
from hepblue.model.parts import Array, frozen
from hepblue.model.sides import signs, sizes
from hepblue.result import Method

_RULES = ("average", "max", "up only", "down only", "sign of up", "sign of up - down")


def _read(source: Source, sides: Array, rule: str) -> Source:
    """A rule replaces either the size of each shift or its sign."""
    sign, size = np.where(source.shifts < 0, -1.0, 1.0), np.abs(source.shifts)
    if rule.startswith("sign"):
        sign = signs(sides, "up" if rule == "sign of up" else "difference")
    elif rule.endswith("only"):
        size = np.abs(sides[:, int(rule == "down only")])
    else:
        size = sizes(sides, rule)
    shifts = np.where(np.isnan(sides[:, 0]), source.shifts, sign * size)
    same = np.allclose(shifts, source.shifts, rtol=1e-12, atol=0)
    return source if same else replace(source, shifts=frozen(shifts), sides=None)


def _outcome(nominal: Nominal, others: dict[str, Source]) -> Outcome:
    if not others:
        return nominal.unchanged
    sources = tuple(others.get(s.name, s) for s in nominal.combination.sources)
    return nominal.rebuilt(lambda: replace(nominal.combination, sources=sources))


def _by_source(nominal: Nominal, readings: Sequence[tuple[str, Source]]) -> Findings:
    """For each source the rule that matters most, the largest effect first."""
    labels = {"source": [s.name for _, s in readings], "rule": [rule for rule, _ in readings]}
    table = nominal.estimates(labels, (_outcome(nominal, {s.name: s}) for _, s in readings))
    effects, sizes = nominal.effects(table, len(table))
    largest: dict[str, int] = {}
    for row in np.argsort(-sizes, kind="stable").tolist():
        largest.setdefault(labels["source"][row], row)
    return replace(table, columns=effects)._rows(list(largest.values()))


@study
def symmetrisation(
    combination: Combination, *, method: Method = "iterative", blind: bool = False
) -> Study:
    """The result with other ways to make one shift of an up and a down variation.

    The table 'results' applies each rule to every source. 'sources' applies them to one source at
    a time, and has its largest changes in units of the nominal uncertainty.
    """
    changed = {
        rule: {
            source.name: other
            for source in combination.sources
            if source.sides is not None
            and (other := _read(source, source.sides, rule)) is not source
        }
        for rule in _RULES
    }
    if not any(changed.values()):
        raise NotApplicableError("no shift has different variations, as in {up: 0.3, down: -0.2}.")
    nominal = Nominal.of(combination, method, blind)
    rules = [rule for rule in _RULES if changed[rule] or not rule.startswith("sign")]
    results = nominal.estimates({"rule": rules}, (_outcome(nominal, changed[r]) for r in rules))
    readings = [(rule, source) for rule in rules for source in changed[rule].values()]
    return nominal.study(
        "symmetrisation",
        "Dependence on the symmetrisation",
        {"results": results, "sources": _by_source(nominal, readings)},
        "Each shift gets the average size of its up and down variations, the larger, or that of "
        "one of them, and keeps its sign."
        + " Where both go the same way, the other rule for the sign is tried too."
        * (len(rules) > 4),
    )
