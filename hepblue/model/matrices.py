"""A source's correlations as one matrix over the rows, and back. NaN marks what is still open."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hepblue.model.layout import Layout
from hepblue.model.parts import Array, Correlation, Source, frozen


def known(layout: Layout, source: Source) -> Array:
    """The correlation over all rows, with zeros beside those that the source does not shift."""
    between = layout.between(source)
    if source.correlation is None:
        between[layout.group[:, None] != layout.group] = np.nan
    linked = np.outer(source.support, source.support) & (between != 0)
    matrix: Array = np.where(linked, between * layout.across(source, between), 0)
    np.fill_diagonal(matrix, 1)
    return matrix


def with_matrix(
    layout: Layout, source: Source, matrix: Array, between: Correlation | None = None
) -> Source:
    """The source with this correlation over its rows, times `between` among several spectra."""
    rows = np.flatnonzero(source.support)
    groups = layout.group[rows]
    if len(set(groups)) == len(rows) and (layout.bin[rows] < 0).all():
        whole = np.eye(len(layout.groups))
        whole[np.ix_(groups, groups)] = matrix[np.ix_(rows, rows)]
        is_open = len(rows) < 2 or np.isnan(whole).any()
        return _with_blocks(layout, source, matrix, None if is_open else frozen(whole), joint=False)
    outside = matrix[np.ix_(rows, rows)][groups[:, None] != groups]
    is_known = len(outside) > 0 and not np.isnan(outside).any()
    if is_known and between is None:
        between = float(outside.any())
    return _with_blocks(layout, source, matrix, between, joint=is_known and bool(outside.any()))


def localised(layout: Layout, source: Source) -> Source:
    """The same source with its bin correlation as its measurements' own, which no other can get."""
    if source.bin_correlation is None and not source.own_bin_correlations:
        return source
    across, rows = layout.across(source), np.flatnonzero(source.support)
    linked = (known(layout, source) != 0) & (layout.group[:, None] != layout.group)
    members = np.flatnonzero(np.isin(layout.group, layout.group[rows]))
    joint = linked.any() and not np.isnan(across[np.ix_(members, members)]).any()
    if source.bin_correlation is None and not joint:
        return source
    return _with_blocks(layout, source, across, source.correlation, joint=bool(joint))


def _with_blocks(
    layout: Layout, source: Source, matrix: Array, between: Correlation | None, *, joint: bool
) -> Source:
    users = tuple(layout.groups[g] for g in np.unique(layout.group[source.support]))
    own: list[tuple[str | tuple[str, ...], float | Array]] = []
    keys: Sequence[str | tuple[str, ...]] = [users] if joint else users
    for key in keys:
        rows = layout.members(key)
        block = matrix[np.ix_(rows, rows)]
        others = np.unique(block[~np.eye(len(rows), dtype=bool)])
        if len(others) and not np.isnan(others).any():
            own.append((key, frozen(block) if joint or len(others) > 1 else float(others[0])))
    return replace(
        source, correlation=between, bin_correlation=None, own_bin_correlations=tuple(own)
    )
