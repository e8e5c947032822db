"""The correlations of a source over all inputs: each input's own, and the steering file's."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hepblue.errors import KeyedError, listing, near_miss
from hepblue.format1.entries import read_correlation
from hepblue.model import Source
from hepblue.model.layout import Layout
from hepblue.model.matrices import localised
from hepblue.model.parts import Array
from hepblue.model.validate import check_correlation
from hepblue.steering.input import Data, Input
from hepblue.steering.settings import Agreed, Members


class Everyone:
    """The measurements of all inputs in the order of format 1, where fits come last."""

    def __init__(self, parts: Sequence[Input]) -> None:
        heads = {m.group: replace(m, bin=None) for one in parts for m in one.model.measurements}
        self.layout = Layout(sorted(heads.values(), key=lambda m: bool(m.fit)), ())
        self._place = {name: g for g, name in enumerate(self.layout.groups)}

    def block(self, names: Sequence[str]) -> Any:
        return np.ix_(*[[self._place[name] for name in names]] * 2)

    def matrix(self, rho: Any, name: str, same: Any = ()) -> Array:
        """A correlation of the steering file, spelt out."""
        layout, form = self.layout, read_correlation(rho, name, self.layout)
        check_correlation(form, layout.groups, ("sources", name, "correlation"), layout.group < 0)
        same = (same,) if isinstance(same, str) else tuple(same)
        return layout.between(Source(name, layout.values, form, same=same))

    def shortest(self, matrix: Array, users: list[str], usual: float) -> Any:
        """A correlation in format 1 that is this matrix among the users."""
        pairs = list(itertools.combinations([self._place[name] for name in users], 2))
        experiment, names = self.layout.experiment, self.layout.groups
        found = {(bool(experiment[i] == experiment[j]), float(matrix[i, j])) for i, j in pairs}
        if len({rho for _, rho in found}) <= 1:
            return found.pop()[1] if found else usual
        if len(by_experiment := dict(found)) == len(found):
            return {"within": by_experiment[True], "between": by_experiment[False]}
        listed = [
            [names[i], names[j], float(matrix[i, j])] for i, j in pairs if matrix[i, j] != usual
        ]
        return {"default": usual, "pairs": listed} if len(listed) <= 200 else matrix.tolist()


def _own(one: Input, source: Source) -> Array | None:
    """The input's own correlation between the measurements that it shifts, if it needs one."""
    groups = np.unique(one.model.layout.group[source.support])
    if source.correlation is None or len(groups) < 2:
        return None
    return one.model.layout.of_groups.between(source)[np.ix_(groups, groups)]


def correlation(name: str, members: Members, everyone: Everyone, agreed: Agreed) -> Any:
    """Between measurements, for a source of which the steering file states no `correlation`."""
    inner = agreed.defaults.get("correlation")
    outer = (agreed.defaults | agreed.stated(name)).get("between_inputs", inner)
    if len(members) == 1 and isinstance(rho := members[0][1].correlation, float):
        return rho
    if len(members) > 1 and outer is None:
        raise KeyedError(
            ("sources", name),
            f"source '{name}' is shared by {listing(one.origin for one, _ in members)} but has no "
            "correlation between them. State one under 'sources' or 'defaults', or rename it in "
            f"one input.{near_miss(name, agreed.sources)}",
        )
    blocks = [_own(one, source) for one, source in members]
    if outer is inner and all(block is None for block in blocks):
        return inner
    matrix = everyone.matrix(0.0 if outer is None else outer, name)
    for (one, source), block in zip(members, blocks, strict=True):
        if len(own := one.users(source)) < 2:
            continue
        if block is None and inner is None:
            cause = f"{one.origin} does not say how it correlates {listing(own)}"
            remedy = "State its whole 'correlation', or one under 'defaults'."
            raise KeyedError(("sources", name), f"{cause}. {remedy}")
        inside = everyone.block(own)
        matrix[inside] = everyone.matrix(inner, name)[inside] if block is None else block
    users = [group for one, source in members for group in one.users(source)]
    return everyone.shortest(matrix, users, outer if isinstance(outer, float) else 0.0)


def doubts(name: str, members: Members, keys: Data, everyone: Everyone) -> Iterator[str]:
    """Where the final `keys` replace what an input says, or rest on a sign that a sum has lost."""
    owns = [_own(one, source) for one, source in members]
    unsigned = [name in one.unsigned for one, _ in members]
    if keys.get("correlation") is None or not (any(unsigned) or any(o is not None for o in owns)):
        return
    matrix = everyone.matrix(keys["correlation"], name, keys.get("same", ()))
    users = [group for one, source in members for group in one.users(source)]
    for (one, source), own, lost in zip(members, owns, unsigned, strict=True):
        mine = one.users(source)
        if own is not None and not np.allclose(own, matrix[everyone.block(mine)]):
            yield (
                f"the correlation of '{name}' replaces the one that {one.origin} gives its own "
                "measurements. To keep that, use 'between_inputs' in place of 'correlation'"
                + (", and no 'same'" if "same" in keys else "")
            )
        order = mine + [group for group in users if group not in mine]
        if lost and matrix[everyone.block(order)][: len(mine), len(mine) :].any():
            rows = [one.model.measurements[i].name for i in np.flatnonzero(source.shifts < 0)]
            but = f", but as negative for {listing(rows, 4)}, where no member is positive"
            yield (
                f"'{name}' of {one.origin} adds shifts of both signs in quadrature. In its "
                f"correlation with other inputs it counts as positive{but * bool(rows)}. "
                f"'positive: [{name}]' makes it positive throughout; to keep the signs, give its "
                "members one 'category' instead of merging them"
            )


def bin_correlation(name: str, members: Members, agreed: Agreed) -> tuple[Any, list[Source]]:
    """The one of the whole, and each input's source with what differs from that as its own."""
    binned = [(one, s) for one, s in members if (one.model.layout.bin[s.support] >= 0).any()]
    said = {source.bin_correlation for _, source in binned}
    whole = agreed.stated(name).get("bin_correlation")
    if whole is None and binned:
        whole = said.pop() if len(said) == 1 else None
        whole = agreed.defaults.get("bin_correlation") if whole is None else whole
    # That of a sum is its members'. Between sums over the same bins, their own matrices decide.
    inner = isinstance(whole, float) and any(name in one.sums for one, _ in binned)
    inner, sources = inner and _nested(binned), []
    for one, source in members:
        filled = inner and source.bin_correlation is None and name not in one.sums
        own = replace(source, bin_correlation=whole) if filled else source
        as_it_is = own.bin_correlation == (None if inner else whole) or name in one.nuisances
        sources.append(own if as_it_is else localised(one.model.layout, own))
    return None if inner else whole, sources


def _nested(binned: Members) -> bool:
    """Whether there are several spectra, of which each has all the bins of any shorter one."""
    spectra: dict[str, set[Any]] = {}
    for one, source in binned:
        for m in (m for m in one.model.measurements if m.group in one.users(source)):
            edges = np.array(m.bin, "f").tobytes() if isinstance(m.bin, tuple) else m.bin
            spectra.setdefault(m.group, set()).add((m.quantity, edges))
    ordered = sorted(spectra.values(), key=len)
    return len(ordered) > 1 and all(a <= b for a, b in itertools.pairwise(ordered))
