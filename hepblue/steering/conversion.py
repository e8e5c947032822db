"""Bring all measurements of an observable to one unit, and their bin edges too."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hepblue.errors import KeyedError, listing
from hepblue.format1 import notation
from hepblue.format1.bins import as_written
from hepblue.model import Measurement, Observable, binning, derive, expression
from hepblue.model.observables import constrained, mentioned
from hepblue.model.parts import Axis, Bin, frozen
from hepblue.readers import units
from hepblue.steering.input import Data, Input


def restated(one: Input, entry: Data) -> Input:
    """Apply the entry's units and factors."""
    if not entry.keys() & {"unit", "axis_unit", "factor", "divide_by_width"}:
        return one
    if (factor := entry.get("factor", 1.0)) <= 0:
        raise KeyedError((*one.at, "factor"), "must be above zero")
    rows, direct = one.model.measurements, _direct(one)
    factors = [1.0 if m.nuisance else factor for m in rows]
    for i, m in enumerate(rows if entry.get("divide_by_width") else ()):
        width = 0.0 if isinstance(m.bin, str) else float(np.diff(m.bin or ((0, 1),)).prod())
        if not 0 < width < math.inf:
            cause = f"{m.name} has no finite width. Give the edges with 'bins'."
            raise KeyedError((*one.at, "divide_by_width"), cause)
        factors[i] /= width
    observables = [
        _restated(o, one, entry) if (o.spectrum or o.name) in direct else o
        for o in one.model.observables
    ]
    return _rescaled(one, factors, {}, observables, unit=entry.get("unit", one.model.unit))


def _direct(one: Input) -> set[str]:
    """The observables and spectra that the input measures without an expression."""
    return {m.quantity for m in one.model.measurements if not m.measures and not m.nuisance}


def _axes(o: Observable) -> tuple[Axis, ...]:
    return o.axes or (Axis(),) * (1 if isinstance(o.bin, str) else len(o.bin or ()))


def _restated(o: Observable, one: Input, entry: Data) -> Observable:
    def declared(found: str, unit: str, key: str, changed: bool) -> str:
        if found and not changed and units.factor(found, unit) not in (None, 1):
            raise KeyedError(
                (*one.at, key),
                f"says '{unit}', but {one.origin} says '{found}'. This key states the file's unit; "
                "remove it, and give the unit that you want at the top or under 'observables'.",
            )
        return unit

    unit, axes = declared(o.unit, entry.get("unit", o.unit), "unit", "factor" in entry), _axes(o)
    if axes and (given := entry.get("axis_unit")):
        given = given if isinstance(given, list) else [given]
        if len(given) != len(axes):
            cause = f"gives {len(given)} units, but {one.origin} has {len(axes)} axes"
            raise KeyedError((*one.at, "axis_unit"), cause)
        axes = tuple(
            replace(axis, unit=declared(axis.unit, text, "axis_unit", "bins" in entry))
            for axis, text in zip(axes, given, strict=True)
        )
    if entry.get("divide_by_width") and axes:
        return replace(o, unit=_per(unit, axes), axes=axes, density=True)
    return replace(o, unit=unit, axes=axes)


def _per(unit: str, axes: Sequence[Axis]) -> str:
    for below in (axis.unit for axis in axes if axis.unit):
        above = f"({unit})" if "%" in unit or "10" in unit else unit or 1
        unit = f"{above}/{below if below.isalpha() else f'({below})'}"
    return unit


def _rescaled(
    one: Input,
    factors: list[float],
    stretches: dict[str, list[float]],
    observables: Sequence[Observable],
    **fields: Any,
) -> Input:
    """Multiply each value and its shifts, and each spectrum's edges. Correlations stay."""
    rows = [
        replace(m, value=units.times(m.value, factor)) if factor != 1 else m
        for m, factor in zip(one.model.measurements, factors, strict=True)
    ]
    rows = [
        m if m.bin is None else m.with_bin(_stretched(m.bin, stretches.get(m.quantity), one))
        for m in rows
    ]
    sources = [derive.rescaled(s, np.array(factors)) for s in one.model.sources]
    if set(factors) != {1}:  # without the noise of binary arithmetic, which tables would print
        sources = [
            replace(s, shifts=frozen([float(f"{u:.15g}") for u in s.shifts])) for s in sources
        ]
    return one.with_rows(rows, observables, sources=tuple(sources), **fields)


