"""CSV and TSV in which a user's text stays text when a spreadsheet opens the file."""

import csv
import re
from collections.abc import Iterable
from pathlib import Path

_FORMULA_STARTS = ("=", "+", "-", "@", "'", "\t", "\r", "\n")
_NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?(e[-+][0-9]+)?%?")


def as_text(text: str) -> str:
    """Text that no spreadsheet evaluates. Dropping one leading apostrophe gives it back."""
    risky = text.lstrip(" ").startswith(_FORMULA_STARTS) and not _NUMBER.fullmatch(text)
    return f"'{text}" if risky else text


def write_rows(path: Path, rows: Iterable[Iterable[object]], *, escaped: bool = False) -> None:
    """Write TSV or CSV, by suffix. None is an empty cell, and numbers keep every digit.

    Strings go through `as_text`, unless the caller has `escaped` them.
    """
    table = [
        [as_text(cell) if isinstance(cell, str) and not escaped else cell for cell in row]
        for row in rows
    ]
    texts = [cell for row in table for cell in row if isinstance(cell, str)]
    # Excel takes a file without a byte-order mark for the local code page.
    encoding = "utf-8" if all(map(str.isascii, texts)) else "utf-8-sig"
    # Where the locale splits at semicolons, 'a;=b' without quotes would end in a formula.
    quote_all = any(re.search(r"[;,\t] *[-=+@]", text) and ";" in text for text in texts)
    with path.open("w", encoding=encoding, newline="") as file:
        csv.writer(
            file,
            delimiter="\t" if path.suffix.lower() == ".tsv" else ",",
            lineterminator="\n",
            quoting=csv.QUOTE_NONNUMERIC if quote_all else csv.QUOTE_MINIMAL,
        ).writerows(table)
