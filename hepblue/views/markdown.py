"""Blocks as GitHub-flavoured Markdown."""

import re
from collections.abc import Iterable, Iterator

from hepblue.views.blocks import Block, Heading, Table
from hepblue.views.labels import rendered, tagged

# Also what would start a link, a mention, an emoji or mathematics on GitHub and GitLab.
_SPECIAL = re.compile(r"[\\`*_\[\]|$~#@^]|:(?=\S)|(?<=www)\.", re.IGNORECASE)
_LIST_OR_RULE = re.compile(r"^(\d*)([-+=]|(?<=\d)[.)])")
_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;"})


def _literal(text: str) -> str:
    return _SPECIAL.sub(r"\\\g<0>", text).translate(_ENTITIES)


def _escaped(text: str) -> str:
    return " ".join(rendered(text, _literal, tagged).split())


def _table_lines(table: Table) -> Iterator[str]:
    header, *rows = ([_escaped(cell) for cell in row] for row in (table.full_header, *table.body))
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
            texts = rendered(block.text, _literal, tagged).split("\n")
            lines = (_LIST_OR_RULE.sub(r"\1\\\2", " ".join(text.split())) for text in texts)
            parts.append("\\\n".join(lines))
    return "\n\n".join(parts)
