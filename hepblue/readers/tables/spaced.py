"""A table with only spaces between its cells, as a PDF's text has it, as a grid of cells.

Spaces stand inside cells too, and an empty cell leaves no trace. So a row is read only where its
cells can stand in just one way: by their alignment, their number or their kind.
"""

import itertools
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from hepblue import limits
from hepblue.errors import InputError
from hepblue.format1 import notation, printed
from hepblue.readers.tables.frame import RULE
from hepblue.readers.tables.grid import Grid, is_number
from hepblue.readers.tables.labels import (
    ALSO_NAMES,
    COEFFICIENTS,
    MEASUREMENT_KEYS,
    SOURCE_KEYS,
    Label,
    lenient_label,
)
from hepblue.readers.text import Text

_SIZE = r"[0-9.][0-9.,]*(?:[eE][-−+]?[0-9]+)?(?: ?%)?"
_PAIR = rf"\+{_SIZE} ?/? ?[-−–]{_SIZE}"
_ERRORS = rf"(?: ?(?:(?:±|\+/?-) ?{_SIZE}|{_PAIR})(?: ?\([^\W\d][^()]*\))?)+"
_WORD = rf'"(?:[^"]|"")*"(?!\S)|(?:[<≤±] ?|[-−–+])?{_SIZE}(?: ?[×x] ?10\S+)?(?!\S)|\S+'
_READINGS = [
    re.compile(_WORD),
    re.compile(rf"{_PAIR}(?!\S)|{_WORD}"),
    re.compile(rf"[-−–]?{_SIZE}{_ERRORS}(?!\S)|{_PAIR}(?!\S)|{_WORD}"),
]
"""'0.5 +0.6 -0.4' may be three cells, two or one."""

_UNIT = re.compile(rf"[\[(](?:in )?(?:{printed.UNIT}|%)[\])]|\[[^\d\]]+\]|[TG]eV")
_CORNER = re.compile(r"(?i)((sources?|of|the|systematics?|uncertaint(y|ies)|errors?) ?)+([\[(].*)?")
_FRACTION = re.compile(r"(?:^| )[0-9]*[.,][0-9]+(?: |$)(?![TG]eV)")
_NUMERIC_ROLES = ("", "value", "values", "bins", "output", *COEFFICIENTS)
_KEY_COLUMNS = (*SOURCE_KEYS, "note")


class _Token(NamedTuple):
    text: str
    start: int
    end: int

    @property
    def is_cell(self) -> bool:
        return is_number(self.text) or notation.is_blank(self.text) or self.text[:1] in "[{"


def _words(tokens: Iterable[_Token]) -> str:
    return " ".join(token.text for token in tokens)


def _merged(tokens: list[_Token], joins: Iterable[bool]) -> list[_Token]:
    """With each token after the first joined to the one before it, where `joins` says so."""
    merged = tokens[:1]
    for token, belongs in zip(tokens[1:], joins, strict=True):
        last = merged.pop()
        merged += (
            [_Token(_words([last, token]), last.start, token.end)] if belongs else [last, token]
        )
    return merged


def _tokens(line: str, reading: re.Pattern[str]) -> list[_Token]:
    """A unit belongs to the word before it, as in 'JES [%]' or '7 TeV'."""
    tokens = [
        _Token(re.sub('^"(.*)"$', r"\1", found[0]).replace('""', '"'), *found.span())
        for found in reading.finditer(line)
    ]
    pairs = itertools.pairwise(tokens)
    return _merged(
        tokens, (bool(_UNIT.fullmatch(b.text)) > bool(_UNIT.fullmatch(a.text)) for a, b in pairs)
    )


def _fields(line: str) -> list[_Token]:
    """What two spaces or more part."""
    tokens = _tokens(line, _READINGS[0])
    return _merged(tokens, (b.start - a.end < 2 for a, b in itertools.pairwise(tokens)))


def _count(line: str) -> int:
    return sum(token.is_cell for token in _tokens(line, _READINGS[-1])[1:])


