"""A report is a list of blocks of plain text. Each renderer escapes it for its own medium."""

import textwrap
import unicodedata
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

from hepblue.views.labels import joined, plain, rendered, tagged

WIDTH = 80
_LONG, _WIDE = 40, 110  # so many rows are better read in wide lines than twice
_GAP = "  "
_MOST_COLUMNS = 17


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Paragraph:
    """Each of its lines starts on a new one."""

    text: str


@dataclass(frozen=True)
class Table:
    """The first `labels` columns hold words, and the others numbers.

    `groups` has a heading over each column, and `rules` the rows that have a line above them.
    A `turnable` table has one column of labels, and means the same when it is transposed.
    """

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 1
    groups: Sequence[str] = ()
    rules: Collection[int] = ()
    turnable: bool = False
    turned_header: Sequence[str] = ("", "")
    """What the groups and the other headings are, to head their columns after transposing."""

    @property
    def spans(self) -> list[tuple[str, int]]:
        """Each group, with the number of columns that it stands over."""
        return [(group, len(list(run))) for group, run in groupby(self.groups) if any(self.groups)]

    @property
    def full_header(self) -> list[str]:
        """Each heading after its group, for media that have one row of them."""
        pairs = zip(self.groups or [""] * len(self.header), self.header, strict=True)
        return [
            joined(g, " ", h) if g and h and not plain(h).startswith(f"{g}[") else h or g
            for g, h in pairs
        ]

    @property
    def body(self) -> list[Sequence[str]]:
        """The rows, with the name of a ruled section only in its first."""
        if self.labels < 2 or not self.rules:
            return list(self.rows)
        return [
            ["", *row[1:]] if r and r not in self.rules and row[0] == self.rows[r - 1][0] else row
            for r, row in enumerate(self.rows)
        ]

    def transposed(self) -> "Table":
        first, *columns = zip(self.header, *self.rows, strict=True)
        header = [self.turned_header[1], *first[1:]]
        if not any(self.groups):
            return Table(header, columns)
        groups = self.groups[1:]
        rows = [[group, *column] for group, column in zip(groups, columns, strict=True)]
        return Table([self.turned_header[0], *header], rows, labels=2, rules=changes(groups))

    def taken(self, columns: Sequence[int], rows: range | None = None) -> "Table":
        """Some of the columns and rows."""
        rows = range(len(self.rows)) if rows is None else rows
        return replace(
            self,
            header=[self.header[c] for c in columns],
            rows=[[self.rows[r][c] for c in columns] for r in rows],
            labels=sum(c < self.labels for c in columns),
            groups=[self.groups[c] for c in columns if self.groups],
            rules=[r - rows.start for r in self.rules if r in rows],
        )

    def trimmed(self) -> "Table":
        """Without the columns that are empty."""
        every = range(len(self.header))
        return self.taken([c for c in every if any(row[c] for row in self.rows)])


def changes(cells: Sequence[str]) -> list[int]:
    """Where a cell differs from the one before: the rules between sections."""
    return [r for r in range(1, len(cells)) if cells[r] != cells[r - 1]]


Block = Heading | Paragraph | Table


@dataclass(frozen=True)
class Captioned:
    """A table as a publication has it. The key names its file and its LaTeX label."""

    key: str
    title: str
    caption: str
    table: Table

    @property
    def tall(self) -> Table:
        """The table for media that scroll downwards."""
        table = self.table
        wide = len(table.header) > max(len(table.rows), _MOST_COLUMNS)
        return table.transposed() if table.turnable and wide else table

    @property
    def blocks(self) -> list[Block]:
        return [Heading(self.title), *[Paragraph(self.caption)] * bool(self.caption), self.tall]


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(
        0 if unicodedata.combining(letter) else 1 + (unicodedata.east_asian_width(letter) in "WF")
        for letter in text
    )


def _table_lines(table: Table) -> Iterator[str]:
    """Aligned lines. Columns that do not fit go on below, beside the first column again."""
    heads = [[*map(plain, row)] for row in (table.groups, table.header) if any(row)]
    rows = [[*map(plain, row)] for row in table.body]
    widths = [max(map(_width, column)) for column in zip(*heads, *rows, strict=True)]
    parts, room = [[0]], WIDTH if len(rows) <= _LONG else _WIDE
    for c in range(1, len(widths)):
        if len(parts[-1]) > 1 and sum(widths[p] + len(_GAP) for p in parts[-1]) + widths[c] > room:
            parts.append([0])
        parts[-1].append(c)
    for part in parts:
        if part is not parts[0]:
            yield ""
        for row in (*heads, ["-" * width for width in widths], *rows):
            pads = {c: " " * (widths[c] - _width(row[c])) for c in part}
            cells = (row[c] + pads[c] if c < table.labels else pads[c] + row[c] for c in part)
            yield _GAP.join(cells).rstrip()


def wrapped(text: str, indent: str = "") -> str:
    """Text that fits the width, without breaking a name."""
    return "\n".join(
        textwrap.fill(
            line, WIDTH, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
        )
        for line in text.split("\n")
    )


def as_text(blocks: Iterable[Block]) -> str:
    """The same on a terminal and in a pipe."""
    parts = []
    for block in blocks:
        if isinstance(block, Table):
            parts.append("\n".join(_table_lines(block)))
        elif isinstance(block, Heading):
            text = plain(block.text)
            parts.append(f"{wrapped(text)}\n{'=' * min(_width(text), WIDTH)}")
        else:
            parts.append(wrapped(plain(block.text)))
    return "\n\n".join(parts)


def html_text(text: str) -> str:
    """Text that stays text in HTML, with its label."""
    from html import escape

    return rendered(text, escape, tagged).replace("\n", "<br>")


def _html_row(tag: str, cells: Sequence[str], labels: int, ruled: bool = False) -> str:
    sides = ("left" if c < labels else "right" for c in range(len(cells)))
    inner = (
        f'<{tag} style="text-align:{side}">{html_text(cell)}</{tag}>'
        for side, cell in zip(sides, cells, strict=True)
    )
    style = ' style="border-top:1px solid"' * ruled
    return f"<tr{style}>{''.join(inner)}</tr>"


def _html_table(table: Table) -> Iterator[str]:
    groups = "".join(
        f'<th colspan="{count}" style="text-align:center">{html_text(group)}</th>'
        for group, count in table.spans
    )
    head = f"<tr>{groups}</tr>" * bool(groups) + _html_row("th", table.header, table.labels)
    yield f"<table><thead>{head}</thead><tbody>"
    for r, row in enumerate(table.body):
        yield _html_row("td", row, table.labels, r in table.rules)
    yield "</tbody></table>"


def as_html(blocks: Iterable[Block], level: int = 3) -> str:
    """A fragment of HTML, with headings of this level."""
    parts = ['<div class="hepblue tex2jax_ignore mathjax_ignore">']  # '$' is text in notebooks too
    for block in blocks:
        if isinstance(block, Table):
            parts += _html_table(block)
        else:
            tag = f"h{level}" if isinstance(block, Heading) else "p"
            parts.append(f"<{tag}>{html_text(block.text)}</{tag}>")
    return "\n".join([*parts, "</div>"])
