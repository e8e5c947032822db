"""Build a combination from Python data."""

from collections.abc import Mapping, Sequence
from typing import Any

from hepblue.errors import InputError
from hepblue.format1.build import build
from hepblue.format1.document import Document
from hepblue.model import Combination
from hepblue.model.combination import CorrelationLike
from hepblue.model.parts import Scaling
from hepblue.readers import quoted


def from_dict(data: Mapping[str, Any]) -> Combination:
    """A combination from data in format 1.

    Arrays can stand for lists. A function `f(value)` can stand for a shift, and a function
    `f(value_i, value_j)` for the correlation of a source.
    """
    return build(quoted.expanded(Document(data)))


def from_arrays(
    values: Any,
    shifts: Mapping[str, Any],
    correlations: Mapping[str, CorrelationLike] | None = None,
    *,
    scalings: Mapping[str, Scaling] | None = None,
    categories: Mapping[str, str] | None = None,
    names: Sequence[str] | None = None,
    observables: Sequence[str] | None = None,
    experiments: Sequence[str] | None = None,
    title: str = "",
    unit: str = "",
) -> Combination:
    """A combination from an array of values and, by source, an array of shifts.

    A shift takes any form of format 1, such as "3%", or is a function of the value. `correlations`,
    `scalings` and `categories` are by source. `names` default to x1, x2 and so on.
    """
    values = _column(values, "values")
    count = len(values)
    default = [f"x{i + 1}" for i in range(count)]
    names = _column(default if names is None else names, "names", count)
    if len(set(names)) < count:
        raise InputError("names: a name is used twice. Rename one.")
    columns = {name: _column(given, f"shifts[{name!r}]", count) for name, given in shifts.items()}
    measurements = [
        {"value": value, "uncertainties": {name: column[i] for name, column in columns.items()}}
        for i, value in enumerate(values)
    ]
    for key, given in (("observable", observables), ("experiment", experiments)):
        if given is not None:
            for measurement, name in zip(
                measurements, _column(given, f"{key}s", count), strict=True
            ):
                measurement[key] = name
    sources: dict[str, dict[str, Any]] = {name: {} for name in shifts}
    for key, by_source in (
        ("correlation", correlations),
        ("scaling", scalings),
        ("category", categories),
    ):
        for name, setting in (by_source or {}).items():
            sources.setdefault(name, {})[key] = setting
    named = dict(zip(names, measurements, strict=True))
    return from_dict({"title": title, "unit": unit, "measurements": named, "sources": sources})


def _column(given: Any, what: str, count: int | None = None) -> list[Any]:
    items = given.tolist() if hasattr(given, "tolist") else given
    if not isinstance(items, list | tuple | range):
        raise InputError(f"{what}: must be a list or an array, with an entry per measurement")
    if count is not None and len(items) != count:
        raise InputError(f"{what}: has {len(items)} entries for {count} values")
    return list(items)
