"""Values with their statistical and systematic uncertainties, as publications quote them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from hepblue.model.parts import Array, Observable
from hepblue.result import Result, signed_root
from hepblue.views import naming, rounding
from hepblue.views.labels import Name, joined, with_unit
from hepblue.views.quoted import quoted
from hepblue.views.rounding import Precision

COMBINED = "Combined"


@dataclass(frozen=True)
class Components:
    """`stat` and `syst` are signed roots. `split` is whether the input has both kinds."""

    values: Array
    total: Array
    stat: Array
    syst: Array
    split: bool


def _components(result: Result, values: Array, variances: Array) -> Components:
    statistical = np.array([source.statistical for source in result.combination.sources])
    return Components(
        values=np.full_like(values, np.nan) if result.blind else values,
        total=np.sqrt(np.abs(variances.sum(axis=1))),
        stat=signed_root(variances[:, statistical].sum(axis=1)),
        syst=signed_root(variances[:, ~statistical].sum(axis=1)),
        split=bool(statistical.any() and not statistical.all()),
    )


def combined(result: Result) -> Components:
    """Over the observables, and then the derived quantities."""
    return _components(result, result.quantities.values, result.quantities.source_variances)


def measured(result: Result) -> Components:
    """Over all rows, as quoted. Blinding hides them: with the weights they give it away."""
    inputs = quoted(result.combination)
    return _components(result, inputs.values, inputs.variances)


def precisions(result: Result) -> list[Precision]:
    """How to show each observable and derived quantity, and everything in its unit."""
    found = result.quantities
    units, spectra = zip(*((o.unit, o.spectrum) for o in found.observables), strict=True)
    return rounding.each(found.values.tolist(), found.uncertainties.tolist(), units, spectra)


def percent(result: Result) -> Array:
    """What turns a change of each quantity into percent of its uncertainty, if it has one."""
    sizes = result.quantities.uncertainties
    return 100 / np.where(sizes > 0, sizes, np.inf)


def scaled(result: Result, changes: Array) -> Array:
    """Changes of all quantities as tables show them: that of a single observable, or in percent."""
    return changes[:1] if len(result.values) == 1 else changes * percent(result)


def family(result: Result) -> list[tuple[str, Result]]:
    """The combination and its sub-combinations, with their names as `Name`s."""
    labels = {one.name: one.label for one in result.combination.subcombinations}
    parts = result.subcombinations.items()
    return [(COMBINED, result), *((Name.labelled(name, labels[name]), r) for name, r in parts)]


@dataclass(frozen=True)
class Column:
    """One combined value, of the combination or of a sub-combination, under its headings."""

    result: Result
    index: int
    group: str
    name: str
    rule: Precision


def columns(result: Result, derived: bool = True) -> tuple[str, list[Column]]:
    """What the columns are, and the combined values side by side."""

    def shown(member: Result) -> Sequence[Observable]:
        return (member.quantities if derived else member.combination).observables

    members, found, single = family(result), [], len(shown(result)) == 1
    title = naming.short_observables(shown(result))[0]
    for name, member in members:
        own, names = naming.short_observables(shown(member))
        if own != title:
            names = list(naming.distinct(shown(member)))
        group = name if len(members) > 1 else ""
        if group and single and len(names) == 1:
            group, names = "", [group]
        rules = precisions(member)
        found += [Column(member, a, group, text, rules[a]) for a, text in enumerate(names)]
    tags = {one.by for one in result.combination.subcombinations if one.by}
    return tags.pop().capitalize() if single and len(tags) == 1 else title, found


def in_unit(units: Iterable[str]) -> str:
    """For a caption: ', in GeV', if there is one unit."""
    distinct = set(units)
    return joined(", in ", Name.unit(*distinct)) if len(distinct) == 1 and any(distinct) else ""


def with_units(names: Sequence[str], units: Sequence[str]) -> list[str]:
    """Headings with their units, unless the caption can name the one unit."""
    return list(names if len(set(units)) == 1 else map(with_unit, names, units))
