"""Whatever stands for a few measurements, as a document in format 1."""

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any

from hepblue import loading
from hepblue.errors import InputError
from hepblue.format1 import notation, printed
from hepblue.format1.document import Document
from hepblue.format1.printed import TOTAL, Printed
from hepblue.readers import quoted

_FORMS = "text such as '80.360 ± 0.016', (value, uncertainty) or (value, plus, minus)"
_COLUMNS = (("value", "plus", "minus"), ("value", "uncertainty"), ("value", "error"), ("value",))


def document_of(measurements: Any) -> Document:
    """A file is read as any input is; a list, a mapping or a DataFrame has a measurement each."""
    if isinstance(measurements, str) and not _is_file(measurements):
        measurements = [line for line in measurements.splitlines() if line.strip()]
    if isinstance(measurements, str | os.PathLike):
        return loading.read(Path(measurements))
    found = [_measurement(item, name) for name, item in _items(measurements)]
    if not found:
        raise InputError(f"there is nothing to average. Give each measurement as {_FORMS}.")
    names = quoted.distinct_names([one.name for one in found])
    data = {"measurements": dict(zip(names, found, strict=True))}
    return quoted.expanded(Document(data))


def _is_file(text: str) -> bool:
    return text == "-" or os.path.lexists(text) or bool(re.fullmatch(r"[^±\n]*\.[A-Za-z]+", text))


def _items(given: Any) -> Iterable[tuple[object, Any]]:
    """Each measurement with its name, or None. The index of a pandas object names its rows."""
    if hasattr(given, "columns") and hasattr(given, "index"):
        columns = {str(column).casefold(): column for column in given.columns}
        wanted = [keys for keys in _COLUMNS if {*keys} == columns.keys() - {"name"}]
        if not wanted:
            raise InputError(
                "a DataFrame needs just the columns 'value' and 'uncertainty', or 'value', 'plus' "
                "and 'minus'; 'name' may stand beside them. For sources, use from_arrays."
            )
        names = given[columns["name"]] if "name" in columns else given.index
        rows = zip(*(given[columns[key]] for key in wanted[0]), strict=True)
        return zip(names, (row if row[1:] else row[0] for row in rows), strict=True)
    if isinstance(given, Mapping) or hasattr(given, "items"):
        return list(given.items())
    if not isinstance(given, Iterable):
        raise InputError(f"average takes a list with an entry per measurement: {_FORMS}.")
    return ((None, item) for item in given)


def _measurement(item: Any, name: object) -> Printed:
    try:
        found = printed.parse(item) if isinstance(item, str) else _from_numbers(item)
        return found if name is None else replace(found, name=notation.name(name))
    except ValueError as error:
        raise InputError(str(error)) from None


def _from_numbers(item: Any) -> Printed:
    numbers = list(item) if isinstance(item, Iterable) and not isinstance(item, Mapping) else []
    if len(numbers) not in (2, 3) or not all(isinstance(number, Real) for number in numbers):
        raise ValueError(f"{item!r:.60} is no measurement. Give each as {_FORMS}.")
    value, plus, *rest = map(notation.number, numbers)
    if plus < 0:
        raise ValueError(f"{item!r:.60} has a negative uncertainty. Give it as {_FORMS}.")
    minus = abs(rest[0]) if rest else plus
    return Printed(value, {TOTAL: plus if plus == minus else {"up": plus, "down": -minus}})
