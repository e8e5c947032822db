"""Bring all measurements of an observable to one unit, and their bin edges too."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from hepblue.errors import KeyedError, listing
from hepblue.format1.bins import as_written
from hepblue.model import Observable, binning, derive
from hepblue.model.expression import names, parse
from hepblue.model.observables import blaming, constrained, mentioned
from hepblue.model.parts import Axis, frozen
from hepblue.readers import units
from hepblue.steering.input import Data, Input


def restated(one: Input, entry: Data) -> Input:
    """Apply the entry's units and factors."""
    if not entry.keys() & {"unit", "axis_unit", "factor", "divide_by_width"}:
        return one
    if (factor := entry.get("factor", 1.0)) <= 0:
        raise KeyedError((*one.at, "factor"), "must be above zero")
    rows = one.model.measurements
    factors = [1.0 if m.nuisance else factor for m in rows]
    for i, m in enumerate(rows if entry.get("divide_by_width") else ()):
        width = 0.0 if isinstance(m.bin, str) else float(np.diff(m.bin or ((0, 1),)).prod())
        if not 0 < width < math.inf:
            cause = f"{m.name} has no finite width. Give the edges with 'bins'."
            raise KeyedError((*one.at, "divide_by_width"), cause)
        factors[i] /= width
    observables = [
        _restated(o, one, entry) if (o.spectrum or o.name) in one.direct else o
        for o in one.model.observables
    ]
    return _rescaled(one, factors, {}, observables).changed(unit=entry.get("unit", one.model.unit))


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
        return replace(o, unit=units.per(unit, axes), axes=axes, density=True)
    return replace(o, unit=unit, axes=axes)


def _rescaled(
    one: Input, factors: list[float], stretches: Data, observables: Sequence[Observable]
) -> Input:
    """Multiply each value and its shifts, and each spectrum's edges. Correlations stay."""
    rows = []
    with blaming(one.at):
        for m, factor in zip(one.model.measurements, factors, strict=True):
            row = m.with_bin(units.stretched(m.bin, stretches.get(m.quantity, ()))) if m.bin else m
            rows.append(replace(row, value=units.times(m.value, factor)))
    sources = [derive.rescaled(s, np.array(factors)) for s in one.model.sources]
    for k, source in enumerate(sources if set(factors) != {1} else ()):  # tables would print noise
        sources[k] = replace(source, shifts=frozen([float(f"{u:.15g}") for u in source.shifts]))
    return one.with_rows(rows, observables, sources=tuple(sources))


def converted(parts: Sequence[Input], steering: Data) -> tuple[list[Input], Data]:
    """The inputs in common units, and the keys `unit` and `observables` that describe them."""
    having: dict[str, list[Input]] = {}
    for one in parts:
        for name in one.quantities:
            having.setdefault(name, []).append(one)
    described = {name: _agreed(name, members, steering) for name, members in having.items()}
    done = [_converted(one, having, described) for one in parts]
    direct = {name for one in parts for name in one.direct}
    every = {described[name]["unit"] for name in direct}
    unit = steering.get("unit", every.pop() if len(every) == 1 else "")
    declared = dict(steering.get("observables", {}))
    for one in parts:  # what describes a derived quantity, or only declares a name
        indirect = (one.quantities.keys() - direct) | {d.name for d in one.model.derived}
        for name, keys in one.document.data.get("observables", {}).items():
            declared |= {name: keys | declared.get(name, {})} if name in indirect else {}
    for name, keys in described.items():
        if keys["unit"] == (unit if name in direct else ""):
            del keys["unit"]
    described = {name: keys for name, keys in described.items() if keys or name in declared}
    return done, {"unit": unit, "observables": declared | described}


def _units(name: str, members: list[Input]) -> Iterator[str]:
    """Those of the inputs that have more than the shape of a spectrum, which has another unit."""
    for one in members:
        if any(m.quantity == name and not m.normalised for m in one.model.measurements):
            yield one.quantities[name].unit


def _density(one: Input, name: str) -> bool | None:
    """What an input says of a spectrum, or what the sum of its normalised values shows."""
    rows = [m for m in one.model.measurements if m.quantity == name and m.normalised]
    rows = [m for m in rows if m.group == rows[0].group]
    values, bins = np.array([m.value for m in rows]), [m.bin or "" for m in rows]
    weights = {True: np.array([binning.width(edges) for edges in bins]), False: np.ones(len(rows))}
    fits = [flag for flag in weights if rows and binning.adds_to_one(values, weights[flag])]
    stated = one.quantities[name].density
    return fits[0] if len(fits) == 1 and stated is None else stated


