"""Blocks as GitHub-flavoured Markdown."""

import re
from collections.abc import Iterable, Iterator

from hepblue.views.blocks import Block, Heading, Table

# Also what would start a link, a mention, an emoji or mathematics on GitHub and GitLab.
_SPECIAL = re.compile(r"[\\`*_\[\]|$~#@^]|:(?=\S)|(?<=www)\.", re.IGNORECASE)
_LIST_OR_RULE = re.compile(r"^(\d*)([-+=]|(?<=\d)[.)])")
_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;"})


def _escaped(text: str) -> str:
    return _SPECIAL.sub(r"\\\g<0>", " ".join(text.split())).translate(_ENTITIES)


def _table_lines(table: Table) -> Iterator[str]:
    header, *rows = ([_escaped(cell) for cell in row] for row in (table.header, *table.rows))
    widths = [max(3, *map(len, column)) for column in zip(header, *rows, strict=True)]
    rule = [
        ":".ljust(width, "-") if c < table.labels else ":".rjust(width, "-")
        for c, width in enumerate(widths)
    ]
    for row in (header, rule, *rows):
        cells = (
            cell.ljust(widths[c]) if c < table.labels else cell.rjust(widths[c])
            for c, cell in enumerate(row)
        )
        yield f"| {' | '.join(cells)} |"


def as_markdown(blocks: Iterable[Block], level: int = 2) -> str:
    """With headings of this level."""
    parts = []
    for block in blocks:
        if isinstance(block, Table):
            parts.append("\n".join(_table_lines(block)))
        elif isinstance(block, Heading):
            parts.append(f"{'#' * level} {_escaped(block.text)}")
        else:
            lines = (_LIST_OR_RULE.sub(r"\1\\\2", _escaped(x)) for x in block.text.split("\n"))
            parts.append("\\\n".join(lines))
    return "\n\n".join(parts)
