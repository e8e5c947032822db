"""An entry per measurement, in a tree or an Awkward array: flat fields, or lists of sources."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from hepblue import limits
from hepblue.errors import InputError
from hepblue.format1 import notation
from hepblue.readers.root_objects.columns import doubles


def check_length(count: int, where: str) -> None:
    if count > limits.MEASUREMENTS:
        raise InputError(
            f"{where}: has {count} entries, more than the limit of {limits.MEASUREMENTS}. "
            "It must have an entry per measurement, not per event."
        )


def size(array: Any) -> int:
    """How many lists, strings and numbers an Awkward array holds."""
    import awkward as ak

    lengths = []

    def measure(layout: Any, **_: Any) -> None:
        if layout.parameter("__array__") not in ("char", "byte"):
            lengths.append(layout.length)

    ak.transform(measure, array, return_value="none")
    return sum(lengths)


def as_lists(array: Any, where: str) -> list[Any]:
    """An Awkward array as Python lists, with single precision as it was typed."""
    import awkward as ak

    def widened(layout: Any, **_: Any) -> Any:
        if layout.is_numpy and layout.dtype == np.float32:
            return ak.contents.NumpyArray(doubles(layout.data, where))
        return None

    return list(ak.transform(widened, array).tolist())


def ragged(
    names: Sequence[Any], sides: Mapping[str, Sequence[Any]], where: str
) -> list[dict[str, Any]]:
    """For each entry its shifts by source. `sides` has one list of sizes, or 'up' and 'down'."""
    entries, every = [], set[str]()
    for i, (sources, *sizes) in enumerate(zip(names, *sides.values(), strict=True)):
        if not all(isinstance(items, list) for items in (sources, *sizes)):
            raise InputError(f"{where}: the source names and their sizes must each be a list")
        if any(len(items) != len(sources) for items in sizes):
            counts = " and ".join(str(len(items)) for items in sizes)
            raise InputError(
                f"{where}: entry {i} has {len(sources)} source names but {counts} sizes"
            )
        every.update(map(str, sources[: limits.SOURCES + 1]))
        if len(every) > limits.SOURCES:
            cause = f"with entry {i}, there are more sources than the limit of {limits.SOURCES}"
            raise InputError(f"{where}: {cause}")
        entry: dict[str, Any] = {}
        for source, *shift in zip(sources, *sizes, strict=True):
            if (name := text(source, where)) in entry:
                raise InputError(f"{where}: entry {i} has the source '{name}' twice. Keep one.")
            entry[name] = dict(zip(sides, shift, strict=True)) if len(shift) == 2 else shift[0]
        entries.append(entry)
    return entries


def text(raw: object, where: str) -> str:
    try:
        return notation.name(raw)
    except ValueError as error:
        raise InputError(f"{where}: a name {error}") from None
