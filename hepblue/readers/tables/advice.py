"""Errors of format 1 in the words of a table, which has rows and columns, and no keys."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from re import sub

from hepblue.errors import InputError, KeyedError
from hepblue.format1.document import Document

_WORDINGS = {
    r"State one under 'sources' or 'defaults'\.": (
        "Give it one in a {key} 'correlation', or with --correlation '{source}=RHO'. A line "
        "'# defaults: {{correlation: 0}}' gives one to all that lack it."
    ),
    r"State one under 'sources' or 'defaults':": "Give it one in a {key} 'bin_correlation':",
    r"Under 'sources', give it 'scaling: relative' or 'scaling: constant'": (
        "Give it 'relative' or 'constant' in a {key} 'scaling'"
    ),
    r"(?:Use|Give it) '(scaling|bin_correlation): ([^']+)'(?: under 'sources')?": (
        r"Give it '\2' in a {key} '\1'"
    ),
    r"an 'observable' of its own": "a name of its own in a {own} 'observable'",
    r"For two sides, write \{up: \.\.\., down: \.\.\.\}": "Write two sides as in +1.2 -0.9",
    r"under '(observables|constraints|derived)'": r"in a line '# \1: ...'",
}


@dataclass(frozen=True)
class TableDocument(Document):
    """`transposed` if each measurement is a row."""

    transposed: bool = False

    @contextmanager
    def located(self) -> Iterator[None]:
        try:
            yield
        except KeyedError as error:
            assert self.locate
            in_cells = error.path[:1] in (("measurements",), ("sources",))
            key, own = ("row", "column") if self.transposed else ("column", "row")
            source = str(error.path[-1] if error.path else "").replace("\\", r"\\")
            cause = error.cause if in_cells else str(error)
            for old, new in _WORDINGS.items():
                cause = sub(old, new.format(key=key, own=own, source=source), cause)
            raise InputError(f"{self.locate(error.path)}: {cause}") from None