def _stretched(edges: Bin, factors: list[float] | None, one: Input) -> Bin:
    if factors is None:
        return edges
    if not isinstance(edges, str):
        pairs = zip(edges, factors, strict=True)
        return tuple((units.times(low, f), units.times(high, f)) for (low, high), f in pairs)
    try:
        return f"{units.times(notation.number(edges), factors[0]):.10g}"  # a point has a unit too
    except ValueError:
        if not any(letter.isdigit() for letter in edges):
            return edges
    cause = f"the bin '{edges}' of {one.origin} is no number, and cannot be converted"
    raise KeyedError(one.at, f"{cause}. Give its 'bins' and its 'axis_unit'.")


Having = list[tuple[Input, Observable]]
"""One observable or spectrum, in each input that has it."""


def converted(parts: Sequence[Input], steering: Data) -> tuple[list[Input], Data]:
    """The inputs in common units, and the keys `unit` and `observables` that describe them."""
    described = {name: dict(keys) for name, keys in steering.get("observables", {}).items()}
    having: dict[str, Having] = {}
    for one in parts:
        for name, o in {o.spectrum or o.name: o for o in one.model.observables}.items():
            having.setdefault(name, []).append((one, o))
    for name, members in having.items():
        described[name] = _agreed(name, members, described.get(name, {}), steering)
    done = [_converted(one, having, described) for one in parts]
    direct = {name for one in parts for name in _direct(one)}
    every = {described[name]["unit"] for name in direct}
    unit = steering.get("unit", every.pop() if len(every) == 1 else "")
    for one in parts:  # what describes a derived quantity, or only declares a name
        for name, keys in one.document.data.get("observables", {}).items():
            if name in {derived.name for derived in one.model.derived}:
                described[name] = keys | described.get(name, {})
    declared = {
        n
        for keys in (steering, *(p.document.data for p in parts))
        for n in keys.get("observables", ())
    }
    for name in having:
        if described[name]["unit"] == (unit if name in direct else ""):
            del described[name]["unit"]
        if not described[name] and name not in declared - direct:
            del described[name]
    return done, {"unit": unit, "observables": described}


def _absolute(name: str, members: Having) -> list[Observable]:
    """A spectrum in the inputs that have more than its shape, which has another unit."""
    return [
        o
        for one, o in members
        if any(m.quantity == name and not m.normalised for m in one.model.measurements)
    ]


def _agreed(name: str, members: Having, keys: Data, steering: Data) -> Data:
    """What the steering file says of an observable, or else the first input that does."""
    every = [o for _, o in members]
    unit = next((o.unit for o in _absolute(name, members) or every if o.unit), "")
    if any(name in _direct(one) for one, _ in members):
        unit = steering.get("unit", unit)
    found: Data = {"unit": unit}
    if label := next((o.label for o in every if o.label), ""):
        found["label"] = label
    densities = {keys.get("density"): "the steering file"}
    densities |= {o.density: one.origin for one, o in members}
    if {True, False} <= densities.keys():
        raise KeyedError(
            ("observables", name),
            f"'{name}' is a density in {densities[True]}, and bin contents in {densities[False]}. "
            "Give the input that has bin contents 'divide_by_width: true'.",
        )
    if densities.keys() != {None}:
        found["density"] = True in densities
    axes = [dict(axis) for axis in keys.get("axes", [{}] * max(len(_axes(o)) for o in every))]
    for o in every:
        for axis, own in zip(axes, o.axes, strict=False) if len(o.axes) == len(axes) else ():
            axis |= {key: text for key, text in vars(own).items() if text and not axis.get(key)}
    return found | keys | ({"axes": axes} if any(axes) else {})