def _agreed(name: str, members: list[Input], steering: Data) -> Data:
    """What the steering file says of an observable, or else the first input that does."""
    every = [one.quantities[name] for one in members]
    keys: Data = steering.get("observables", {}).get(name, {})
    unit = next(filter(None, [*_units(name, members)] or [o.unit for o in every]), "")
    direct = any(name in one.direct for one in members)
    unit = steering.get("unit", unit) if direct else unit
    stated = {keys.get("density"), *(o.density for o in every)} - {None}
    densities = {keys.get("density"): "the steering file"}
    densities |= {_density(one, name): one.origin for one in members}
    if {True, False} <= densities.keys():
        raise KeyedError(
            ("observables", name),
            f"'{name}' is a density in {densities[True]}, and bin contents in {densities[False]}. "
            "Give the input that has bin contents 'divide_by_width: true'.",
        )
    found: Data = {"density": stated.pop()} if stated else {}
    found |= {"label": label} if (label := next((o.label for o in every if o.label), "")) else {}
    axes = [dict(axis) for axis in keys.get("axes", [{}] * max(len(_axes(o)) for o in every))]
    for o in (o for o in every if len(o.axes) == len(axes)):
        for axis, own in zip(axes, o.axes, strict=True):
            axis |= {key: text for key, text in vars(own).items() if text and not axis.get(key)}
    for plain in (units.per("", [Axis(**axis) for axis in axes]), ""):  # a shape has no other unit
        if direct and not [*_units(name, members)] and units.factor(unit, plain) not in (None, 1):
            unit = plain
    return {"unit": unit} | found | keys | ({"axes": axes} if any(axes) else {})


def _converted(one: Input, having: dict[str, list[Input]], described: Data) -> Input:
    rows, observables, warnings = one.model.measurements, one.model.observables, list[str]()
    factors, scales, stretches = np.ones(len(rows)), {}, dict[str, list[float]]()

    def factor(given: str, wanted: str, others: Iterable[str], what: str, key: str) -> float:
        if not given and any(others) and one.at:
            cause = f"{one.origin} gives no unit for {what}, which is taken to be in {wanted}"
            warnings.append(f"{cause}. State its '{key}' under 'inputs'")
        if (found := units.factor(given, wanted) if given else 1.0) is None:
            raise KeyedError(
                one.at,
                f"{one.origin} has {what} in '{given}', which cannot be converted to '{wanted}'. "
                f"If the file is wrong, state its '{key}'; for bin contents, add 'divide_by_width: "
                "true'; for another quantity, give its 'observable' a unit under 'observables'.",
            )
        return found

    for name in sorted(one.direct):
        o, keys = one.quantities[name], described[name]
        own = [i for i, m in enumerate(rows) if m.quantity == name and not m.measures]
        what = listing(dict.fromkeys(f"'{rows[i].group}'" for i in own), 3)
        axes, edges = [Axis(**axis) for axis in keys.get("axes", ())], f"the bin edges of {what}"
        alike = [x for p in having[name] if len(x := _axes(p.quantities[name])) == len(axes)]
        stretch = [
            factor(axis.unit, axes[a].unit, (other[a].unit for other in alike), edges, "axis_unit")
            for a, axis in enumerate(_axes(o) if _axes(o) in alike else ())
        ]
        if len(shapes := [i for i in own if rows[i].normalised]) < len(own):
            others = _units(name, having[name])
            scales[name] = factors[own] = factor(o.unit, keys["unit"], others, what, "unit")
        if shapes:  # their unit follows from the common axes alone
            by = [units.factor(o.unit, unit) for unit in (units.per("", axes), "") if o.unit]
            by.append(1 / math.prod(stretch) if _density(one, name) else 1.0)
            factors[shapes] = next(filter(None, by))
        if set(stretch) - {1}:
            stretches[name] = stretch
            if not o.unit and not shapes:
                cause = f"{edges} were converted, but its values have no unit and were not"
                warnings.append(f"{cause}. If they are a density, state its 'unit'")
    _check_expressions(one, {x for x in scales if scales[x] != 1} | {*stretches}, described)
    if (factors != 1).any() or stretches:
        free = [replace(o, chosen=False) for o in observables]
        one = _rescaled(one, factors.tolist(), stretches, free)
    for o in observables:
        keys = described[name := o.spectrum or o.name]
        if o.start is not None:
            keys.setdefault("start", o.start * scales.get(name, 1.0))
        if o.chosen and "bins" not in keys:
            chosen = [x.bin or "" for x in observables if x.spectrum == name]
            keys["bins"] = [as_written(units.stretched(x, stretches.get(name, ()))) for x in chosen]
    return one.warned(warnings)


def _check_expressions(one: Input, changed: set[str], described: Data) -> None:
    """An expression has no known unit, so the observables that it names must keep theirs."""
    model = one.model
    found = {m.measures: mentioned(m) for m in model.measurements if m.measures}
    found |= zip(model.constraints, constrained(model.constraints), strict=True)
    found |= {d.expression: [*names(parse(d.expression))] for d in model.derived}
    for text, name in ((key, x.name) for key, used in found.items() for x in used):
        keys = described.get(name, {})  # the file's unit may also be that of an integral
        unit = name in one.quantities and (one.quantities[name].unit or model.unit)
        given = (unit, units.per(unit, [Axis(**x) for x in keys.get("axes", ())])) if unit else ()
        if name in changed or {units.factor(x, keys["unit"]) for x in given} - {None, 1}:
            raise KeyedError(
                one.at,
                f"{one.origin} has the expression '{text}', which cannot follow a change of the "
                f"unit of '{name}'. Use that file's units in the steering file.",
            )
