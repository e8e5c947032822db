"""Series and DataFrames, put in order by their labels. pandas is known by its attributes only."""

from collections.abc import Iterable, Sequence
from typing import Any

from hepblue.errors import KeyedError, KeyPath, listing

Labels = tuple[str, ...]


def axes(given: Any) -> list[Labels]:
    """The index of a Series, the index and the columns of a DataFrame, or else nothing."""
    if not hasattr(given, "iloc"):
        return []
    return [tuple(map(str, axis)) for axis in given.axes]


def _counted(labels: Labels) -> bool:
    return labels == tuple(map(str, range(len(labels))))


def has_labels(given: Any, names: Sequence[str]) -> bool:
    """Whether this has an index of its own with just these names, in any order."""
    return any(sorted(axis) == sorted(names) and not _counted(axis) for axis in axes(given))


def orders(first: Any, others: Iterable[Any], names: Iterable[object] = ()) -> list[Labels]:
    """The ways to label the rows of `first`: by its own index, and by their names.

    Where it has no index of its own, one that all the others share does as well.
    """
    own, named = axes(first)[:1], tuple(map(str, names))
    found = [*own, *([named] if named else [])]
    present = {axis for other in others for axis in axes(other)}
    shared = {axis for axis in present if not _counted(axis)}
    shared |= {axis for axis in present if any({*axis} == {*other} for other in shared)}
    if all(map(_counted, own)) and len(shared) == 1 and not {*named} & {*next(iter(shared))}:
        found += shared
    return found


def aligned(given: Any, rows: Sequence[Labels], path: KeyPath) -> Any:
    """A Series or a DataFrame as lists, in the first of these orders that has its labels.

    The index that pandas gives by default counts positions. Anything else is returned as it is.
    """
    if not (labelled := axes(given)):
        return given
    for axis, labels in enumerate(labelled):
        order = next((order for order in rows if sorted(order) == sorted(labels)), None)
        if order == labels or (order is None and _counted(labels)):
            continue
        if order is None or len({*labels}) < len(labels):
            raise KeyedError(path, _mismatch(labels, rows))
        place = {label: i for i, label in enumerate(labels)}
        given = given.take([place[label] for label in order], axis=axis)
    return given.to_numpy().tolist()


def _mismatch(labels: Labels, rows: Sequence[Labels]) -> str:
    nearest = max(rows, key=lambda order: len({*order} & {*labels}), default=())
    if len({*labels}) < len(labels):
        cause = "has a label twice, so it cannot be aligned. Make its labels distinct"
    elif not {*nearest} & {*labels}:
        cause = (
            f"has the labels {listing(labels, 3)}, which cannot be matched with the values. Give "
            "the values the same index, or these names"
        )
    elif lacking := [label for label in nearest if label not in labels]:
        cause = f"has no entry for {listing(lacking, 3)}. Add it, with 0 if there is none"
    else:
        extra = [label for label in labels if label not in nearest]
        cause = f"has {listing(extra, 3)}, for which there is no value. Leave that out"
    return f"{cause}; or use .to_numpy() to go by position."
