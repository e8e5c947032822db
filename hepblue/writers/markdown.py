"""Results as Markdown tables."""

from pathlib import Path

from hepblue.result import Result
from hepblue.views import publication
from hepblue.views.blocks import Paragraph
from hepblue.views.markdown import as_markdown
from hepblue.views.result import title


def write(result: Result, path: Path) -> None:
    first, *others = publication.tables(result)
    parts = [
        f"<!-- {publication.STAMP} -->",
        as_markdown(title(result.combination), level=1),
        as_markdown([*first.blocks, *map(Paragraph, publication.remarks(result))]),
        *(as_markdown(table.blocks) for table in others),
    ]
    path.write_text("\n\n".join(filter(None, parts)) + "\n", encoding="utf-8")