def split(text: Text) -> Grid:
    """The cells, with a row for each line. A line without any is one cell."""
    if sum(1 for _ in re.finditer(r"\S+|\n", text.content)) > limits.CELLS:
        raise InputError(f"{text.origin}: has more than the limit of {limits.CELLS} cells")
    lines = [re.sub(r"[^\S ]", " ", line.expandtabs()) for line in text.content.split("\n")]
    rows = [[line.strip()] for line in lines]
    filled = {
        i: line
        for i, line in enumerate(lines)
        if line.strip()[:1] not in ("", "#") and not RULE.fullmatch(line.replace(" ", ""))
    }
    if found := _header(filled, text.origin):
        top, header = found
        body = {i: line for i, line in filled.items() if i > top}
        columns = _Columns(header[1:], body.values())
        rows[top] = [token.text for token in header]
        for i, line in body.items():
            if (cells := rows[top] if line == lines[top] else columns.read(line)) is None:
                raise InputError(
                    f"{text.origin}:{i + 1}: it is not certain which cell of '{line.strip()[:80]}' "
                    f"is in which of the columns {', '.join(rows[top][1:])[:80]}. Give each column "
                    "a cell, with a dash for an empty one, and put the name in double quotes if it "
                    "has numbers. If it is a note, put # before it."
                )
            rows[i] = cells
    decimal = notation.decimal_mark(cell for row in rows for cell in row[1:])
    numbers = list(range(1, len(rows) + 1))
    return Grid(rows, text.origin, text.files, text.warnings, numbers, " ", decimal)


