"""Write a combination as data in format 1."""

from __future__ import annotations

import json
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from hepblue.errors import InputError
from hepblue.format1.bins import as_written
from hepblue.format1.definition import FORMAT
from hepblue.format1.fits import written
from hepblue.format1.notation import percent
from hepblue.model import Combination, Source, sides
from hepblue.model.layout import Layout
from hepblue.model.observables import arranged
from hepblue.model.parts import (
    DEFAULT_OBSERVABLE,
    FIT_STATISTICS,
    Array,
    ByExperiment,
    Indices,
    Measurement,
    Pairs,
    Variation,
    is_statistical,
)

Data = dict[str, Any]
_IN_FITS = ("parameters", "uncertainties")


def to_dict(combination: Combination) -> Data:
    """The `combination` in format 1, as plain data that `from_dict` takes back.

    An input that was not changed keeps its percentages and its up and down shifts; any other gets
    absolute shifts. Raises InputError if the combination has functions, which no file can hold.
    """
    if not isinstance(combination, Combination):
        raise InputError(
            f"to_dict takes a Combination, and no {type(combination).__name__}. A result has its "
            "own method to_dict(), and its input in the attribute combination."
        )
    if combination.typed is not None:
        with suppress(TypeError):  # a function, which gets its message below
            data: Data = json.loads(json.dumps(combination.typed))
            return data
    layout = combination.layout
    members = {group: layout.members(group) for group in layout.groups if group not in layout.fits}
    measurements = {group: _measurement(combination, rows) for group, rows in members.items()}
    fits = {
        name: _description(combination.measurements[layout.members(name)[0]])
        | _stated(**written(combination, name, partial(_further, combination, name)))
        for name in layout.fits
    }
    listed = {name for fit in fits.values() for key in _IN_FITS for name in fit.get(key, ())}
    listed |= {FIT_STATISTICS} if fits else set()
    for source in combination.sources:
        support = source.support
        if source.precision is not None:
            support = support | (source.precision != 0)
        users = [layout.groups[g] for g in np.unique(layout.group[support])]
        if not users and source.name not in listed:  # a source must be listed somewhere
            users = [next(iter(measurements or fits))]
            if not measurements:
                fits[users[0]].setdefault("uncertainties", {})[source.name] = 0.0
        for group in (group for group in users if group in measurements):
            entry = _entry(combination, source, group, members[group])
            single = "value" in measurements[group]
            measurements[group]["uncertainties"][source.name] = entry[0] if single else entry
    order = [layout.groups.index(group) for group in (*measurements, *fits)]
    return _stated(
        format=FORMAT,
        title=combination.title,
        reference=combination.reference,
        unit=combination.unit,
        observables=_stated(**_observables(combination)),
        measurements=measurements,
        fits=fits,
        sources={s.name: _source(s, combination, order) for s in combination.sources},
        source_correlations=[
            [one.first, one.second, one.correlation, *[list(one.scan or ())] * bool(one.scan)]
            for one in combination.source_correlations
        ],
        constraints=list(combination.constraints),
        derived={one.name: one.expression for one in combination.derived},
        subcombinations={
            one.name: _stated(only=[*one.only], without=[*one.without], by=one.by, label=one.label)
            for one in combination.subcombinations
        },
        variations={v.name: _variation(v, order) for v in combination.variations},
    )


def _stated(**keys: Any) -> Data:
    return {key: value for key, value in keys.items() if value not in (None, "", [], {})}


def _observables(combination: Combination) -> Data:
    direct = {m.quantity for m in combination.measurements if not m.measures}
    described: Data = {}
    for o in combination.observables:
        name = o.spectrum or o.name
        if name not in described:
            described[name] = _stated(
                unit=o.unit if o.unit != combination.unit or name not in direct else None,
                label=o.label,
                axes=[_stated(**vars(axis)) for axis in o.axes],
                density=o.density,
                start=o.start,
            )
            if name not in direct and not described[name]:  # a name that is declared is no slip
                described[name] = {"label": ""}
        if o.chosen:
            described[name].setdefault("bins", []).append(as_written(o.bin))
    return described | {
        one.name: _stated(unit=one.unit, label=one.label) for one in combination.derived
    }


