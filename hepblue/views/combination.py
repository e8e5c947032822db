"""How an input was understood: what `hepblue check` shows."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hepblue.errors import HepblueError, listing
from hepblue.model import Combination, Measurement, Source
from hepblue.model.parts import Array, ByExperiment, Pairs
from hepblue.solver import conditioning, remarks, solve
from hepblue.solver.covariance import Covariance
from hepblue.views import typed
from hepblue.views.blocks import Block, Heading, Paragraph, Table
from hepblue.views.labels import Name
from hepblue.views.measurements import matrix
from hepblue.views.result import title
from hepblue.views.rounding import UNDEFINED, fixed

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


def _label(part: Measurement | Source) -> str:
    """Beside the name, which is what options and keys take."""
    return part.label and Name.labelled(part.name, part.label)


def _measurements(combination: Combination, sizes: Array) -> Table:
    several = len(combination.observables) > 1 and not combination.layout.bins
    grouped = any(m.experiment != m.group for m in combination.measurements)
    rows = [
        [
            m.name,
            _label(m),
            m.observable * several,
            m.experiment * grouped,
            Name.unit(rule.unit),
            rule.pair(m.value, size),
            f"{100 * size / abs(m.value):.3g}%" if m.value else UNDEFINED,
        ]
        for m, size, rule in zip(
            combination.measurements, sizes.tolist(), typed.precisions(combination), strict=True
        )
    ]
    header = [
        "Measurement",
        "Label",
        "Observable",
        "Experiment",
        "Unit",
        "Value ± total",
        "Relative",
    ]
    return Table(header, rows, labels=5).trimmed()


def _sources(combination: Combination, sources: Sequence[Source]) -> Table:
    rows = [
        [
            source.name,
            _label(source),
            source.category,
            "statistical" if source.statistical else "systematic",
            _scaling(source),
            _correlation(source.correlation),
            _across_bins(source) if combination.layout.bins else "",
        ]
        for source in sources
    ]
    header = ["Source", "Label", "Category", "Kind", "Scaling", "Correlation", "Across bins"]
    return Table(header, rows, labels=7).trimmed()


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
        _sources(combination, combination.sources),
        *_shifts(combination),
    ]
    correlation = covariance / sizes / sizes[:, None]
    if 1 < len(names) <= _LARGEST_MATRIX:
        blocks.append(matrix("Total correlation", names, correlation))
    elif len(names) > 1:
        others = correlation[~np.eye(len(names), dtype=bool)]
        span = f"{fixed(others.min())} to {fixed(others.max())}"
        blocks.append(Paragraph(f"Total correlations run from {span}; --json has the matrix."))
    if combination.variations:
        blocks.append(Paragraph(f"Variations: {listing(v.name for v in combination.variations)}."))
    return blocks


def checked(combination: Combination) -> tuple[Array, list[str]]:
    """The covariance as quoted, and the warnings. Raises what `combine` would about it."""
    covariance = Covariance(combination)
    doubts = conditioning.check_not_normalised(covariance)
    total = solve.standard(covariance).blue.matrix
    return total, [*combination.warnings, *doubts, *remarks.indefinite(covariance, None)]


def described(combination: Combination) -> list[Block]:
    """What a combination prints as: the report with its warnings, or why it cannot be combined."""
    try:
        covariance, warnings = checked(combination)
    except HepblueError as error:
        tables = [_sources(combination, combination.sources), *_shifts(combination)]
        return [*title(combination), Paragraph(f"Cannot be combined: {error}"), *tables]
    return [*report(combination, covariance), *(Paragraph(f"Warning: {w}") for w in warnings)]


def source_report(combination: Combination, source: Source) -> list[Block]:
    """One source with its whole matrix. It needs no valid total, as it serves to find the fault."""
    correlation = combination.layout.correlation(source)
    numbers = [str(i + 1) for i in range(len(correlation))]
    width, shifts = len(numbers[-1]), source.shifts.tolist()
    rows = [
        [f"{number:>{width}} {m.name}", f"{shift:.4g}", *(f"{rho + 0.0:.3g}" for rho in row)]
        for number, m, shift, row in zip(
            numbers, combination.measurements, shifts, correlation.tolist(), strict=True
        )
    ]
    blocks: list[Block] = [
        Heading(f"Source {source.name}"),
        _sources(combination, [source]),
        Table(["Correlation", "Shift", *numbers], rows),
    ]
    shifted = correlation[np.ix_(source.support, source.support)]
    if shifted.size and (least := np.linalg.eigvalsh(shifted)[0]) < -1e-5:
        text = f"The matrix is not positive semi-definite: its least eigenvalue is {least:.2g}."
        blocks.append(Paragraph(text))
    return blocks
