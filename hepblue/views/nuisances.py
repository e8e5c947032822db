"""The table of the fits' nuisances: the combined pull and constraint beside those of the inputs."""

from collections import Counter

import numpy as np

from hepblue.result import Result
from hepblue.views import components, naming
from hepblue.views.blocks import Captioned, Table
from hepblue.views.labels import Name, joined
from hepblue.views.rounding import Precision, fixed, last_digit


def names(result: Result) -> list[Name]:
    """Of the nuisances. A source that is not fully correlated is one for each of its inputs."""
    combination, copies = result.combination, Counter(one.source for one in result.nuisances)
    sources = {str(name): name for name in naming.sources(combination)}
    return [
        joined(sources[one.source], f" ({', '.join(one.shared_by)})" * (copies[one.source] > 1))
        for one in result.nuisances
    ]


def table(result: Result, most: int | None = None) -> list[Captioned]:
    """The `most` with the largest impact, or all. None without fits."""
    if not (nuisances := result.nuisances[:most]):
        return []
    fits, rules = result.combination.layout.fits, components.precisions(result)
    labels, single = naming.by_name(result.combination), len(result.values) == 1
    rule = rules[0] if single else Precision(0)
    if single and 0 < (largest := abs(float(nuisances[0].impacts[0]))) < 10.0 ** (rule.digit + 1):
        rule = rule.finer(min(rule.digit - last_digit(largest), 2))  # or all might read as zero
    rows = []
    for name, one in zip(names(result), nuisances, strict=False):
        inputs = (one.inputs.get(fit, (np.nan, np.nan)) for fit in fits)
        impact = max(components.scaled(result, one.impacts).tolist(), key=abs)
        cells = [
            cell
            for pull, constraint in [(one.pull, one.constraint), *inputs]
            for cell in [fixed(pull, sign=True)] * (not result.blind) + [fixed(constraint)]
        ]
        rows.append([name, rule(impact, sign=True), *cells])
    pair = ["Pull"] * (not result.blind) + ["Width"]
    titles = [components.COMBINED, *(labels.get(fit, fit) for fit in fits)]
    found = Table(
        ["Nuisance", "Impact" if single else "Impact [%]", *pair * len(titles)],
        rows,
        groups=["", "", *(title for title in titles for _ in pair)],
    )
    count = len(result.nuisances)
    caption = joined(
        f"The {len(rows)} of {count} nuisances with the largest impact"
        if len(rows) < count
        else "The nuisances",
        f": their {'pulls and ' * (not result.blind)}constrained widths in units of the prior, ",
        "after the combination and in each fit. An impact is the change of ",
        joined("the combined value", components.in_unit([rule.unit]))
        if single
        else "the value that moves most, in percent of its uncertainty",
        ", for a shift of the prior by one standard deviation.",
    )
    return [Captioned("nuisances", "Nuisances", caption, found)]
