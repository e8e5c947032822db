"""Arithmetic on sources that keeps an input's own covariance. NaN marks what is still open."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hepblue.errors import KeyedError, KeyPath
from hepblue.model import Source
from hepblue.model.layout import Layout
from hepblue.model.parts import Array, Correlation, Scaling, frozen, is_statistical


def scalings(source: Source) -> set[Scaling]:
    """The scaling that a source has: as stated, or else each that its typing implies."""
    if "scaling" in source.implied or not source.support.any():
        return source.notations
    return {source.scaling}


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


def multiplied(source: Source, factors: Array) -> Source:
    """The source with a factor on the shift of each row, and the same values."""
    return replace(
        source,
        shifts=frozen(source.shifts * factors + 0.0),
        sides=None if source.sides is None else frozen(source.sides * factors[:, None] + 0.0),
    )


def signs_of(source: Source) -> Array:
    return np.where(source.shifts < 0, -1.0, 1.0)


def summed(layout: Layout, members: Sequence[Source], name: str, at: KeyPath) -> Source:
    """The sum in quadrature, not yet correlated. It is negative where no member is positive.

    It has the settings that the members share, and their scaling if they have one.
    """
    count = len(layout.values)
    for source in members:
        if source.rules:
            cause = f"'{source.name}' has a variance polynomial, which a sum would lose"
            raise KeyedError(at, f"{cause}. Leave it out, and give both one 'category'.")
    shifts = np.reshape([source.shifts for source in members], (-1, count))
    sizes = np.linalg.norm(shifts, axis=0)
    spreads = [s.shifts * s.precision for s in members if s.precision is not None]
    spread = np.linalg.norm(np.reshape(spreads, (-1, count)), axis=0)
    found = set().union(*map(scalings, members))
    categories = {source.category for source in members}
    category = categories.pop() if len(categories) == 1 else ""
    flags = {None if "statistical" in s.implied else s.statistical for s in members}
    flag = flags.pop() if len(flags) == 1 else None
    implied = {"symmetrise", "direction"} | ({"statistical"} if flag is None else set())
    if len(found) != 1 or all("scaling" in source.implied for source in members):
        implied.add("scaling")
    relative = found == {"relative"}
    return Source(
        name,
        frozen(np.where((shifts > 0).any(axis=0), sizes, -sizes) + 0.0),
        scaling=found.pop() if len(found) == 1 else "constant",
        category=category,
        statistical=is_statistical(name, category) if flag is None else flag,
        precision=frozen(spread / np.where(sizes > 0, sizes, 1)) if spreads else None,
        percent=in_percent(layout) if relative else None,
        implied=frozenset(implied),
    )


def in_percent(layout: Layout) -> np.ndarray:
    """The mark of a source that is in percent wherever it can be."""
    return frozen(np.column_stack([layout.values != 0] * 2), bool)
