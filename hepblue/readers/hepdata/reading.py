"""Recognise HEPData's files. Every text input passes here, so the parsers are imported late."""

import json
import re
from pathlib import Path
from typing import TYPE_CHECKING

from hepblue.errors import InputError, listing
from hepblue.readers.hepdata.record import Record, is_packed
from hepblue.readers.text import Text

if TYPE_CHECKING:
    from hepblue.readers.hepdata.table import Table

_KEY = r"""(?im)(?:^ *|[{{"']|[]}}], *)(?:{})["']? *:"""
_YAML = re.compile(_KEY.format("(?:in)?dependent_variables"))
_OURS = re.compile(r"""(?im)(?:^|\A\s*\{\s*)["']?(?:measurements|inputs|fits)["']? *:""")
_RECORD = re.compile(r"""(?m)^["']?data_file["']? *:|^(?:--- )?\{.*\bdata_file["']? *:""")
_COMMENT = re.compile(r'(?im)^[ \t"]*#: *(?:table_doi|name|data_file|description):')
# Without its comments, a CSV starts with a variable's centre and edges, or with the edges alone.
_EDGES = re.compile(
    r'(?m)^ *"?([^\n"]{1,200}?)"?(?: *[,;\t] *"?\1 (?i:low)| LOW)'
    r'"? *[,;\t] *"?\1 (?i:high)"? *[,;\t]'
)
_HEAD = 2**16


def is_hepdata(text: Text) -> bool:
    """Whether this is a table, in any download of text, or the submission file of a record."""
    return bool(_kind(text))


def is_record(text: Text) -> bool:
    return _kind(text) == "record"


def _kind(text: Text) -> str:
    content, kind = text.content, ""
    if "dependent_variables" in content.lower() and _YAML.search(content):
        several = len(re.findall(r"(?m)^name *:", content)) and re.search(r"(?m)^---", content)
        kind = "record" if several else "yaml"
    elif "data_file" in content and _RECORD.search(content):
        kind = "record"
    elif '"headers"' in content and '"x_count"' in content:
        kind = "json"
    elif '"data_tables"' in content and '"record"' in content:
        kind = "index"
    elif _COMMENT.search(content, 0, _HEAD) or _has_edges(content[:_HEAD]):
        kind = "csv"
    return kind if kind and not _OURS.search(content) else ""


def _has_edges(head: str) -> bool:
    return " high" in head.lower() and bool(_EDGES.search(head))


def parse(text: Text) -> "Table":
    from hepblue.readers.hepdata import from_csv, from_json, from_yaml

    parsers = {"yaml": from_yaml.parse, "json": from_json.parse, "csv": from_csv.parse}
    kind = _kind(text)
    if kind == "index":
        raise InputError(
            f"{text.origin}: is HEPData's JSON for a record, which names its tables but holds no "
            "numbers. Download the record as YAML, or each table as JSON."
        )
    if not kind:
        raise InputError(f"{text.origin}: is not a HEPData table, in YAML, JSON or CSV")
    return parsers.get(kind, from_yaml.parse)(text)


def _quoted(name: str) -> str:
    return json.dumps(name, ensure_ascii=False)


def refuse_packed(path: Path) -> None:
    """Refuse a folder or an archive that is given as the whole input, and list its tables."""
    if is_packed(path):
        raise _needs_table(Record.packed(path), path)


def _needs_table(record: Record, path: Path) -> InputError:
    from hepblue.readers.hepdata.table import tables_listed

    tables = record.descriptions()
    return InputError(
        f"{path}: is a HEPData record with these tables:\n\n{tables_listed(tables)}\n\nName one in "
        "a steering file beside it, and run hepblue on that:\n\ninputs:\n"
        f"  - file: {_quoted(path.absolute().name)}\n    table: {_quoted(next(iter(tables)))}"
    )


def needs_steering(text: Text) -> InputError:
    """The error for a table that is given as the whole input, with the lines that it needs."""
    if is_record(text):
        return _needs_table(Record(text), Path(text.origin))
    table, name = parse(text), _quoted(Path(text.origin).name)
    first = next((v for v in table.dependent if v.errors and v.has_numbers), None)
    if first is None:
        lines = [
            "inputs:",
            "  - file: TABLE_OF_VALUES",
            "    matrices:",
            f"      stat: {{kind: covariance, file: {name}}}   # or kind: correlation",
            f"    # or, for a list of errors by source: breakdown: {{file: {name}}}",
        ]
        finding = "without values that have errors, perhaps a matrix"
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
                f"  {_quoted(label)}: {{correlation: ?, bin_correlation: ?}}"
                for label in list(first.errors)[:4]
            ),
        ]
        if len(first.errors) > 4:
            lines.append('  "*": {correlation: ?, bin_correlation: ?}   # the others')
        finding = f"with the errors {listing(first.errors, 4)}"
    return InputError(
        f"{text.origin}: is a HEPData table {finding}. It does not say how to combine it. Say that "
        "in a steering file beside it, and run hepblue on that:\n\n" + "\n".join(lines)
    )
