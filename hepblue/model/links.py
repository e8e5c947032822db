"""Correlations between differently named sources."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from hepblue.errors import KeyedError, listing, unknown
from hepblue.model.parts import Array, Indices, Source, SourceCorrelation

if TYPE_CHECKING:
    from hepblue.model.layout import Layout

_INDEFINITE = 1e-9


def link_matrix(
    sources: Sequence[Source], links: Sequence[SourceCorrelation]
) -> tuple[Indices, Array]:
    """Which of these sources are correlated with others of them, and how, with a zero diagonal."""
    place = {source.name: k for k, source in enumerate(sources)} if links else {}
    inside = [one for one in links if one.first in place and one.second in place]
    ends = np.array([(place[one.first], place[one.second]) for one in inside], np.intp)
    linked, (first, second) = np.unique(ends), ends.reshape(-1, 2).T
    matrix = np.zeros((len(linked), len(linked)))
    matrix[np.searchsorted(linked, first), np.searchsorted(linked, second)] = [
        one.correlation for one in inside
    ]
    return linked, matrix + matrix.T


def check_links(
    layout: "Layout", sources: Sequence[Source], links: Sequence[SourceCorrelation]
) -> None:
    """Each measurement has its own copy of a source, and all copies need a valid correlation."""
    known, seen = {source.name: source for source in sources}, set()
    for row, link in enumerate(links):
        path, pair = ("source_correlations", row), frozenset((link.first, link.second))
        for name in pair - known.keys():
            raise KeyedError(path, unknown("source", name, known))
        if len(pair) == 1:
            cause = f"pairs '{link.first}' with itself. Give its 'correlation' under 'sources'."
            raise KeyedError(path, cause)
        if pair in seen:
            raise KeyedError(
                path, f"the pair {link.first}, {link.second} is given twice. Keep one."
            )
        seen.add(pair)
    linked, matrix = link_matrix(sources, links)
    blocks = [_copies(layout, sources[k]) for k in linked]
    owner = np.repeat(np.arange(len(linked)), [len(block) for block in blocks])
    prior = matrix[np.ix_(owner, owner)]
    for k, block in enumerate(blocks):
        prior[np.ix_(owner == k, owner == k)] = block
    try:
        np.linalg.cholesky(prior + _INDEFINITE * np.eye(len(prior)))
    except np.linalg.LinAlgError:
        lengths, vectors = np.linalg.eigh(prior)
        shares = np.bincount(owner, vectors[:, 0] ** 2)
        names = [sources[linked[k]].name for k in np.flatnonzero(shares >= 0.01 * shares.max())]
        raise KeyedError(
            ("source_correlations",),
            f"the correlations of {listing(names)} contradict each other: their matrix is not "
            f"positive semi-definite (eigenvalue {lengths[0]:.2g}). Lower some, or add those that "
            "they imply: two sources that both follow a third closely also follow each other.",
        ) from None


def _copies(layout: "Layout", source: Source) -> Array:
    """The correlation between the measurements that a source shifts."""
    if callable(source.correlation) or not layout.moves_as_one(source):
        raise KeyedError(
            ("source_correlations",),
            f"'{source.name}' is not one shift in each measurement, so its correlation with "
            "another source has no meaning. That needs 'bin_correlation: 1', and no function.",
        )
    users = np.unique(layout.group[source.support])
    return layout.of_groups.between(source)[np.ix_(users, users)]
