"""The table of the assumed correlations, with the ranges that were scanned and their effects."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from hepblue.errors import listing
from hepblue.model import Combination, Source
from hepblue.model.parts import FIT_STATISTICS, Array
from hepblue.result import Result
from hepblue.views import components, naming
from hepblue.views.blocks import Captioned, Table
from hepblue.views.labels import joined, separated
from hepblue.views.rounding import UNDEFINED, Number, Precision

Effects = Mapping[str, tuple[float, float, Array, Array]]
"""By source: the ends of its range, and at each end the change of every value and uncertainty."""

_MOST_SOURCES, _LISTED, _ALIKE = 60, 40, 25


def span(numbers: Array) -> str:
    """Correlations in a few words: '0.5', '±0.5', '0 or 0.85', '-0.97 to 1'."""
    distinct = np.unique(np.round(numbers, 3) + 0.0).tolist()
    if len(distinct) < 2:
        return Number.of(f"{distinct[0]:g}", distinct[0]) if distinct else UNDEFINED
    if len(distinct) == 2 and distinct[0] == -distinct[1]:
        return f"±{distinct[1]:g}"
    ends = (f"{round(rho, 2) + 0.0:g}" for rho in (distinct[0], distinct[-1]))
    return (" or " if len(distinct) == 2 else " to ").join(ends)


def assumed(combination: Combination, source: Source, fitted: bool = True) -> list[str]:
    """Its correlations within experiments, between them, and across the bins of a measurement."""
    layout = combination.layout
    users = np.unique(layout.group[source.support])
    between = layout.of_groups.between(source)[np.ix_(users, users)]
    same = layout.of_groups.experiment[users, None] == layout.of_groups.experiment[users]
    rows, across = np.flatnonzero(source.support & (layout.bin >= 0)), np.zeros(0)
    inside = (layout.group[rows, None] == layout.group[rows]) & (rows[:, None] != rows)
    if inside.any() and not fitted:
        count = len(layout.values)
        across = layout.across(source, np.zeros((count, count)))[np.ix_(rows, rows)][inside]
    within = between[same & (users[:, None] != users)]
    return [span(within), span(between[~same]), span(np.nan_to_num(across))]


def _shortened(found: list[tuple[float, list[str]]]) -> tuple[list[list[str]], bool]:
    """The rows for print, where the many alike are one, and whether small sources were cut."""
    alike = Counter(tuple(row[1:]) for _, row in found if row[4] == UNDEFINED)
    others = [[f"{n} other sources", *cells] for cells, n in alike.most_common(1) if n > _ALIKE]
    found = [one for one in found if not others or one[1][1:] != others[0][1:]]
    if cut := len(found) > _MOST_SOURCES:
        found = sorted(found, key=lambda one: -one[0])[:_LISTED]
    if others and not found:
        others[0][0] = others[0][0].replace("other", "shared")
    return [row for _, row in found] + others, cut


def table(result: Result, effects: Effects, whole: bool = False) -> list[Captioned]:
    """None if no source is shared."""
    combination, rules = result.combination, components.precisions(result)
    single = len(result.values) == 1
    rule = rules[0].finer() if single else Precision(-1)

    asked = any(s.scan for s in combination.sources) or any(
        link.scan for link in combination.source_correlations
    )

    def scanned(name: str) -> list[str]:
        if name not in effects or (not asked and np.isnan(effects[name][3]).all(axis=1).any()):
            return [UNDEFINED] * 3
        low, high, *moved = effects[name]
        largest = (components.scaled(result, np.abs(b - a) / 2).max() for a, b in moved)
        cells = (rule(x) if rule.part(x) == UNDEFINED else rule.part(x) for x in largest)
        return [f"{low:g} to {high:g}", *cells]

    names = {str(name): name for name in naming.sources(combination)}
    fitted = {FIT_STATISTICS, *(m.nuisance for m in combination.measurements)}
    shares = np.abs(result.quantities.source_variances * components.percent(result)[:, None] ** 2)
    sizes = dict(zip(names, shares.max(axis=0).tolist(), strict=True))
    found: list[tuple[float, list[str]]] = []
    for source in combination.sources:
        cells = assumed(combination, source, source.name in fitted)
        if set(cells) != {UNDEFINED} and source.name != FIT_STATISTICS:
            found.append((sizes[source.name], [names[source.name], *cells, *scanned(source.name)]))
    for link in combination.source_correlations:
        name = joined(names[link.first], " / ", names[link.second])
        cells = [UNDEFINED, span(np.array([link.correlation])), UNDEFINED, *scanned(name)]
        found.append((min(sizes[link.first], sizes[link.second]), [name, *cells]))
    rows, cut = ([row for _, row in found], False) if whole else _shortened(found)
    header = ["Source", "Within", "Between", "Across bins", "Range", "Value", "Uncertainty"]
    groups = ["", *["Correlation"] * 3, "", *["Effect" if single else "Effect [%]"] * 2]
    kept = [c for c in range(len(header)) if any(row[c] != UNDEFINED for row in rows)]
    if len(kept) < 2:
        return []
    places = {1: "within an experiment", 2: "between experiments", 3: "across bins"}
    where = " and ".join(", ".join(places[c] for c in kept if c in places).rsplit(", ", 1))
    caption = joined(
        f"The correlation assumed for each {'of the largest sources' if cut else 'shared source'} ",
        f"{where}.",
        *(
            joined(" ", names[s.name], f" is correlated only at the same {listing(s.same)}.")
            for s in [s for s in combination.sources if s.same][:4]
        ),
        " With ±, the sign depends on the pair." * any("±" in x for row in rows for x in row[1:]),
    )
    if 4 in kept:
        # A stated range moves all pairs of a source whose correlation is one number.
        single_numbers = {
            s.name for s in combination.sources if s.scan and np.isscalar(s.correlation)
        }
        both = [row[0] for row in rows if row[0] in single_numbers and row[1] != UNDEFINED]
        caption = joined(
            caption,
            " An effect is half the change of the combined value or of its uncertainty as the ",
            "correlation between experiments goes from one end of the range to the other",
            components.in_unit([rule.unit])
            if single
            else ", in percent of the total uncertainty, for the value that it moves most",
            ".",
            joined(" That within an experiment goes with it for ", separated(", ", both), ".")
            if both
            else "",
            " A range without an effect has no valid result at one end."
            * any(row[4] != UNDEFINED == row[5] for row in rows),
        )
    if len(stated := [c for c in kept if c in places]) == 1:  # the caption says which
        header[stated[0]], groups[stated[0]] = "Correlation", ""
    shown = Table(header, rows, groups=groups).taken(kept)
    return [Captioned("assumptions", "Correlation assumptions", caption, shown)]
