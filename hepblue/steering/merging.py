"""Add sources in quadrature, and make shifts positive. Both keep an input's own covariance.

The covariances C_k of the members add up to C. The sum has the shifts sqrt(C_ii), negative where
no member is positive, and the correlation that gives C back.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hepblue.errors import KeyedError, KeyPath
from hepblue.model import Source
from hepblue.model.derive import as_correlation
from hepblue.model.layout import Layout
from hepblue.model.matrices import known, localised, with_matrix
from hepblue.model.parts import Array
from hepblue.steering import algebra
from hepblue.steering.input import Input
from hepblue.steering.settings import Agreed


def common_sums(parts: Sequence[Input], agreed: Agreed) -> dict[str, list[str]]:
    """The sums that have the same members everywhere. Those are correlated one by one, and added
    after the inputs are joined. In a single input, some measurement must have them all.
    """
    common = {}
    for new, members in {new: some for one in parts for new, some in one.sums.items()}.items():
        first, *others = having = [one for one in parts if new in one.sums or new in one.sources]
        if all({*x.sums.get(new, ())} == {*members} and new not in x.positive for x in having):
            full = set.intersection(*({*first.users(first.model.source(x))} for x in members))
            if others or (full and "correlation" in agreed.stated(new)):
                common[new] = members
    return common


def merged(one: Input, sums: dict[str, list[str]], agreed: Agreed) -> Input:
    """The input with these sums in place of their members, and its positive sources so."""
    if not sums and not one.positive:
        return one
    sources, layout, unsigned = one.sources, one.model.layout, set()
    for new, names in sums.items():
        members = _filled(layout, [sources.pop(name) for name in names], new, agreed)
        at = (*one.at, "merge", new) if one.at else ("sources", new)
        sources[new] = _sum(layout, members, new, "correlation" in agreed.stated(new), at)
        shifts = np.array([source.shifts for source in members])
        if ((shifts > 0).any(axis=0) & (shifts < 0).any(axis=0)).any():
            unsigned.add(new)
    for name in sorted(one.positive):
        if name in one.nuisances:
            cause = f"'{name}' is a nuisance of a fit, whose signs belong together. Use 'flip'."
            raise KeyedError((*one.at, "positive"), cause)
        source, signs = sources[name], algebra.signs_of(sources[name])
        if len(set(signs[source.shifts != 0])) > 1:
            (source,) = _filled(layout, [source], name, agreed)
            source = with_matrix(layout, source, known(layout, source) * np.outer(signs, signs))
        sources[name] = algebra.multiplied(source, signs)
    return replace(one.with_sources(sources.values()), unsigned=frozenset(unsigned - one.positive))


def _filled(layout: Layout, members: list[Source], name: str, agreed: Agreed) -> list[Source]:
    """With the steering file's correlations where the input leaves them open.

    A `correlation` that is stated for the sum, where the input has none at all, is left to the sum.
    """
    keys = agreed.defaults | agreed.stated(name)
    across, rho = keys.get("bin_correlation"), keys.get("correlation")
    left = "correlation" in agreed.stated(name) and all(s.correlation is None for s in members)
    if not left and (isinstance(rho, float) or (isinstance(rho, dict) and "within" in rho)):
        between = as_correlation(rho, name)
        members = [replace(s, correlation=between) if s.correlation is None else s for s in members]
    return [
        replace(localised(layout, source), bin_correlation=across)
        if source.bin_correlation is None and isinstance(across, float)
        else source
        for source in members
    ]


def _sum(layout: Layout, members: list[Source], new: str, stated: bool, at: KeyPath) -> Source:
    typed = {source.name[len(new) + 2 : -1]: source for source in members}
    if kinds := algebra.mixed(typed):
        raise KeyedError(at, f"{kinds}. Merge them apart, or give '{new}' a 'scaling'.")
    total, inside = algebra.summed(layout, members, new, at), layout.group[:, None] == layout.group
    for name, source in typed.items():
        unknown, cause = np.isnan(known(layout, source)), f"the sum depends on how '{name}' is"
        if (unknown & inside).any() or (unknown.any() and source.correlation is not None):
            raise KeyedError(
                at,
                f"{cause} correlated between bins. Under 'sources', give '{new}' the "
                "'bin_correlation' of each member: 1 for one shift, 0 for independent bins.",
            )
        if unknown.any() and not (stated and all(s.correlation is None for s in members)):
            remedy = f"Give '{new}' a 'correlation' under 'sources'."
            raise KeyedError(at, f"{cause} correlated between measurements. {remedy}")
    head, (first, *others) = members[0], map(layout.between, members)
    binned = head.correlation is not None and (layout.bin[total.support] >= 0).any()
    if binned and all((first == other).all() for other in others):
        # The correlation between the spectra stays a factor of its own, which a scan can vary.
        full = [replace(source, correlation=1.0, same=()) for source in members]
        matrix = np.where(first != 0, _correlation(layout, full, total), 0)
        return with_matrix(layout, replace(total, same=head.same), matrix, head.correlation)
    return with_matrix(layout, total, _correlation(layout, members, total))


def _correlation(layout: Layout, members: list[Source], total: Source) -> Array:
    sizes = np.where(total.shifts != 0, total.shifts, 1)
    shares = (known(layout, s) * np.outer(s.shifts / sizes, s.shifts / sizes) for s in members)
    matrix: Array = np.clip(np.round(sum(shares, np.zeros(1)), 14), -1, 1)
    np.fill_diagonal(matrix, 1)
    return matrix
