"""A HEPData table in the JSON download, which is laid out for the web page.

The layout is that of `generate_table_structure` in HEPData/hepdata: `values` has a row with the
lists `x` and `y`, and `headers` the titles, of which the first `x_count` are those of `x`.
Neighbours with one title or qualifier are joined, and `colspan` counts them.
"""

import re
from dataclasses import replace
from typing import Any

from hepblue import limits
from hepblue.errors import InputError, KeyPath
from hepblue.readers import yaml_json
from hepblue.readers.hepdata import from_yaml
from hepblue.readers.hepdata.table import Table
from hepblue.readers.text import Text

Data = dict[str, Any]


def parse(text: Text) -> Table:
    document = yaml_json.parse(text)
    try:
        data = _as_submitted(document.data)
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError):
        raise InputError(
            f"{text.origin}: is not laid out as a table in HEPData's JSON download. Download the "
            "table itself again, as JSON or YAML."
        ) from None

    def locate(path: KeyPath) -> str:
        return f"{text.origin}, row {int(path[3]) + 1}" if len(path) > 3 else text.origin

    return from_yaml.table_of(replace(document, data=data, locate=locate), text.origin)


def _spanned(item: Data, first: int = 0) -> range:
    if not 0 < (count := int(item["colspan"])) <= limits.MEASUREMENTS:
        raise ValueError
    return range(first, first + count)


def _as_submitted(data: Data) -> Data:
    titles = [str(header["name"]) for header in data["headers"] for _ in _spanned(header)]
    count = int(data["x_count"])
    # A title that repeats gets '__1', after its unit.
    columns: list[Data] = [
        {"header": {"name": re.sub(r"__[0-9]+$", "", name) if a < count else name}, "values": []}
        for a, name in enumerate(titles)
    ]
    independent, dependent = columns[:count], columns[count:]
    for row in data["values"]:
        for column, key in zip(independent, row["x"], strict=True):
            column["values"].append(key)
        for cell in row["y"]:
            errors = [error for error in cell.get("errors", ()) if not error.get("hide")]
            dependent[int(cell["group"])]["values"].append(
                {"value": cell["value"], "errors": errors}
            )
    for qualifiers in (data.get("qualifiers") or {}).values():
        for qualifier in qualifiers:
            for v in _spanned(qualifier, int(qualifier["group"])):
                dependent[v].setdefault("qualifiers", []).append(qualifier)
    if count == 1 and not titles[0] and all(key == {"value": ""} for key in columns[0]["values"]):
        independent = []  # an empty column stands in where a table has none
    return {"independent_variables": independent, "dependent_variables": dependent}
