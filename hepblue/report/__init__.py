"""Results as one self-contained HTML page: a screen for the convener, and the rest folded."""

import base64
from collections.abc import Container, Iterable, Sequence
from html import escape
from importlib.resources import files
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from hepblue.diagnostics import Diagnosis, assumptions
from hepblue.diagnostics import report as study_views
from hepblue.plots import gallery
from hepblue.plots.matrix import MOST_WRITTEN
from hepblue.plots.prediction import checked
from hepblue.plots.saving import rendered, watched
from hepblue.report import glance, studies
from hepblue.result import Result
from hepblue.views import combination as inputs
from hepblue.views import publication
from hepblue.views.blocks import Block, Heading, Paragraph, Table, as_html, html_text

# Nothing is fetched and nothing runs, whatever a name holds.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_PIXELS_AN_INCH = 80
_SCREEN = 900  # pixels of height that can shrink to one
_MOST_COLUMNS = 40
_SECTIONS: dict[str, list[list[str]]] = {
    "Values": [["result"]],
    "Uncertainties": [["categories"], ["breakdown"]],
    "Weights and pulls": [["weights", "pulls"], ["measurements"]],
    "Nuisances": [["nuisances"]],
    "Correlations": [["correlation"], ["measurement_correlation"]],
    "Assumptions": [["assumptions"]],
    "Convergence": [["convergence"]],
    "Studies": [],
    "Inputs": [["inputs"]],
}
"""The tables and figures in each row, by names that may go on after an underscore."""
_AS_TABLES = ("study_information", "study_compatibility", "study_subcombinations")


def _image(figure: Figure, name: str) -> str:
    """A figure that is wide or tall scrolls, as it could not be read if it shrank to fit."""
    width, height = (round(_PIXELS_AN_INCH * side) for side in figure.get_size_inches())
    source = "data:image/svg+xml;base64," + base64.b64encode(rendered(figure, "svg")).decode()
    words = escape(f"Plot of the {name.replace('_', ' ')}")
    tall = name == "summary" and height > _SCREEN
    return (
        f'<figure class="{"tall" * tall}">{"<figcaption>Scroll for more.</figcaption>" * tall}'
        f'<img alt="{words}" width="{width}" height="{height}" '
        f'style="min-width:{round(0.55 * width)}px" src="{source}"></figure>'
    )


def _fitting(block: Block) -> Block:
    if isinstance(block, Table) and len(block.header) > _MOST_COLUMNS:
        size = f"{len(block.rows)} rows and {len(block.header)} columns"
        return Paragraph(f"The table has {size}: see the JSON or ROOT output.")
    return block


def _row(blocks: Iterable[Block], images: Iterable[str] = ()) -> str:
    """Tables with their figures beside them, as far as there is room."""
    blocks = [_fitting(block) for block in blocks]
    inner = (as_html(blocks) if blocks else "") + "".join(images)
    return f'<div class="row">{inner}</div>' * bool(inner)


def _folded(title: str, level: int, parts: Sequence[str]) -> str:
    head = f"<summary><h{level}>{html_text(title)}</h{level}></summary>"
    return f"<details>{head}\n{''.join(parts)}</details>" * any(parts)


def _studies(found: Diagnosis, images: dict[str, str]) -> list[str]:
    parts = [
        _folded(
            study.title, 3, [_row(study_views.blocks(study)[1:], [images.get(f"study_{name}", "")])]
        )
        for name, study in found.items()
    ]
    reasons = [Paragraph(f"{name}: {why}") for name, why in found.skipped.items()]
    return [*parts, _folded("Not made", 3, [_row(reasons)])]


def _scalings(result: Result) -> list[Block]:
    """Of all that `check` shows, what the other tables lack. It has no value to give away."""
    tables = (one for one in inputs.described(result.combination) if isinstance(one, Table))
    return [b for one in tables if "Scaling" in one.header for b in (Heading("Sources"), one)]


def _repeats(name: str, result: Result, tables: Container[str]) -> bool:
    """Whether a figure shows no more than the summary, or the table above it, does."""
    layout = result.combination.layout
    if name == "measurement_correlation":
        return len(layout.measured) <= MOST_WRITTEN
    if name == "categories":
        return name not in tables and not layout.bins
    return name.startswith("spectrum_") or name in _AS_TABLES


def _body(result: Result, **look: Any) -> list[str]:
    look["prediction"] = checked(look.get("prediction"), result)
    effects, found = assumptions.effects(result), studies.made(result)
    tables = {table.key: table.blocks for table in publication.tables(result, effects)}
    plans = gallery.plans(result, **look) | studies.plans(found, **look)
    names = [name for name in plans if not _repeats(name, result, tables)]
    images = {name: _image(plans[name](), name) for name in watched(names)}

    def row(title: str, starts: Sequence[str]) -> str:
        every = dict.fromkeys([*tables, *images])
        keys = [key for start in starts for key in every if f"{key}_".startswith(f"{start}_")]
        blocks = (block for key in keys for block in tables.get(key, ()) if block != Heading(title))
        return _row(blocks, (images[key] for key in keys if key in images))

    sections = {title: [row(title, one) for one in rows] for title, rows in _SECTIONS.items()}
    sections["Studies"] = _studies(found, images)
    sections["Inputs"].append(_row(_scalings(result)))
    facts = glance.as_html(result, effects, look["prediction"])
    return [
        f'<section class="glance"><div>{facts}</div>{images["summary"]}</section>',
        *(_folded(title, 2, parts) for title, parts in sections.items()),
    ]


def write(result: Result, path: Path, **look: Any) -> None:
    title = escape(result.combination.title or "BLUE combination")
    lines = [
        "<!DOCTYPE html>",
        '<html lang="en"><head><meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta name="generator" content="{publication.STAMP}">',
        f'<title>{title}</title><link rel="icon" href="data:,">',
        f"<style>\n{files(__package__).joinpath('report.css').read_text('utf-8')}</style>",
        f"</head><body><header><h1>{title}</h1>",
        f"<p>{escape(reference)}</p>" if (reference := result.combination.reference) else "",
        "</header><main>",
        *_body(result, **look),
        f"</main><footer>{publication.STAMP}</footer></body></html>\n",
    ]
    path.write_text("\n".join(lines), encoding="utf-8")
