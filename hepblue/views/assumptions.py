"""The table of the assumed correlations, with the ranges that were scanned and their effects."""

from collections.abc import Mapping

import numpy as np

from hepblue.model import Combination, Source
from hepblue.model.parts import Array
from hepblue.result import Result
from hepblue.views import components, naming
from hepblue.views.blocks import Captioned, Table
from hepblue.views.labels import joined
from hepblue.views.rounding import UNDEFINED, Number, Precision

Effects = Mapping[str, tuple[float, float, Array, Array]]
"""By source: the ends of its range, and at each end the change of every value and uncertainty."""

_MOST_SOURCES, _LISTED = 60, 40


def span(numbers: Array) -> str:
    """Correlations in a few words: '0.5', '±0.5', '0 or 0.85', '-0.97 to 1'."""
    distinct = np.unique(np.round(numbers, 3) + 0.0).tolist()
    if len(distinct) < 2:
        return Number.of(f"{distinct[0]:g}", distinct[0]) if distinct else UNDEFINED
    if len(distinct) == 2 and distinct[0] == -distinct[1]:
        return f"±{distinct[1]:g}"
    ends = (f"{round(rho, 2) + 0.0:g}" for rho in (distinct[0], distinct[-1]))
    return (" or " if len(distinct) == 2 else " to ").join(ends)


def _assumed(combination: Combination, source: Source) -> list[str]:
    """Its correlations within experiments, between them, and across the bins of a measurement."""
    layout, rows = combination.layout, np.flatnonzero(source.support)
    pairs = np.ix_(rows, rows)
    experiment, group = (x[rows, None] == x[rows] for x in (layout.experiment, layout.group))
    between, across = layout.between(source)[pairs], group & (rows[:, None] != rows)
    return [
        span(between[experiment & ~group]),
        span(between[~experiment]),
        span(layout.correlation(source)[pairs][across]) if across.any() else UNDEFINED,
    ]


def table(result: Result, effects: Effects, whole: bool = False) -> list[Captioned]:
    """None if no source is shared."""
    combination, rules = result.combination, components.precisions(result)
    single = len(rules) == 1
    rule = rules[0].finer() if single else Precision(-1)
    scale = np.ones(1) if single else 100 / np.array(components.combined(result).total)

    def scanned(name: str) -> list[str]:
        if name not in effects:
            return [UNDEFINED] * 3
        low, high, *moved = effects[name]
        largest = (np.max(np.abs(ends[1] - ends[0]) / 2 * scale) for ends in np.array(moved))
        return [f"{low:g} to {high:g}", *map(rule.part, largest)]

    sources = list(zip(naming.sources(combination), combination.sources, strict=True))
    names = {str(name): name for name, _ in sources}
    shared = [(name, s) for name, s in sources if np.count_nonzero(s.support) > 1]
    cut = len(shared) > _MOST_SOURCES and not whole
    if cut:
        order = np.argsort(
            -(result.source_variances / result.covariance.diagonal()[:, None]).max(0)
        )
        largest = {sources[k][0] for k in order[:_LISTED]}
        shared = [(name, source) for name, source in shared if name in largest]
    rows = [[name, *_assumed(combination, source), *scanned(name)] for name, source in shared]
    for pair in (name for name in effects if name not in names):  # two sources that are correlated
        first, _, second = pair.partition(" / ")
        name = joined(names.get(first, first), " / ", names.get(second, second))
        rows.append([name, *[UNDEFINED] * 3, *scanned(pair)])
    header = ["Source", "Within", "Between", "Across bins", "Range", "Value", "Uncertainty"]
    groups = ["", *["Correlation"] * 3, "", *["Effect on the"] * 2]
    kept = [c for c in range(len(header)) if any(row[c] != UNDEFINED for row in rows)]
    if len(kept) < 2:
        return []
    places = {1: "within an experiment", 2: "between experiments", 3: "across bins"}
    where = " and ".join(", ".join(places[c] for c in kept if c in places).rsplit(", ", 1))
    caption = joined(
        f"The correlation assumed for each {'of the largest sources' if cut else 'shared source'} ",
        f"{where}.",
    )
    if effects:
        caption = joined(
            caption,
            " An effect is half the change of the combined value or of its uncertainty as the ",
            "correlation between experiments goes from one end of the range to the other",
            components.in_unit([rule.unit])
            if single
            else ", in percent of the total uncertainty, for the value that it moves most",
            ".",
        )
    found = Table(header, rows, groups=groups).taken(kept)
    return [Captioned("assumptions", "Correlation assumptions", caption, found)]
