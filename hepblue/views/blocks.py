"""A report is a list of blocks of plain text. Each renderer escapes it for its own medium."""

import textwrap
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

WIDTH = 80
_GAP = "  "


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Paragraph:
    """Each of its lines starts on a new one."""

    text: str


@dataclass(frozen=True)
class Table:
    """The first `labels` columns hold words, and the others numbers."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 1


Block = Heading | Paragraph | Table


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(
        0 if unicodedata.combining(letter) else 1 + (unicodedata.east_asian_width(letter) in "WF")
        for letter in text
    )


def _table_lines(table: Table) -> Iterator[str]:
    """Aligned lines. Columns that do not fit go on below, beside the first column again."""
    widths = [max(map(_width, column)) for column in zip(table.header, *table.rows, strict=True)]
    parts = [[0]]
    for c in range(1, len(widths)):
        if len(parts[-1]) > 1 and sum(widths[p] + len(_GAP) for p in parts[-1]) + widths[c] > WIDTH:
            parts.append([0])
        parts[-1].append(c)
    for part in parts:
        if part is not parts[0]:
            yield ""
        for row in (table.header, ["-" * width for width in widths], *table.rows):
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
            parts.append(f"{wrapped(block.text)}\n{'=' * min(_width(block.text), WIDTH)}")
        else:
            parts.append(wrapped(block.text))
    return "\n\n".join(parts)


def _escaped(text: str) -> str:
    from html import escape

    return escape(text).replace("\n", "<br>")


def _html_row(tag: str, cells: Sequence[str], labels: int) -> str:
    sides = ("left" if c < labels else "right" for c in range(len(cells)))
    inner = (
        f'<{tag} style="text-align:{side}">{_escaped(cell)}</{tag}>'
        for side, cell in zip(sides, cells, strict=True)
    )
    return f"<tr>{''.join(inner)}</tr>"


def as_html(blocks: Iterable[Block], level: int = 3) -> str:
    """A fragment of HTML, with headings of this level."""
    parts = ['<div class="hepblue tex2jax_ignore mathjax_ignore">']  # '$' is text in notebooks too
    for block in blocks:
        if isinstance(block, Table):
            parts += [
                f"<table><thead>{_html_row('th', block.header, block.labels)}</thead><tbody>",
                *(_html_row("td", row, block.labels) for row in block.rows),
                "</tbody></table>",
            ]
        else:
            tag = f"h{level}" if isinstance(block, Heading) else "p"
            parts.append(f"<{tag}>{_escaped(block.text)}</{tag}>")
    return "\n".join([*parts, "</div>"])
