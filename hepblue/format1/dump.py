"""Write a combination as data in format 1."""

import json
from typing import Any

import numpy as np

from hepblue.errors import InputError
from hepblue.format1.bins import as_written
from hepblue.format1.definition import FORMAT
from hepblue.format1.notation import percent
from hepblue.model import Combination, Source, sides
from hepblue.model.parts import (
    DEFAULT_OBSERVABLE,
    ByExperiment,
    Indices,
    Pairs,
    Variation,
    is_statistical,
)

Data = dict[str, Any]


def to_dict(combination: Combination) -> Data:
    """A combination in format 1, as plain data that `from_dict` takes back.

    An input that was not changed keeps its percentages and its up and down shifts; any other gets
    absolute shifts. Raises InputError if the combination has functions, which no file can hold.
    """
    if combination.typed is not None:
        data: Data = json.loads(combination.typed)
        return data
    layout = combination.layout
    members = {group: layout.members(group) for group in layout.groups}
    measurements = {group: _measurement(combination, rows) for group, rows in members.items()}
    for source in combination.sources:
        support = source.support
        if source.precision is not None:
            support = support | (source.precision != 0)
        own = dict(source.own_bin_correlations)
        users = [layout.groups[g] for g in np.unique(layout.group[support])]
        for group in users or layout.groups[:1]:  # a source must be listed somewhere
            entry: Any = [_shift(source, i, combination) for i in members[group]]
            if "value" in measurements[group]:
                entry = entry[0]
            elif group in own:
                entry = {"shifts": entry, "bin_correlation": _correlation(own[group], source.name)}
            measurements[group]["uncertainties"][source.name] = entry
    observables = {
        o.spectrum or o.name: _stated(
            unit=o.unit if o.unit != combination.unit else None,
            label=o.label,
            axes=[_stated(**vars(axis)) for axis in o.axes],
        )
        for o in combination.observables
    }
    return _stated(
        format=FORMAT,
        title=combination.title,
        reference=combination.reference,
        unit=combination.unit,
        observables=_stated(**observables),
        measurements=measurements,
        sources={source.name: _source(source, combination) for source in combination.sources},
        variations={v.name: _variation(v) for v in combination.variations},
    )


def _stated(**keys: Any) -> Data:
    return {key: value for key, value in keys.items() if value not in (None, "", [], {})}


def _measurement(combination: Combination, rows: Indices) -> Data:
    first = combination.measurements[rows[0]]
    observables = [combination.observables[a] for a in combination.layout.observable[rows]]
    name = observables[0].spectrum or observables[0].name
    values = combination.values[rows].tolist()
    data = _stated(
        value=None if first.spectrum else values[0],
        bins=[as_written(o.bin) for o in observables] if first.spectrum else None,
        values=values if first.spectrum else None,
        observable=None if name == DEFAULT_OBSERVABLE else name,
        experiment=None if first.experiment == first.group else first.experiment,
        label=first.label,
    )
    return data | {"uncertainties": {}}


def _function(source: str) -> InputError:
    return InputError(f"source '{source}' has a Python function, which no file can hold")


def _shift(source: Source, i: int, combination: Combination) -> Any:
    rule = source.rules[i] if source.rules else None
    if callable(rule):
        raise _function(source.name)
    precision = None if source.precision is None else float(source.precision[i]) or None
    extras = _stated(variance=rule and list(rule), precision=precision)
    size: Any = float(source.shifts[i])
    if combination.open:  # what the typing implies must stay open too

        def typed(number: float, side: int) -> Any:
            if source.percent is None or not source.percent[i, side] or not number:
                return float(number)
            return percent(float(f"{100 * number / combination.values[i]:.14g}"))

        pair = None if source.sides is None else source.sides[i]
        if (
            pair is not None
            and np.isfinite(pair[0])
            and sides.signs(pair, source.direction) * size > 0
        ):
            return {"up": typed(pair[0], 0), "down": typed(pair[1], 1), **extras}
        size = typed(size, int(pair is not None and not pair[0]))
    return {"size": size, **extras} if extras else size


def _correlation(rho: Any, source: str) -> Any:
    if isinstance(rho, ByExperiment):
        return dict(vars(rho))
    if isinstance(rho, Pairs):
        return {"default": rho.default, "pairs": [list(pair) for pair in rho.pairs]}
    if callable(rho):
        raise _function(source)
    return rho.tolist() if isinstance(rho, np.ndarray) else rho


def _source(source: Source, combination: Combination) -> Data:
    usual = is_statistical(source.name, source.category)
    across = source.bin_correlation
    if isinstance(across, np.ndarray):
        order = _bins_as_read_back(combination)
        across = across[np.ix_(order, order)]
    keys = _stated(
        category=source.category,
        label=source.label,
        statistical=None if source.statistical == usual else source.statistical,
        scaling=source.scaling,
        correlation=_correlation(source.correlation, source.name),
        bin_correlation=_correlation(across, source.name),
        blocks=[
            {"measurements": list(groups), "bin_correlation": _correlation(own, source.name)}
            for groups, own in source.own_bin_correlations
            if not isinstance(groups, str)
        ],
    )
    if not combination.open:
        return keys
    keys |= {key: getattr(source, key) for key in ("statistical", "symmetrise", "direction")}
    return {key: item for key, item in keys.items() if key not in source.implied}


def _bins_as_read_back(combination: Combination) -> list[int]:
    """Spectra and labelled bins are ordered by first mention, which `without` can change."""
    layout = combination.layout
    mentioned = list(dict.fromkeys(layout.bin[layout.bin >= 0].tolist()))
    bins = [o for o in combination.observables if o.bin is not None]
    spectra = list(dict.fromkeys(bins[b].spectrum for b in mentioned))
    return sorted(
        mentioned,
        key=lambda b: (spectra.index(bins[b].spectrum), b * isinstance(bins[b].bin, tuple)),
    )


def _variation(variation: Variation) -> Data:
    return _stated(
        without=list(variation.without),
        without_sources=list(variation.without_sources),
        correlation={name: _correlation(rho, name) for name, rho in variation.correlations},
        scaling=dict(variation.scalings),
        factor=dict(variation.factors),
    )
