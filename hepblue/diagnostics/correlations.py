"""Scans of the correlations between measurements."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from hepblue.diagnostics.arguments import names_of, numbers_of, study
from hepblue.diagnostics.dials import Dials, Mode, link_name, pairs_of
from hepblue.diagnostics.nominal import Nominal, NotApplicableError, Outcome
from hepblue.diagnostics.result import Findings, Study
from hepblue.errors import InputError, one_of
from hepblue.model import Combination
from hepblue.result import Method

PAIRS = {
    "all": "every pair of measurements",
    "between": "pairs from different experiments",
    "within": "pairs from the same experiment",
}
NOT_SHARED = "shifts no such pair"
_POINTS = 5


def _selection(
    combination: Combination,
    dials: Dials,
    sources: list[str],
    categories: list[str],
    together: bool,
) -> dict[str, list[str]]:
    """The dials that each scan turns, by its name."""
    links = {link_name(one): {one.first, one.second} for one in combination.source_correlations}
    aliases = {"/".join(name.split(" / ")[::way]): name for name in links for way in (1, -1)}

    def with_links(names: list[str]) -> list[str]:
        return list(dict.fromkeys(names + [n for n, ends in links.items() if ends <= {*names}]))

    if not sources and not categories:
        if together:
            return {
                "together": with_links([s.name for s in combination.sources if not s.statistical])
            }
        sources = list(dials.parts)
    scans = {}
    for word in sources:
        name = word if word in dials.parts else aliases.get(word.replace(" / ", "/"), word)
        scans[one_of("source", name, dials.parts)] = [name]
        scans |= {link: [link] for link, ends in links.items() if name in ends and not together}
    for name in categories:
        members = combination.categories[one_of("category", name, combination.categories)]
        names = with_links([combination.sources[k].name for k in members])
        scans[f"{name} (category)" if name in scans else name] = names
    named = {name for names in scans.values() for name in names}
    return {"together": with_links([n for n in dials.parts if n in named])} if together else scans


def _settings(values: object, factors: object) -> list[float]:
    """Those that the user gave, if any."""
    if values is not None and factors is not None:
        raise InputError("give values or factors, not both.")
    if factors is not None:
        return numbers_of("factors", factors, "0, 0.5, 1")
    settings = [] if values is None else numbers_of("values", values, "0, 0.5, 1")
    if wrong := [x for x in settings if abs(x) > 1]:
        raise InputError(f"values: the correlation {wrong[0]:g} is outside [-1, 1].")
    return settings


@study
def scan(
    combination: Combination,
    *,
    sources: str | Sequence[str] = (),
    categories: str | Sequence[str] = (),
    values: Iterable[float] | None = None,
    factors: Iterable[float] | None = None,
    pairs: Literal["all", "between", "within"] = "all",
    together: bool = False,
    method: Method = "iterative",
    blind: bool = False,
) -> Study:
    """The result as correlations are set to `values`, or multiplied by `factors`.

    Without either, a source runs over the range that it states under 'scan', or from 0 to 1.
    Each of `sources` is scanned alone, and the sources of each of `categories` as one; without
    either, every source in turn. `together` makes one scan of them all, by default of all that
    are not statistical. An entry of 'source_correlations' is called 'a / b', and is also scanned
    when one of its sources is. `pairs` limits it to pairs 'between' experiments, or 'within' one.
    The tables are 'points' and 'ranking', both with the largest effect first. Statistical sources
    are ranked only if they are named.
    """
    given, mode = _settings(values, factors), "value" if factors is None else "factor"
    named = names_of("sources", sources), names_of("categories", categories)
    nominal = Nominal.of(combination, method, blind)
    dials = Dials(nominal)
    scans = _selection(combination, dials, *named, together)
    nominal.need_two()
    if not pairs_of(combination.layout, one_of("choice of pairs", pairs, PAIRS)).any():
        raise NotApplicableError(f"there are no {PAIRS[pairs]}. Check each 'experiment'.")
    own = {
        name: span
        for name, (first, *others) in scans.items()
        if not (given or others or pairs == "within") and (span := dials.parts[first].scan)
    }
    spans = [np.linspace(*own.get(name, (0, 1)), _POINTS).round(12) + 0.0 for name in scans]
    settings = np.array([given] * len(scans) if given else spans)
    quoted, remarks = [], []

    def outcomes() -> Iterator[Outcome]:
        for (name, members), row in zip(scans.items(), settings, strict=True):
            how: Mode = "range" if name in own else "value" if mode == "value" else "factor"
            turned = dials.made(members, pairs, how)
            found = {rho for dial in turned for rho in dial.quoted.tolist()}
            remarks.append("" if turned else NOT_SHARED)
            quoted.append(found.pop() if len(found) == 1 else np.nan)
            yield from dials.turned(turned, row)

    labels = {
        "source": [name for name in scans for _ in settings[0]],
        "setting": [f"{setting:.10g}" for setting in settings.flat],
    }
    points = nominal.estimates(labels, outcomes())
    column = {"factor" if mode == "factor" else "correlation": settings.ravel()}
    points = replace(points, columns=column | dict(points.columns))
    effects, sizes = nominal.effects(points, len(scans))
    ranking = Findings(
        {"source": tuple(scans)}, {"correlation": np.array(quoted), **effects}, tuple(remarks)
    )
    # A statistical correlation is known, and scanning it would swamp those that are assumed.
    aside = [getattr(dials.parts.get(name), "statistical", False) for name in scans]
    if any(named) or together or all(a or r for a, r in zip(aside, remarks, strict=True)):
        aside = [False] * len(scans)
    order = sorted(range(len(scans)), key=lambda s: (aside[s], bool(remarks[s]), -sizes[s]))
    rows = np.arange(settings.size).reshape(settings.shape)[order].ravel().tolist()
    unranked = [name for s, name in enumerate(scans) if aside[s] and not remarks[s]]
    several = [
        nominal.listed(f"'{name}' varies ", members, " at once.")
        for name, members in scans.items()
        if len(members) > 1
    ]
    verb = "multiplied by a factor" if mode == "factor" else "set to a value"
    return nominal.study(
        "scan",
        "Scan of the correlations",
        {
            "points": points._rows(rows),
            "ranking": ranking._rows([s for s in order if not aside[s]]),
        },
        "A stated range is that of a source's one correlation, or else of that between experiments."
        * bool(own),
        f"{'Otherwise, the' if own else 'The'} correlation of {PAIRS[pairs]} is {verb}."
        * any(not (name in own or aside[s] or remarks[s]) for s, name in enumerate(scans)),
        "'a / b' is the correlation of the two sources a and b."
        * any(link_name(one) in scans for one in combination.source_correlations),
        *several,
        nominal.listed("Statistical, and so not ranked: ", unranked),
    )
