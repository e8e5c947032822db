"""Results as one self-contained HTML page: inputs, result, warnings, studies and plots."""

import base64
from collections.abc import Iterable, Iterator
from html import escape
from importlib.resources import files
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from hepblue.diagnostics import diagnose
from hepblue.diagnostics import plots as study_plots
from hepblue.diagnostics import report as study_views
from hepblue.plots.gallery import figures
from hepblue.plots.saving import rendered
from hepblue.result import Result
from hepblue.views import combination as inputs
from hepblue.views import publication
from hepblue.views.blocks import Block, Heading, Paragraph, Table, as_html
from hepblue.views.result import headline

# Nothing is fetched and nothing runs, whatever a name holds.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_PIXELS_AN_INCH = 80
_MOST_HEADLINES = 4
_MOST_COLUMNS = 40


def _image(figure: Figure, description: str) -> str:
    width, height = (round(_PIXELS_AN_INCH * side) for side in figure.get_size_inches())
    source = "data:image/svg+xml;base64," + base64.b64encode(rendered(figure, "svg")).decode()
    return f'<img alt="{escape(description)}" width="{width}" height="{height}" src="{source}">'


def _fitting(block: Block) -> Block:
    if isinstance(block, Table) and len(block.header) > _MOST_COLUMNS:
        size = f"{len(block.rows)} rows and {len(block.header)} columns"
        return Paragraph(f"The table has {size}: see the JSON or ROOT output.")
    return block


def _row(blocks: Iterable[Block], *images: str) -> str:
    """Tables with their figures beside them, as far as there is room."""
    blocks = [_fitting(block) for block in blocks]
    return f'<div class="row">{as_html(blocks) if blocks else ""}{"".join(images)}</div>'


def _inputs(result: Result) -> list[Block]:
    blocks = inputs.report(result.combination, result.standard.measurement_covariance)
    return [
        block
        for block in blocks
        if not isinstance(block, Heading)
        and not (result.blind and isinstance(block, Table) and "Value ± total" in block.header)
    ]


def _studies(result: Result, style: str | None, label: str | None) -> Iterator[str]:
    found = diagnose(result.combination, method=result.method, blind=result.blind)
    for study in found.values():
        figure = study_plots.figure([study], style=style, label=label)
        yield _row(study_views.blocks(study), _image(figure, study.title))
    if found.skipped:
        reasons = (Paragraph(f"{name}: {why}") for name, why in found.skipped.items())
        yield _row([Heading("Not made"), *reasons])


def _sections(result: Result, **look: Any) -> dict[str, list[str]]:
    tables = {table.key: table.blocks for table in publication.tables(result)}
    images = {
        name: _image(figure, f"Plot of the {name.replace('_', ' ')}")
        for name, figure in figures(result, **look)
    }

    def row(table: str, *names: str) -> list[str]:
        shown = [images[name] for name in names if name in images]
        return [_row(tables.get(table, []), *shown)] if shown or table in tables else []

    lines = headline(result) if len(result.values) <= _MOST_HEADLINES else []
    remarks = [
        f'<p class="remark{" warning" * (text not in result.notes)}">{escape(text)}</p>'
        for text in publication.remarks(result)
    ]
    return {
        "Result": [
            *(f'<p class="headline">{escape(line)}</p>' for line in lines),
            *remarks,
            *row("result", "summary"),
        ],
        "Uncertainties": [*row("categories", "categories"), *row("breakdown", "breakdown")],
        "Weights": row("measurements", "weights", "pulls"),
        "Correlations": row("correlation", "correlation", "measurement_correlation"),
        "Convergence": row("", "convergence"),
        "Studies": list(_studies(result, look.get("style"), look.get("label"))),
        "Inputs": [_row(_inputs(result))],
    }


def write(result: Result, path: Path, **look: Any) -> None:
    sections = {name: parts for name, parts in _sections(result, **look).items() if parts}
    title = escape(result.combination.title or "BLUE combination")
    lines = [
        "<!DOCTYPE html>",
        '<html lang="en"><head><meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta name="generator" content="{publication.STAMP}">',
        f'<title>{title}</title><link rel="icon" href="data:,">',
        f"<style>\n{files(__package__).joinpath('report.css').read_text('utf-8')}</style>",
        f"</head><body><header><h1>{title}</h1><p>{escape(result.combination.reference)}</p><nav>",
        *(f'<a href="#{name.lower()}">{name}</a>' for name in sections),
        "</nav></header><main>",
    ]
    for name, parts in sections.items():
        lines += [f'<section id="{name.lower()}"><h2>{name}</h2>', *parts, "</section>"]
    lines.append(f"</main><footer>{publication.STAMP}</footer></body></html>\n")
    path.write_text("\n".join(lines), encoding="utf-8")
