"""Give a source the covariance or correlation matrix that the steering file declares."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from hepblue.errors import KeyedError, KeyPath, listing
from hepblue.format1.entries import split_covariance
from hepblue.format1.rows import words
from hepblue.format1.slips import signed_twice
from hepblue.model import Source, binning
from hepblue.model.parts import Array, frozen
from hepblue.readers.patterns import matching
from hepblue.steering import algebra
from hepblue.steering.input import Data, Input

_ROUNDED = 0.05
"""How far the root of a diagonal may be from the quoted error without a warning."""

_WRONG = 1.5
"""A typical ratio beyond this means that the matrix is not what it was declared to be."""


def covered_by(name: str, declared: Data, names: Sequence[str], at: KeyPath) -> list[str]:
    """The quoted sources, among these, that a matrix replaces."""
    default = [name] if name in names else []
    covered = matching(declared.get("replaces", default), names, "source", (*at, "replaces"))
    if name in names and covered and name not in covered:
        raise KeyedError(at, "the input has a source of this name. Add it to 'replaces'.")
    return covered


def attach(one: Input, name: str, numbers: Array, entry: Data) -> Input:
    """`numbers` run over the rows of the input, and describe the sizes of the shifts.

    Those of a normalised spectrum may lack the last row.
    """
    declared = entry["matrices"][name]
    at, layout, sources = (*one.at, "matrices", name), one.model.layout, one.sources
    covered = [sources[old] for old in covered_by(name, declared, list(sources), at)]
    if fitted := one.nuisances & {name, *(source.name for source in covered)}:
        raise KeyedError(at, f"'{min(fitted)}' was fitted, and its fit has all its correlations")
    numbers, percent = numbers * declared.get("factor", 1), declared.get("percent", False)
    if len(covered) == 1:
        source = replace(covered[0], name=name)
    elif covered or name not in sources:
        source = algebra.summed(layout, covered, name, at)
        source = algebra.multiplied(source, algebra.signs_of(source))
    else:
        source = sources[name]
    warnings = list(_mixed(one, name, covered))
    if declared["kind"] == "covariance":
        units = np.abs(layout.values) / 100 if percent else np.ones(len(layout.values))
        sizes, matrix = _split(one, _completed(one, numbers, units, entry, at), at)
        warnings += _compared(one, sizes, numbers.diagonal(), covered, at)
        relative = source.notations == {"relative"} if source.support.any() else percent
        source = replace(
            source,
            shifts=frozen(sizes * algebra.signs_of(source) + 0.0),
            sides=None,
            percent=algebra.in_percent(layout) if relative else None,
        )
    elif covered:
        matrix = _correlation(one, numbers / 100 if percent else numbers, source.support, at)
        if len(matrix) < len(layout.values):
            matrix = _split(one, _completed(one, matrix, np.abs(source.shifts), entry, at), at)[1]
    else:
        cause = "a correlation needs quoted errors: name them with 'replaces'."
        raise KeyedError(at, f"{cause} {one.origin} has {listing(sources, 20) or 'none'}.")
    # The quoted signs say how the source moves with other inputs, unless the matrix denies them.
    signs = algebra.signs_of(source)
    signed = algebra.with_matrix(layout, source, matrix * np.outer(signs, signs))
    if signed_twice(layout, signed):
        signed = algebra.with_matrix(layout, algebra.multiplied(source, signs), matrix)
        if name not in words(entry.get("positive", ())):
            warnings.append(
                f"the matrix '{name}' of {one.origin} is positive where the quoted shifts differ "
                f"in sign. It holds, and they count as positive. Confirm with 'positive: [{name}]'"
            )
    kept = {old: s for old, s in sources.items() if old == name or s not in covered}
    return one.with_sources((kept | {name: signed}).values()).warned(warnings)


def _completed(one: Input, numbers: Array, sizes: Array, entry: Data, at: KeyPath) -> Array:
    """The covariance of which these are the entries in units of `sizes`, with every row."""
    covariance: Array = numbers * np.outer(sizes[: len(numbers)], sizes[: len(numbers)])
    if len(numbers) == len(sizes):
        return covariance
    values, bins = one.model.values * entry.get("factor", 1), one.model.measurements
    weights = binning.normalising_weights(values, [m.bin or "" for m in bins], None)
    if weights is None:
        raise KeyedError(
            at,
            "lacks the last row, which follows from the others only if the values add up to one, "
            f"as bin contents or as a density. Those of {one.origin} do not: check its 'bins'.",
        )
    return binning.completed(covariance, weights)


def _mixed(one: Input, name: str, covered: list[Source]) -> Iterator[str]:
    found = {scaling: s.name for s in covered for scaling in sorted(algebra.scalings(s))}
    if len(found) > 1 and len(covered) > 1:
        kinds = listing(f"'{source}' is {scaling}" for scaling, source in found.items())
        yield (
            f"the matrix '{name}' of {one.origin} counts as constant, though of what it replaces "
            f"{kinds}. State its 'scaling' under 'sources'"
        )


def _split(one: Input, numbers: Array, at: KeyPath) -> tuple[Array, Array]:
    try:
        return split_covariance(numbers, _names(one), at)
    except KeyedError as error:
        raise KeyedError(at, error.cause) from None  # its indices are not keys of the steering file


def _names(one: Input) -> list[str]:
    several = len(one.model.layout.groups) > 1
    return [
        m.name if several else m.name.removeprefix(m.spectrum or "") for m in one.model.measurements
    ]


def _correlation(one: Input, numbers: Array, shifted: np.ndarray, at: KeyPath) -> Array:
    for i in np.flatnonzero(
        (np.abs(numbers.diagonal() - 1) > 1e-3) & shifted[: len(numbers)]
    ).tolist():
        remedy = "Is it a covariance, or does it need a 'factor'?"
        if abs(numbers[i, i] - 100) < 0.1:
            remedy = "Add 'percent: true'."
        cause = f"the diagonal is {numbers[i, i]:g} for {_names(one)[i]}"
        raise KeyedError(at, f"{cause}, but a correlation has 1 there. {remedy}")
    numbers = numbers.copy()
    np.fill_diagonal(numbers, 1)
    return _split(one, numbers, at)[1]


def _total(sources: Sequence[Source]) -> Array:
    return np.asarray(np.sqrt(sum(source.shifts**2 for source in sources)))


def _agree(sizes: Array, quoted: Array) -> bool:
    return bool(np.allclose(sizes, quoted, rtol=_ROUNDED, atol=0))


def _compared(
    one: Input, sizes: Array, diagonal: Array, covered: list[Source], at: KeyPath
) -> Iterator[str]:
    """Hold the diagonal of a covariance against the errors that the input quotes."""
    what, quoted = f"the covariance '{at[-1]}' of {one.origin}", _total(covered)
    if _agree(sizes, quoted):
        return
    for number in (1, 100):
        if np.allclose(diagonal, number):
            yield f"{what} has {number} all along its diagonal. Is it a correlation?"
    others = [source for source in one.model.sources if source.name != at[-1]]
    if not covered:
        for some in [others, *([source] for source in others)]:
            if some and _agree(sizes, _total(some)):
                yield (
                    f"{what} has the size of {listing((s.name for s in some), 3)}, and both are "
                    "counted. If it covers them, name them with 'replaces'"
                )
                break
        return
    ratios = np.maximum(sizes, 1e-150) / np.maximum(quoted, 1e-150)
    worst, typical = np.abs(np.log(ratios)).argmax(), np.median(ratios[sizes + quoted > 0])
    finding = (
        f"the diagonal of the covariance gives {sizes[worst]:.3g} for {_names(one)[worst]}, but "
        f"{one.origin} quotes {quoted[worst]:.3g} for {listing((s.name for s in covered), 3)}"
    )
    if _agree(sizes, _total(one.model.sources)):
        raise KeyedError(at, f"{finding}. It matches the total error: add 'replaces: \"*\"'.")
    if not 1 / _WRONG < typical < _WRONG:
        remedy = "Check its 'kind', 'percent', 'factor' and 'replaces', and the input's 'percent'."
        if _agree(sizes / typical, quoted):
            remedy = f"It would match with a further 'factor' of {typical**-2:.2g}. {remedy}"
        raise KeyedError(at, f"{finding}. {remedy} 'replaces: []' turns this check off.")
    yield f"{finding}; the covariance is used"
