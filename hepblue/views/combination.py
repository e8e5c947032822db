"""How an input was understood: what `hepblue check` shows."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hepblue.errors import HepblueError, listing
from hepblue.model import Combination, Measurement, Source
from hepblue.model.parts import FIT_STATISTICS, Array, ByExperiment, Pairs
from hepblue.solver import conditioning, remarks, solve
from hepblue.solver.combine import combine
from hepblue.solver.covariance import Covariance
from hepblue.views import typed
from hepblue.views.assumptions import assumed
from hepblue.views.blocks import Block, Heading, Paragraph, Table
from hepblue.views.labels import Name
from hepblue.views.measurements import as_correlation, matrix, measured_quantities
from hepblue.views.quoted import quoted
from hepblue.views.result import title
from hepblue.views.rounding import UNDEFINED, fixed

_LARGEST_MATRIX = 30
_ROLES = ["of", "fr", "nu", "fi", UNDEFINED]  # how they begin, in the order to show them


def _correlation(combination: Combination, source: Source) -> str:
    rho = source.correlation
    if isinstance(rho, ByExperiment):
        return f"{rho.within:g} within, {rho.between:g} between"
    if isinstance(rho, Pairs | np.ndarray):  # as steering leaves them, by the dozen
        within, between, _ = assumed(combination, source)
        if UNDEFINED not in (within, between):
            return f"{within} within, {between} between"
    if isinstance(rho, Pairs):
        return f"{rho.default:g} and {len(rho.pairs)} pair{'s' * (len(rho.pairs) != 1)}"
    if isinstance(rho, np.ndarray):
        others = rho[~np.eye(len(rho), dtype=bool)]
        return f"matrix, {others.min():.2g} to {others.max():.2g}" if len(others) else UNDEFINED
    if rho is None:
        return "with other sources" if _links(combination, [source]) else "not shared"
    return "function" if callable(rho) else f"{rho:g}"


def _links(combination: Combination, sources: Sequence[Source]) -> list[Block]:
    names = {source.name for source in sources}
    rows = [
        [x.first, x.second, f"{x.correlation:g}", _range(x.scan)]
        for x in combination.source_correlations
        if x.first in names or x.second in names
    ]
    table = Table(["Source", "and source", "Correlation", "Scan"], rows, labels=2)
    return [table.trimmed()] if rows else []


def _range(scan: tuple[float, float] | None) -> str:
    return "{:g} to {:g}".format(*scan) if scan else ""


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


def _measurements(combination: Combination) -> Table:
    inputs, rules = quoted(combination), typed.precisions(combination)
    grouped = any(m.experiment != m.group for m in combination.measurements)
    rows = []
    for i, measures in zip(inputs.rows, measured_quantities(combination, False), strict=True):
        m, value, size = combination.measurements[i], inputs.values[i], inputs.totals[i]
        relative = f"{100 * size / abs(value):.3g}%" if value else UNDEFINED
        about = [m.name, measures, m.experiment * grouped, Name.unit(rules[i].unit)]
        rows.append([*about, rules[i].pair(value, size), relative])
    header = ["Measurement", "Observable", "Experiment", "Unit", "Value ± total", "Relative"]
    return Table(header, rows, labels=4).trimmed()


def _labels(combination: Combination) -> list[Block]:
    rows = {
        m.group: [m.group, _label(m), ", ".join(f"{key}={value}" for key, value in m.tags)]
        for m in combination.measurements
        if m.label or m.tags
    }
    table = Table(["Measurement", "Label", "Tags"], list(rows.values()), labels=3)
    return [table.trimmed()] if rows else []


def roles(combination: Combination) -> dict[str, dict[str, str]]:
    """For each fit, what each of its parameters is taken to be."""
    found: dict[str, dict[str, str]] = {fit: {} for fit in combination.layout.fits}
    sources = {source.name for source in combination.sources}
    for m in (m for m in combination.measurements if m.fit):
        role = "interest" if m.parameter else "nuisance" if m.nuisance in sources else "fixed"
        found[m.fit] |= {m.parameter or m.nuisance: role, **dict.fromkeys(m.free, "free")}
    return found


def _fits(combination: Combination) -> list[Block]:
    found = roles(combination)
    for m in (m for m in combination.measurements if m.parameter):
        found[m.fit][m.parameter] = f"of interest: {m.observable}"
    names = dict.fromkeys(name for own in found.values() for name in own)
    rows = [[name, *(own.get(name, UNDEFINED) for own in found.values())] for name in names]
    rows.sort(key=lambda row: min(_ROLES.index(cell[:2]) for cell in row[1:]))
    header = ["Parameter", *(f"Role in {fit}" for fit in found)]
    return [Table(header, rows, labels=len(header))] if rows else []


def _model(combination: Combination) -> list[Block]:
    """All that ties the measurements to the result, and what else the input asks for."""
    lines = []
    if not combination.layout.plain:
        for name in dict.fromkeys(o.spectrum for o in combination.observables if o.spectrum):
            bins = [o for o in combination.observables if o.spectrum == name]
            kind = {True: ", as densities", False: ", as contents", None: ""}[bins[0].density]
            edges = listing((o.name.removeprefix(name) for o in bins), 100)
            lines.append(f"The result has {name} in the bins {edges}{kind}.")
        implied = combination.predictor.equations[len(combination.constraints) :]
        implied = [text for text in implied if text.startswith("integral(")]
        lines += [
            f"Constraint: {text}" for text in dict.fromkeys([*combination.constraints, *implied])
        ]
    lines += [f"Derived: {one.name} = {one.expression}" for one in combination.derived]
    for one in combination.subcombinations:
        part = combination.subcombination(one.name)
        groups = listing(dict.fromkeys(o.spectrum or o.name for o in part.observables), 20)
        by = f", by {one.by}: {groups}" * bool(one.by)
        whole = part.layout.groups == combination.layout.groups
        members = "all measurements" if whole else listing(part.layout.groups, 20)
        lines.append(f"Sub-combination {one.name}: {members}{by}.")
    if combination.variations:
        lines.append(f"Variations: {listing(v.name for v in combination.variations)}.")
    return [Paragraph("\n".join(lines))] if lines else []


def _sources(combination: Combination, sources: Sequence[Source]) -> Table:
    rows = [
        [
            source.name,
            _label(source),
            source.category,
            "statistical" if source.statistical else "systematic",
            _scaling(source),
            _correlation(combination, source)
            + (f", same {listing(source.same)}" if source.same else ""),
            _across_bins(source) if combination.layout.bins else "",
            _range(source.scan),
        ]
        for source in sources
    ]
    header = ["Source", "Label", "Category", "Kind", "Scaling", "Correlation", "Across bins"]
    return Table([*header, "Scan"], rows, labels=8).trimmed()


def _shifts(combination: Combination) -> list[Block]:
    """A grid of sources by measurements, in which a misspelt name stands alone in its row."""
    layout, inputs = combination.layout, quoted(combination)
    members = [np.intersect1d(layout.members(group), layout.measured) for group in layout.groups]

    def cell(k: int, support: Any, rows: Any) -> str:
        if not (shifted := int(support[rows].sum())):
            return UNDEFINED
        if len(rows) > 1 or combination.measurements[rows[0]].spectrum:
            kind = "bin" if combination.measurements[rows[0]].spectrum else "value"
            return f"{shifted} {kind}{'s' * (shifted != 1)}"
        return f"{inputs.shifts[rows[0], k]:.4g}"

    supports = [source.support for source in combination.sources]
    rows = [
        [source.name, *(cell(k, supports[k], rows) for rows in members)]
        for k, source in enumerate(combination.sources)
    ]
    table = Table(["Shifts", *layout.groups], rows, turned_header=("", "Shifts"))
    blocks: list[Block] = [table.transposed() if len(members) > max(len(rows), 8) else table]
    linked = {
        name for link in combination.source_correlations for name in (link.first, link.second)
    }
    alone = [
        source.name
        for source, support in zip(combination.sources, supports, strict=True)
        if len(set(layout.group[support])) == 1 and source.name not in {*linked, FIT_STATISTICS}
    ]
    if alone and len(members) > 1:
        text = f"In one measurement only, and so correlated with no other: {listing(alone, 100)}."
        blocks.append(Paragraph(text))
    return blocks + _links(combination, combination.sources)


def _total_correlation(combination: Combination, covariance: Array) -> list[Block]:
    rows = quoted(combination).rows
    names = [combination.measurements[i].name for i in rows]
    correlation = as_correlation(quoted(combination).covariance(covariance, rows))
    if len(names) <= _LARGEST_MATRIX:
        return [matrix("Total correlation", names, correlation)] if names[1:] else []
    others = correlation[~np.eye(len(names), dtype=bool)]
    span = f"{fixed(np.nanmin(others))} to {fixed(np.nanmax(others))}"
    return [Paragraph(f"Total correlations run from {span}; --json has the matrix.")]


def report(combination: Combination, covariance: Array) -> list[Block]:
    """`covariance` is that of all rows as quoted."""
    counts = {
        "measurement": len(combination.layout.measured),
        "source": len(combination.sources),
        "observable": len(combination.observables),
        "fit": len(combination.layout.fits),
        "constraint": len(combination.constraints),
    }
    words = (f"{count} {kind}{'s' * (count != 1)}" for kind, count in counts.items() if count)
    return [
        *title(combination),
        Paragraph(f"Valid: {', '.join(words)}."),
        _measurements(combination),
        *_labels(combination),
        *_fits(combination),
        _sources(combination, combination.sources),
        *_shifts(combination),
        *_total_correlation(combination, covariance),
        *_model(combination),
    ]


def checked(combination: Combination) -> tuple[Array, list[str]]:
    """The covariance as quoted, and the warnings. Raises what `combine` would about it."""
    covariance = Covariance(combination)
    doubts = conditioning.check_not_normalised(covariance)
    total = solve.standard(covariance).blue.matrix
    if combination.subcombinations or combination.derived:  # each can fail by itself
        combine(combination, method="standard", blind=True)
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
    shown = combination.layout.measured
    correlation = combination.layout.correlation(source)[np.ix_(shown, shown)]
    numbers = [str(n + 1) for n in range(len(shown))]
    shifts = quoted(combination).shifts[:, combination.sources.index(source)]
    rows = [
        [
            f"{number:>{len(numbers[-1])}} {combination.measurements[i].name}",
            f"{shifts[i]:.4g}",
            *(f"{rho + 0.0:.3g}" for rho in row),
        ]
        for number, i, row in zip(numbers, shown, correlation.tolist(), strict=True)
    ]
    blocks: list[Block] = [
        Heading(f"Source {source.name}"),
        _sources(combination, [source]),
        Table(["Correlation", "Shift", *numbers], rows),
        *_links(combination, [source]),
    ]
    shifted = correlation[np.ix_(*[source.support[shown]] * 2)]
    if shifted.size and (least := np.linalg.eigvalsh(shifted)[0]) < -1e-5:
        text = f"The matrix is not positive semi-definite: its least eigenvalue is {least:.2g}."
        blocks.append(Paragraph(text))
    return blocks