def _converted(one: Input, having: dict[str, Having], described: Data) -> Input:
    rows, warnings = one.model.measurements, list[str]()
    factors, scales, stretches = np.ones(len(rows)), {}, {}

    def factor(given: str, wanted: str, others: Iterable[str], what: str, key: str) -> float:
        if not given and any(others) and one.at:
            warnings.append(
                f"{one.origin} gives no unit for {what}, which is taken to be in {wanted}. "
                f"State its '{key}' under 'inputs'"
            )
        if (found := units.factor(given, wanted) if given else 1.0) is None:
            raise KeyedError(
                one.at,
                f"{one.origin} has {what} in '{given}', which cannot be converted to '{wanted}'. "
                f"If the file is wrong, state its '{key}'; for bin contents, add 'divide_by_width: "
                "true'; for another quantity, give its 'observable' a unit under 'observables'.",
            )
        return found

    for name in sorted(_direct(one)):
        o, members = next(o for part, o in having[name] if part is one), having[name]
        own = [i for i, m in enumerate(rows) if m.quantity == name and not m.measures]
        what = listing(dict.fromkeys(f"'{rows[i].group}'" for i in own), 3)
        axes = [Axis(**axis) for axis in described[name].get("axes", ())]
        alike = [_axes(other) for _, other in members if len(_axes(other)) == len(axes)]
        stretch = [
            factor(
                x.unit,
                axes[a].unit,
                (y[a].unit for y in alike),
                f"the bin edges of {what}",
                "axis_unit",
            )
            for a, x in enumerate(_axes(o) if len(_axes(o)) == len(axes) else ())
        ]
        shapes = [i for i in own if rows[i].normalised]
        if len(shapes) < len(own):
            others = (other.unit for other in _absolute(name, members))
            scales[name] = factors[own] = factor(
                o.unit, described[name]["unit"], others, what, "unit"
            )
        for group in {rows[i].group for i in shapes}:
            shape = [i for i in shapes if rows[i].group == group]
            factors[shape] = _normalised([rows[i] for i in shape], o, axes, stretch)
        if set(stretch) - {1}:
            stretches[name] = stretch
            if not o.unit and not shapes:
                warnings.append(
                    f"the bin edges of {what} were converted, but its values have no unit and "
                    "were not. If they are a density, state its 'unit'"
                )
    _check_expressions(
        one, {name for name in scales if scales[name] != 1} | {*stretches}, described
    )
    for o in one.model.observables:
        keys = described[name := o.spectrum or o.name]
        if o.start is not None:
            keys.setdefault("start", o.start * scales.get(name, 1.0))
        if o.chosen and "bins" not in keys:
            chosen = [x.bin or "" for x in one.model.observables if x.spectrum == name]
            keys["bins"] = [as_written(_stretched(x, stretches.get(name), one)) for x in chosen]
    if (factors != 1).any() or stretches:
        observables = [replace(o, chosen=False) for o in one.model.observables]
        one = _rescaled(one, factors.tolist(), stretches, observables)
    return one.warned(warnings)


def _normalised(
    rows: list[Measurement], o: Observable, axes: list[Axis], stretch: list[float]
) -> float:
    """The factor on a normalised spectrum, whose unit follows from the common axes alone."""
    for unit in (_per("", axes), "") if o.unit else ():
        if factor := units.factor(o.unit, unit):
            return factor
    values, bins = np.array([m.value for m in rows]), [m.bin or "" for m in rows]
    weights = binning.normalising_weights(values, bins, o.density)
    return 1 / math.prod(stretch) if weights is not None and (weights != 1).any() else 1.0


def _check_expressions(one: Input, changed: set[str], described: Data) -> None:
    """An expression has no known unit, so the observables that it names must keep theirs."""
    model = one.model
    found = [(m.measures, mentioned(m)) for m in model.measurements if m.measures]
    found += zip(model.constraints, constrained(model.constraints), strict=True)
    found += [
        (d.expression, [*expression.names(expression.parse(d.expression))]) for d in model.derived
    ]
    for name, given in {
        o.spectrum or o.name: o.unit or model.unit for o in model.observables
    }.items():
        if name in changed or (
            given and units.factor(given, described[name]["unit"]) not in (None, 1)
        ):
            for text in (text for text, names in found if name in {used.name for used in names}):
                raise KeyedError(
                    one.at,
                    f"{one.origin} has the expression '{text}', which cannot follow a change of "
                    f"the unit of '{name}'. Use that file's units in the steering file.",
                )
