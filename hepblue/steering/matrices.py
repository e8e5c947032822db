"""Give a source the covariance or correlation matrix that the steering file declares."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hepblue.errors import KeyedError, KeyPath
from hepblue.format1.rows import words
from hepblue.format1.slips import signed_twice
from hepblue.model.matrices import with_matrix
from hepblue.model.parts import frozen
from hepblue.readers.drafts import Slot
from hepblue.readers.entry import Entry
from hepblue.readers.matrices import Declared
from hepblue.readers.patterns import matching
from hepblue.steering import algebra
from hepblue.steering.input import Data, Input


def covered_by(name: str, declared: Data, names: Sequence[str], at: KeyPath) -> list[str]:
    """The quoted sources, among these, that a matrix replaces."""
    default = [name] if name in names else []
    covered = matching(declared.get("replaces", default), names, "source", (*at, "replaces"))
    if name in names and covered and name not in covered:
        raise KeyedError(at, "the input has a source of this name. Add it to 'replaces'.")
    return covered


def attach(one: Input, name: str, entry: Entry, slots: Sequence[Slot]) -> Input:
    """The matrix describes the sizes of the shifts. Their signs say how they move with others."""
    keys, at = entry.keys["matrices"][name], (*one.at, "matrices", name)
    layout, sources = one.model.layout, one.sources
    if layout.fits:
        raise KeyedError(at, "is for a table or a spectrum. A fit has its own covariance.")
    covered = {old: sources[old] for old in covered_by(name, keys, list(sources), at)}
    found = Declared(entry, name, one.model, slots, members := list(covered.values()))
    what, warnings = f"the matrix '{name}' of {one.origin}", found.warnings
    if len(members) == 1 or (not members and name in sources):
        source = replace((members or [sources[name]])[0], name=name)
    else:
        source = algebra.summed(layout, members, name, at)
        source = algebra.multiplied(source, algebra.signs_of(source))
        if kinds := algebra.mixed(covered):
            cause = f"{what} counts as constant, though of what it replaces {kinds}"
            warnings.append(f"{cause}. State its 'scaling' under 'sources'")
    signs = algebra.signs_of(source)
    if keys["kind"] == "covariance":
        relative = source.notations == {"relative"} if source.support.any() else keys.get("percent")
        source = replace(source, shifts=frozen(found.sizes * signs + 0.0), sides=None)
        source = replace(source, percent=algebra.in_percent(layout) if relative else None)
    signed = with_matrix(layout, source, found.correlation * np.outer(signs, signs))
    if signed_twice(layout, signed):
        signed = with_matrix(layout, algebra.multiplied(source, signs), found.correlation)
        if name not in words(entry.keys.get("positive", ())):
            warnings.append(
                f"{what} is positive where the quoted shifts differ in sign. It holds, and they "
                f"count as positive. Confirm that with 'positive: [{name}]'"
            )
    kept = {old: s for old, s in sources.items() if old == name or old not in covered}
    files = (*one.model.files, *found.files)
    return one.with_sources((kept | {name: signed}).values(), files=files).warned(warnings)
