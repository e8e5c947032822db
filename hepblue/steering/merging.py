"""Add sources in quadrature, and make shifts positive. Both keep an input's own covariance.

The covariances C_k of the members add up to C. The sum has the shifts sqrt(C_ii), negative where
no member is positive, and the correlation that gives C back.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hepblue.errors import KeyedError, KeyPath, listing
from hepblue.model import Source
from hepblue.model.layout import Layout
from hepblue.model.parts import Array
from hepblue.steering import algebra
from hepblue.steering.input import Data, Input
from hepblue.steering.settings import Agreed


def common_sums(parts: Sequence[Input], agreed: Agreed) -> dict[str, list[str]]:
    """The sums that have the same members in every measurement that has them.

    Their members are correlated one by one, and added after the inputs are joined.
    """
    common = {}
    for new, members in {new: some for one in parts for new, some in one.sums.items()}.items():
        having = [one for one in parts if new in one.sums or new in one.sources]
        if (len(having) > 1 or "correlation" in agreed.stated(new)) and all(
            set(one.sums.get(new, ())) == set(members)
            and new not in one.positive
            and len({tuple(one.users(one.model.source(name))) for name in members}) == 1
            for one in having
        ):
            common[new] = members
    return common


def merged(one: Input, sums: dict[str, list[str]], agreed: Agreed) -> Input:
    """The input with these sums in place of their members, and its positive sources so."""
    if not sums and not one.positive:
        return one
    sources, layout, unsigned = one.sources, one.model.layout, set()
    for new, names in sums.items():
        members = [sources.pop(name) for name in names]
        at = (*one.at, "merge", new) if one.at else ("sources", new)
        sources[new] = _sum(
            layout, _filled(layout, members, new, agreed), new, agreed.stated(new), at
        )
        shifts = np.array([source.shifts for source in members])
        if ((shifts > 0).any(axis=0) & (shifts < 0).any(axis=0)).any():
            unsigned.add(new)
    for name in sorted(one.positive):
        if name in one.nuisances:
            cause = f"'{name}' is a nuisance of a fit, whose signs belong together. Use 'flip'."
            raise KeyedError((*one.at, "positive"), cause)
        (source,) = _filled(layout, [sources[name]], name, agreed)
        matrix = algebra.known(layout, source) * np.outer(*[algebra.signs_of(source)] * 2)
        if len(np.unique(np.sign(source.shifts[source.shifts != 0]))) > 1:
            source = algebra.with_matrix(layout, source, matrix)
        sources[name] = algebra.multiplied(source, algebra.signs_of(source))
    return replace(one.with_sources(sources.values()), unsigned=frozenset(unsigned - one.positive))


def _filled(layout: Layout, members: list[Source], name: str, agreed: Agreed) -> list[Source]:
    """With the steering file's correlations where the input leaves them open.

    A `correlation` that is stated for the sum, where the input has none at all, is left to the sum.
    """
    stated = agreed.stated(name)
    keys: Data = agreed.defaults | stated
    across, rho = keys.get("bin_correlation"), keys.get("correlation")
    left = "correlation" in stated and all(source.correlation is None for source in members)
    between = None if left or not agreed.is_simple(rho) else agreed.form(rho, name)
    members = [replace(s, correlation=between) if s.correlation is None else s for s in members]
    return [
        replace(algebra.localised(layout, source), bin_correlation=across)
        if source.bin_correlation is None and isinstance(across, float)
        else source
        for source in members
    ]


def _sum(layout: Layout, members: list[Source], new: str, stated: Data, at: KeyPath) -> Source:
    found = {scaling: s.name for s in members for scaling in sorted(algebra.scalings(s))}
    if len(found) > 1:
        kinds = listing(f"'{_typed(name, new)}' is {scaling}" for scaling, name in found.items())
        raise KeyedError(at, f"{kinds}. Merge them apart, or give '{new}' a 'scaling'.")
    total = algebra.summed(layout, members, new, at)
    inside = layout.group[:, None] == layout.group
    left = "correlation" in stated and all(source.correlation is None for source in members)
    for source in members:
        unknown, name = np.isnan(algebra.known(layout, source)), _typed(source.name, new)
        if (unknown & inside).any() or (unknown.any() and source.correlation is not None):
            raise KeyedError(
                at,
                f"the sum depends on how '{name}' is correlated between bins. Under 'sources', "
                f"give '{new}' the 'bin_correlation' of each of its members: 1 for one shift, "
                "0 for independent bins.",
            )
        if unknown.any() and not left:
            cause = f"the sum depends on how '{name}' is correlated between measurements"
            raise KeyedError(at, f"{cause}. Give '{new}' a 'correlation' under 'sources'.")
    first, *others = (layout.between(source) for source in members)
    if (
        layout.bins
        and members[0].correlation is not None
        and all((first == o).all() for o in others)
    ):
        # The correlation between the spectra stays a factor of its own, which a scan can vary.
        full = [replace(source, correlation=1.0, same=()) for source in members]
        matrix = np.where(first != 0, _correlation(layout, full, total), 0)
        if (layout.bin[total.support] >= 0).any():
            total = replace(total, same=members[0].same)
            return algebra.with_matrix(layout, total, matrix, members[0].correlation)
    return algebra.with_matrix(layout, total, _correlation(layout, members, total))


def _typed(member: str, new: str) -> str:
    return member[len(new) + 2 : -1]


def _correlation(layout: Layout, members: list[Source], total: Source) -> Array:
    sizes = np.where(total.shifts != 0, total.shifts, 1)
    shares = (
        algebra.known(layout, s) * np.outer(s.shifts / sizes, s.shifts / sizes) for s in members
    )
    matrix: Array = np.clip(np.round(sum(shares, np.zeros(1)), 14), -1, 1)
    np.fill_diagonal(matrix, 1)
    return matrix
