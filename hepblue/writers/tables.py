"""Any tables as LaTeX, Markdown, HTML or CSV."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from hepblue.views.blocks import Block, Captioned, Heading, Paragraph, as_html, html_text
from hepblue.views.frames import data_columns
from hepblue.views.labels import joined, plain
from hepblue.views.markdown import as_markdown
from hepblue.views.publication import STAMP, titled
from hepblue.writers import latex
from hepblue.writers.cells import write_rows

SUFFIXES = (".tex", ".md", ".csv", ".html")
_PAGE = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="generator" content="{stamp}"><title>{name}</title>
<style>
body {{ font-family: system-ui, sans-serif; margin: 1em auto; padding: 0 1em; max-width: 70em }}
table {{ border-collapse: collapse; display: block; overflow-x: auto; white-space: nowrap }}
th, td {{ padding: 0.15em 0.6em; font-variant-numeric: tabular-nums }}
thead {{ border-bottom: 1px solid }}
</style></head><body><h1>{title}</h1>
{body}
</body></html>
"""


def _csv_rows(tables: Sequence[Captioned], comments: Sequence[str]) -> Iterator[Sequence[object]]:
    # One cell without a comma, which would put it in quotes and so hide the comment sign.
    def comment(text: str) -> list[str]:
        return ["# " + " ".join(plain(text).translate(dict.fromkeys(b',;"')).split())]

    yield from map(comment, comments)
    for n, one in enumerate(tables):
        yield from [[]] * bool(n)
        yield comment(joined(one.title, ". ", one.caption))
        header, columns = zip(*data_columns(one.tall), strict=True)
        yield from [header, *zip(*columns, strict=True)]


def write(
    tables: Sequence[Captioned],
    path: Path,
    title: str = "",
    remarks: Sequence[str] = (),
    stamp: str = STAMP,
    reference: str = "",
) -> None:
    """Write by suffix. The remarks are comments in LaTeX and CSV, and never part of a caption."""
    heading = titled(title, reference)
    suffix, comments = path.suffix.lower(), [stamp, *filter(None, [heading]), *remarks]
    blocks: list[Block] = [block for one in tables for block in one.blocks]
    blocks += [Heading("Remarks"), *map(Paragraph, remarks)] if remarks else []
    if suffix == ".csv":
        return write_rows(path, _csv_rows(tables, comments))
    if suffix == ".tex":
        opening = f"{title.rstrip('.')}. " * bool(title)
        first = [
            replace(one, caption=joined(opening, one.caption or one.title)) for one in tables[:1]
        ]
        text = latex.document([*first, *tables[1:]], path.stem, comments)
    elif suffix == ".md":
        parts = [
            f"<!-- {stamp} -->",
            heading and as_markdown([Heading(heading)], 1),
            as_markdown(blocks),
        ]
        text = "\n\n".join(filter(None, parts)) + "\n"
    else:
        name, body = html_text(str(title or path.stem)), as_html(blocks, level=2)
        text = _PAGE.format(stamp=stamp, name=name, title=html_text(heading), body=body)
    path.write_text(text, encoding="utf-8")
    return None


def write_bare(one: Captioned, path: Path) -> None:
    """A tabular alone, to \\input."""
    path.write_text(latex.bare(one, [STAMP]), encoding="ascii")