def _header(lines: dict[int, str], origin: str) -> tuple[int, list[_Token]] | None:
    """The line above the first numbers that has a name for each, with its corner and columns."""
    counts = {i: _count(line) for i, line in lines.items()}
    least = max(1, max(counts.values(), default=0) // 2)
    numeric = [
        i
        for i in list(lines)[1:]
        if counts[i] >= least and not re.match(r"(?i) *(sources?|table)\b", lines[i])
    ]
    if not numeric:
        return None
    labels = {
        i: _words(t for t in _tokens(lines[i], _READINGS[-1]) if not t.is_cell) for i in numeric
    }
    values = next((i for i in numeric if lenient_label(labels[i]).role == "value"), numeric[0])
    above = [i for i in lines if i < numeric[0]]
    headers = [(i, found) for i in above if (found := _columns(lines[i], counts[values]))]
    if not headers:
        raise InputError(
            f"{origin}:{above[-1] + 1}: this header does not have one name for each of the "
            f"{counts[values]} numbers on line {values + 1}. Put names with spaces in double "
            "quotes, or two spaces between the names."
        )
    return max(headers, key=lambda item: (bool(lenient_label(item[1][-1].text).role), item[0]))


def _columns(line: str, count: int) -> list[_Token] | None:
    """A corner and the columns, if this line is a header for so many values."""
    for tokens in (_fields(line), _tokens(line, _READINGS[0])):
        roles = [lenient_label(token.text).role for token in tokens]
        if "value" in roles:  # a measurement per row
            extra = int(roles[0] != "value") if tokens[1:] else -1
        else:
            extra = len(tokens) - count - sum(role in _KEY_COLUMNS for role in roles)
        corner = _words(tokens[:extra])
        cornered = extra in (0, 1) or (extra > 1 and _CORNER.fullmatch(corner))
        if cornered and tokens[extra:] and not all(_UNIT.fullmatch(t.text) for t in tokens):
            return [_Token(corner, 0, 0), *tokens[extra:]]
    return None


class _Columns:
    """Places the cells of each row below a header."""

    def __init__(self, header: Sequence[_Token], lines: Iterable[str]) -> None:
        self._roles = [lenient_label(token.text).role for token in header]
        if "value" in self._roles:
            self._roles = [role * (role not in ALSO_NAMES) for role in self._roles]
        rows = [_fields(line) for line in lines]
        full = [header, *(fields[1:] for fields in rows if len(fields) == len(header) + 1)]
        spans = [(min(t.start for t in c), max(t.end for t in c)) for c in zip(*full, strict=True)]
        aligned = all(a[1] + 2 <= b[0] for a, b in itertools.pairwise(spans)) and spans[0][0] > 0
        self._spans = spans if aligned else []
        # Where cells are whole numbers, one after a name is not known to be a part of it.
        tokens = [_tokens(_words(fields), _READINGS[0]) for fields in rows]
        self._fractions = all(
            re.search("[.,]", _words(row[-len(header) :])) for row in tokens if row[-1].is_cell
        )
        self._numbered = {
            _words(row[: -len(header) - 1])
            for row in tokens
            if len(row) > len(header) + 1 and row[-len(header) - 1].text.isdecimal()
        }

    def read(self, line: str) -> list[str] | None:
        """The label and a cell for each column, or None if that is uncertain."""
        readings = [_tokens(line, reading) for reading in _READINGS]
        first, *rest = readings[0]
        if all(_UNIT.fullmatch(token.text) for token in readings[0]) and rest:
            return self._aligned(line) or self._placed("", readings[0], typed=False)
        role = lenient_label(first.text).role
        if role not in (*_NUMERIC_ROLES, *ALSO_NAMES, "note") and rest:
            return self._aligned(line) or self._placed(first.text, rest, typed=False)
        if not any(token.is_cell for token in readings[0][-1 - self._texts :]) or not rest:
            return None if self._could_be_row(rest) else [line.strip()]  # a heading or a note
        for way in (self._complete, self._numbered_name, self._short):
            found = {tuple(cells) for tokens in readings if (cells := way(tokens))}
            if aligned := self._aligned(line):
                return aligned
            if len(found) == 1:
                return list(found.pop())
            if found:
                break
        return None

    def _could_be_row(self, tokens: list[_Token]) -> bool:
        """Whether a line that ends in words has cells before them, as in 'PDF 0.2 negligible'."""
        cells = [i for i, token in enumerate(tokens) if is_number(token.text)]
        fractions = [i for i in cells if re.search("[.,%]", tokens[i].text.rstrip(".,"))]
        adjacent = any(b - a == 1 for a, b in itertools.pairwise(cells))
        return adjacent or any(len(tokens) - i <= len(self._roles) for i in fractions)

    @property
    def _texts(self) -> int:
        return sum(role not in _NUMERIC_ROLES for role in self._roles)

    def _aligned(self, line: str) -> list[str] | None:
        fields, cells = _fields(line), [""] * len(self._roles)
        if not self._spans or "  " not in line.rstrip():
            return None
        label = fields.pop(0).text if fields[0].end < self._spans[0][0] else ""
        for field in fields:
            under = [j for j, (a, b) in enumerate(self._spans) if field.start < b and a < field.end]
            if len(under) != 1 or cells[under[0]]:
                return None
            cells[under[0]] = field.text
        return [label, *cells] if label or line[0] == " " else None

    def _open_to(self, label: Label) -> list[int]:
        """The columns in which a row of this label can have a cell."""
        of_measurements = label.role in MEASUREMENT_KEYS or label.is_total or not label.name
        closed = _KEY_COLUMNS if of_measurements else MEASUREMENT_KEYS * (label.role in SOURCE_KEYS)
        return [j for j, role in enumerate(self._roles) if role not in closed]

    def _fits(self, token: _Token, j: int) -> bool:
        if self._roles[j] not in _NUMERIC_ROLES:
            return not is_number(token.text) or self._roles[j] == "note"
        return token.is_cell

    def _placed(self, name: str, cells: list[_Token], *, typed: bool = True) -> list[str] | None:
        """The cells in their order, if putting each as far left or right as it fits is the same."""
        columns, ends = self._open_to(lenient_label(name)), []
        short = len(cells) < len(columns)

        def fits(token: _Token, j: int) -> bool:
            large = re.fullmatch(r"[-−]?(1\.0*[1-9]|[2-9]|1[0-9])[0-9.]*", token.text)
            no_coefficient = short and large and self._roles[j] in COEFFICIENTS
            return not typed or (self._fits(token, j) and not no_coefficient)

        for step in (1, -1):
            free = iter(columns[::step])
            ends.append([next((j for j in free if fits(t, j)), -1) for t in cells[::step]][::step])
        if ends[0] != ends[1] or -1 in ends[0] or _FRACTION.search(name):
            return None
        texts = dict(zip(ends[0], (token.text for token in cells), strict=True))
        return [name, *(texts.get(j, "") for j in range(len(self._roles)))]

    def _cut(self, tokens: list[_Token]) -> int:
        """Where the label ends: before the first number that only cells follow."""
        words = [i for i, token in enumerate(tokens) if not token.is_cell]
        least = words[-1 - self._texts] + 1 if len(words) > self._texts else 1
        return next((i for i in range(least if words else 0, len(tokens)) if tokens[i].is_cell), 0)

    def _complete(self, tokens: list[_Token]) -> list[str] | None:
        # A column of words may come first, which is certain after a label of one word.
        cut = 1 if len(tokens) == len(self._roles) + 1 and self._texts else self._cut(tokens)
        name, cells = _words(tokens[:cut]), tokens[cut:]
        if name in self._numbered and cells[0].text.isdecimal():
            return None  # as 'JES 2' beside 'JES 1'
        complete = len(cells) == len(self._open_to(lenient_label(name)))
        return self._placed(name, cells) if complete else None

    def _numbered_name(self, tokens: list[_Token]) -> list[str] | None:
        cut = self._cut(tokens) + 1
        number, cells = tokens[cut - 1].text, tokens[cut:]
        if not (self._fractions and re.fullmatch("[1-9][0-9]*", number) and cut > 1):
            return None
        if len(cells) != len(self._roles) or re.match(r"[0-9]{3}\b", cells[0].text):
            return None  # '1 234.5' may be one number
        return self._placed(_words(tokens[:cut]), cells)

    def _short(self, tokens: list[_Token]) -> list[str] | None:
        cut = self._cut(tokens)
        name, cells = _words(tokens[:cut]), tokens[cut:]
        return None if name in self._numbered else self._placed(name, cells)
