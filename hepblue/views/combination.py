"""How an input was understood: what `hepblue check` shows."""

from typing import Any

import numpy as np

from hepblue.errors import listing
from hepblue.model import Combination, Source
from hepblue.model.parts import Array, ByExperiment, Pairs
from hepblue.views.blocks import Block, Paragraph, Table
from hepblue.views.result import matrix_table, title
from hepblue.views.rounding import UNDEFINED, fixed, quoted

_LARGEST_MATRIX = 30


def _correlation(rho: Any) -> str:
    if isinstance(rho, ByExperiment):
        return f"{rho.within:g} within, {rho.between:g} between"
    if isinstance(rho, Pairs):
        return f"{rho.default:g} and {len(rho.pairs)} pair{'s' * (len(rho.pairs) != 1)}"
    if isinstance(rho, np.ndarray):
        others = rho[~np.eye(len(rho), dtype=bool)]
        return f"matrix, {others.min():.2g} to {others.max():.2g}" if len(others) else UNDEFINED
    if rho is None:
        return "not shared"
    return "function" if callable(rho) else f"{rho:g}"


def _across_bins(source: Source) -> str:
    forms = [own for _, own in source.own_bin_correlations]
    forms += [] if source.bin_correlation is None else [source.bin_correlation]
    words = ("matrix" if isinstance(rho, np.ndarray) else f"{rho:g}" for rho in forms)
    return ", ".join(dict.fromkeys(words)) or UNDEFINED


def _scaling(source: Source) -> str:
    rules = source.rules or (None,) * len(source.shifts)
    kinds = (
        source.scaling if rule is None else "function" if callable(rule) else "polynomial"
        for rule, shifted in zip(rules, source.support, strict=True)
        if shifted
    )
    return ", ".join(dict.fromkeys(kinds)) or source.scaling


def _without_empty_columns(header: list[str], rows: list[list[str]], labels: int) -> Table:
    kept = [c for c in range(len(header)) if any(row[c] for row in rows)]
    return Table(
        [header[c] for c in kept],
        [[row[c] for c in kept] for row in rows],
        labels=sum(c < labels for c in kept),
    )


def _measurements(combination: Combination, sizes: Array) -> Table:
    several = len(combination.observables) > 1 and not combination.layout.bins
    grouped = any(m.experiment != m.group for m in combination.measurements)
    rows = [
        [
            m.name,
            m.observable * several,
            m.experiment * grouped,
            combination.observables[a].unit,
            quoted(m.value, size, extra=1),
            f"{100 * size / abs(m.value):.3g}%" if m.value else UNDEFINED,
        ]
        for m, size, a in zip(
            combination.measurements, sizes.tolist(), combination.layout.observable, strict=True
        )
    ]
    header = ["Measurement", "Observable", "Experiment", "Unit", "Value ± total", "Relative"]
    return _without_empty_columns(header, rows, labels=4)


def _sources(combination: Combination) -> Table:
    rows = [
        [
            source.name,
            source.category,
            _scaling(source),
            _correlation(source.correlation),
            _across_bins(source) if combination.layout.bins else "",
        ]
        for source in combination.sources
    ]
    header = ["Source", "Category", "Scaling", "Correlation", "Across bins"]
    return _without_empty_columns(header, rows, labels=5)


def _shifts(combination: Combination) -> list[Block]:
    """A grid of sources by measurements, in which a misspelt name stands alone in its row."""
    layout = combination.layout
    members = [layout.members(group) for group in layout.groups]

    def cell(source: Source, rows: Any) -> str:
        if not (shifted := int(source.support[rows].sum())):
            return UNDEFINED
        if combination.measurements[rows[0]].spectrum:
            return f"{shifted} bin{'s' * (shifted != 1)}"
        return f"{source.shifts[rows[0]]:.4g}"

    rows = [[s.name, *(cell(s, rows) for rows in members)] for s in combination.sources]
    blocks: list[Block] = [Table(["Shifts", *layout.groups], rows)]
    alone = [row[0] for row in rows if sum(cell != UNDEFINED for cell in row[1:]) == 1]
    if alone and len(members) > 1:
        text = f"In one measurement only, and so correlated with no other: {listing(alone, 100)}."
        blocks.append(Paragraph(text))
    return blocks


def report(combination: Combination, covariance: Array) -> list[Block]:
    """`covariance` is that of the measurements as quoted."""
    sizes = np.sqrt(covariance.diagonal())
    names = [m.name for m in combination.measurements]
    counts = (
        f"{len(parts)} {kind}{'s' * (len(parts) != 1)}"
        for kind, parts in (
            ("measurement", names),
            ("source", combination.sources),
            ("observable", combination.observables),
        )
    )
    blocks = [
        *title(combination),
        Paragraph(f"Valid: {', '.join(counts)}."),
        _measurements(combination, sizes),
        _sources(combination),
        *_shifts(combination),
    ]
    correlation = covariance / sizes / sizes[:, None]
    if 1 < len(names) <= _LARGEST_MATRIX:
        blocks.append(matrix_table("Total correlation", names, correlation))
    elif len(names) > 1:
        others = correlation[~np.eye(len(names), dtype=bool)]
        span = f"{fixed(others.min())} to {fixed(others.max())}"
        blocks.append(Paragraph(f"Total correlations run from {span}; --json has the matrix."))
    if combination.variations:
        blocks.append(Paragraph(f"Variations: {listing(v.name for v in combination.variations)}."))
    return blocks
