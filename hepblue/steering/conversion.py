"""Bring all measurements of an observable to one unit, and their bin edges too."""

from collections.abc import Sequence

from hepblue.errors import KeyedError
from hepblue.readers import units
from hepblue.steering.part import Data, Part, Quoted
from hepblue.steering.picking import rescale

Members = list[tuple[Part, Quoted]]


def convert(parts: Sequence[Part], steering: Data) -> Data:
    """Convert in place, and return the keys `unit` and `observables` that describe the outcome."""
    groups: dict[str, Members] = {}
    for part in parts:
        for m in part.measurements:
            groups.setdefault(m.observable, []).append((part, m))
    described = {name: dict(keys) for name, keys in steering.get("observables", {}).items()}
    for name, members in groups.items():
        keys = described.setdefault(name, {})
        found = next((m.unit for _, m in members if m.unit), "")
        keys["unit"] = keys.get("unit", steering.get("unit", found))
        for part, m in members:
            factor = _factor(m.unit, keys["unit"], bool(found), part, f"'{m.name}'", "unit")
            if factor != 1:
                rescale(m, [factor] * len(m.values))
            if label := part.head.get("observables", {}).get(name, {}).get("label"):
                keys.setdefault("label", label)
        if axes := _convert_axes(members, keys):
            keys["axes"] = axes
    every = {keys.get("unit", "") for keys in described.values()}
    unit = steering.get("unit", every.pop() if len(every) == 1 else "")
    for name, keys in list(described.items()):
        if keys.get("unit") in (unit, ""):
            del keys["unit"]
        if not keys and name in groups:
            del described[name]
    return {"unit": unit, "observables": described}


def _factor(given: str, wanted: str, others: bool, part: Part, what: str, key: str) -> float:
    """`others` says whether any of the measurements that are compared has a unit."""
    if not given:
        if others and part.at:
            part.warnings.append(
                f"{part.origin} gives no unit for {what}, which is taken to be in {wanted}. "
                f"State its '{key}' under 'inputs'"
            )
        return 1.0
    if (factor := units.factor(given, wanted)) is None:
        raise KeyedError(
            part.at,
            f"{part.origin} has {what} in '{given}', which cannot be converted to '{wanted}'. If "
            f"the file is wrong, state its '{key}'; for bin contents, add 'divide_by_width: true'; "
            "for another quantity, give its 'observable' a unit under 'observables'.",
        )
    return factor


def _convert_axes(members: Members, keys: Data) -> list[Data]:
    """Bins that differ in kind are left for the matching of bins to report."""
    count = len(members[0][1].axes)
    members = [(part, m) for part, m in members if len(m.axes) == count]
    axes: list[Data] = [dict(axis) for axis in keys.get("axes", [{}] * count)]
    for a, axis in enumerate(axes if len(axes) == count else ()):
        for _, m in members:
            axis.update({key: text for key, text in m.axes[a].items() if not axis.get(key)})
        stated = any(m.axes[a].get("unit") for _, m in members)
        for part, m in members:
            given, what = m.axes[a].get("unit", ""), f"the bin edges of '{m.name}'"
            factor = _factor(given, axis.get("unit", ""), stated, part, what, "axis_unit")
            if factor != 1:
                _stretch(m, a, factor)
            if factor != 1 and not m.unit:
                part.warnings.append(
                    f"{what} were converted from {given} to {axis['unit']}, but its "
                    "values have no unit and were not. If they are a density, state its 'unit'"
                )
    return axes if any(axes) else []


def _stretch(m: Quoted, axis: int, factor: float) -> None:
    m.bins = [
        one
        if isinstance(one, str)
        else tuple(
            (units.times(low, factor), units.times(high, factor)) if a == axis else (low, high)
            for a, (low, high) in enumerate(one)
        )
        for one in m.bins
    ]
