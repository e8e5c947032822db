"""Decide whether measurements are independent, and average them accordingly."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from hepblue.averages import pdg
from hepblue.averages.reading import document_of
from hepblue.averages.result import Average, Input
from hepblue.errors import InputError, KeyedError, listing
from hepblue.format1 import printed
from hepblue.format1.build import build
from hepblue.format1.definition import INPUT
from hepblue.format1.document import Document
from hepblue.model import Combination
from hepblue.readers import quoted, shifts

Data = dict[str, Any]
_BEYOND = ("values", "measures", "fits", "constraints")


def average(
    measurements: Iterable[Any] | str | os.PathLike[str],
    correlations: Mapping[str, float] | None = None,
) -> Average:
    """The average of a few measurements of one quantity.

    `measurements` is a list, or a mapping by name, of texts such as "80.360 ± 0.016" or
    "172.5 ± 0.3 (stat) ± 0.6 (syst)", of (value, uncertainty) or of (value, plus, minus). It can
    also be a DataFrame with such columns, or the name of a file.

    They are independent, and averaged as the Particle Data Group does, unless `correlations` gives
    some by label, as in {"syst": 1}. The average is then the iterative BLUE.
    """
    if not isinstance(correlations, Mapping | None):
        raise InputError(
            "average takes all measurements in one list, as in average([(1.0, 0.1), (2.0, 0.2)]), "
            "and then correlations by label, as in {'syst': 1}."
        )
    document = document_of(measurements)
    try:
        return _average(document, correlations or {})
    except KeyedError as error:
        raise InputError(error.cause) from None  # the user typed no keys


def _average(document: Document, correlations: Mapping[str, float]) -> Average:
    with document.located():
        data = INPUT.parse(document.data)
    given = data.get("measurements", {})
    observables = {keys.get("observable") for keys in given.values()}
    if len(observables) > 1 or any(keys.keys() & _BEYOND for keys in (data, *given.values())):
        raise InputError(
            "an average is of single numbers for one quantity, and this input has more. Use "
            "'combine'."
        )
    warnings = [*quoted.unassumed(document.warnings), *_settle(data, correlations)]
    combination = build(replace(document, data=data, warnings=tuple(warnings)))
    values = combination.values
    sides = [printed.quadrature(m["uncertainties"].values(), m["value"]) for m in given.values()]
    plus, minus = np.array(sides).T
    correlated = _correlated(combination)
    if correlated:
        from hepblue.solver.combine import combine

        result = combine(combination)
        found = (result.value, result.uncertainty, result.uncertainty, 1.0, result.chi2)
        weights, counted = result.weight_matrix[0], np.ones(len(values), bool)
    else:
        result, mean = None, pdg.mean(values, plus, minus)
        found, counted = mean[:5], mean.counted
        weights = (mean.errors.min() / mean.errors) ** 2
        weights /= weights.sum()
    rows = zip(given, *(x.tolist() for x in (values, plus, minus, weights, counted)), strict=True)
    return Average(
        *found,
        ndf=len(values) - 1,
        warnings=(result or combination).warnings,
        combination=combination,
        result=result,
        _inputs=tuple(Input(*row) for row in rows),
        _correlated=tuple(correlated),
    )


def _settle(data: Data, correlations: Mapping[str, float]) -> Iterable[str]:
    """Give each source the correlation and the scaling that it lacks, and say what is doubtful."""
    entries = [(name, m["uncertainties"]) for name, m in data["measurements"].items()]
    users = Counter(source for _, own in entries for source in own)
    stated, defaults = quoted.by_source(correlations, list(users)), data.get("defaults", {})
    for source, count in users.items():
        keys = data.setdefault("sources", {}).setdefault(source, {})
        if source in stated:
            keys["correlation"] = stated[source]
        elif count > 1 and "correlation" not in defaults:
            keys.setdefault("correlation", 0.0)
        lacking = [name for name, own in entries if source not in own]
        if stated.get(source) and count == 1:
            yield f"only one measurement has '{source}', so its correlation has no effect"
        elif stated.get(source) and lacking and "*" not in "".join(correlations):
            yield f"'{source}' is not given for {listing(lacking)}, and is taken as zero there"
        typed = [shifts.amounts(own[source]) for _, own in entries if source in own]
        kinds = {isinstance(amount, str) for amounts in typed for amount in amounts if amount}
        if len(kinds) > 1 and "scaling" not in keys | defaults:
            keys["scaling"] = "constant"
            if stated.get(source):
                yield f"'{source}' is not in percent throughout, so it is taken as constant"


def _correlated(combination: Combination) -> list[str]:
    """The sources that correlate any two measurements."""
    return [
        source.name
        for source in combination.sources
        if np.triu(combination.layout.between(source)[np.ix_(*[source.support] * 2)], 1).any()
    ]