def _description(m: Measurement) -> Data:
    experiment = None if m.experiment == m.group else m.experiment
    return _stated(experiment=experiment, label=m.label, tags=dict(m.tags))


def _measurement(combination: Combination, rows: Indices) -> Data:
    first = combination.measurements[rows[0]]
    values = combination.values[rows].tolist()
    data = _stated(
        value=None if first.spectrum else values[0],
        bins=[as_written(combination.measurements[i].bin) for i in rows if first.spectrum],
        values=values if first.spectrum else None,
        observable=None
        if first.measures or first.quantity == DEFAULT_OBSERVABLE
        else first.quantity,
        measures=first.measures,
        normalised=first.normalised or None,
    )
    return data | _description(first) | {"uncertainties": {}}


def _entry(combination: Combination, source: Source, group: str, rows: Indices) -> Any:
    """The shifts of some rows, which come first in their group, and their own correlation."""
    shifts = [_shift(source, i, combination) for i in rows]
    own = dict(source.own_bin_correlations).get(group)
    if own is None or (len(rows) == 1 and combination.measurements[rows[0]].bin is None):
        return shifts
    own = own[: len(rows), : len(rows)] if isinstance(own, np.ndarray) else own
    return {"shifts": shifts, "bin_correlation": _correlation(own, source.name)}


def _further(
    combination: Combination, fit: str, source: Source, rows: Indices, values: Array
) -> Any:
    """A fit's shifts that were not fitted, at its values as they are now."""
    if source.scaling != "constant" and not combination.open:
        ratios, before = np.ones(len(source.shifts)), combination.values[rows]
        moved = np.divide(values, before, out=np.ones(len(rows)), where=before != 0)
        ratios[rows] = moved if source.scaling == "relative" else np.sqrt(np.abs(moved))
        source = replace(source, shifts=source.shifts * ratios)
    return _entry(combination, source, fit, rows)


def _reordered(rho: Any, order: list[int]) -> Any:
    """A correlation for the order in which the file is read, where fits follow measurements."""
    return rho[np.ix_(order, order)] if isinstance(rho, np.ndarray) else rho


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
        return {key: number for key, number in vars(rho).items() if not np.isnan(number)}
    if isinstance(rho, Pairs):
        return {"default": rho.default, "pairs": [list(pair) for pair in rho.pairs]}
    if callable(rho):
        raise _function(source)
    return rho.tolist() if isinstance(rho, np.ndarray) else rho


def _source(source: Source, combination: Combination, order: list[int]) -> Data:
    usual = is_statistical(source.name, source.category)
    across = source.bin_correlation
    if isinstance(across, np.ndarray):
        across = _reordered(across, _bins_as_read_back(combination))
    keys = _stated(
        category=source.category,
        label=source.label,
        statistical=None if source.statistical == usual else source.statistical,
        scaling=source.scaling,
        correlation=_correlation(_reordered(source.correlation, order), source.name),
        same=list(source.same),
        scan=source.scan and list(source.scan),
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
    rows = sorted(combination.measurements, key=lambda m: bool(m.fit))
    layout = Layout(*arranged(rows, combination.observables, combination.constraints))
    place = {name: b for b, name in enumerate(combination.layout.bins)}
    return [place[name] for name in layout.bins]


def _variation(variation: Variation, order: list[int]) -> Data:
    return _stated(
        without=list(variation.without),
        without_sources=list(variation.without_sources),
        correlation={
            name: _correlation(_reordered(rho, order), name) for name, rho in variation.correlations
        },
        scaling=dict(variation.scalings),
        factor=dict(variation.factors),
    )
