"""Recognise a HEPData table. Every text input passes here, so the parsers are imported late."""

import json
import re
from pathlib import Path
from typing import TYPE_CHECKING

from hepblue.errors import InputError, listing
from hepblue.readers.text import Text

if TYPE_CHECKING:
    from hepblue.readers.hepdata.table import Table

_YAML = re.compile(r"""(?im)(?:^ *|[{"'])(?:in)?dependent_variables["']? *:""")
_CSV = re.compile(
    r'(?im)^[ \t"]*#: *(?:table_doi|name|data_file|description):| LOW"?[,;\t].* HIGH\b'
)
_HEAD = 2**16


def is_hepdata(text: Text) -> bool:
    return _is_yaml(text) or bool(_CSV.search(text.content, 0, _HEAD))


def _is_yaml(text: Text) -> bool:
    return "dependent_variables" in text.content.lower() and bool(_YAML.search(text.content))


def parse(text: Text) -> "Table":
    if _is_yaml(text):
        from hepblue.readers.hepdata import from_yaml

        return from_yaml.parse(text)
    if not is_hepdata(text):
        raise InputError(f"{text.origin}: is not a HEPData table, in YAML or in CSV")
    from hepblue.readers.hepdata import from_csv

    return from_csv.parse(text)


def needs_steering(text: Text) -> InputError:
    """The error for a table that is given as the whole input, with the lines that it needs."""
    table, name = parse(text), json.dumps(Path(text.origin).name, ensure_ascii=False)
    first = next((v for v in table.dependent if v.errors), None)
    if first is None:
        lines = [
            "inputs:",
            "  - file: TABLE_OF_VALUES",
            "    matrices:",
            f"      stat: {{kind: covariance, file: {name}}}   # or kind: correlation",
            f"    # or, for a list of errors by source: breakdown: {{file: {name}}}",
        ]
        finding = "without errors, perhaps a matrix"
    else:
        lines = ["inputs:", f"  - file: {name}"]
        if len(table.dependent) > 1:
            lines.append(f"    variable: {table.dependent.index(first) + 1}")
        if len(set(keys := table.keys()[0])) < len(keys):
            lines.append("    row: 1")
        lines += [
            "  - file: ANOTHER_MEASUREMENT",
            "sources:   # for each: between measurements, and between bins",
            *(
                f"  {json.dumps(label, ensure_ascii=False)}: {{correlation: ?, bin_correlation: ?}}"
                for label in list(first.errors)[:4]
            ),
        ]
        finding = f"with the errors {listing(first.errors, 4)}"
    return InputError(
        f"{text.origin}: is a HEPData table {finding}. It does not say how to combine it. Say that "
        "in a steering file beside it, and run hepblue on that:\n\n" + "\n".join(lines)
    )
