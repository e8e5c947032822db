"""Give a source the covariance or correlation matrix that the steering file declares."""

from collections.abc import Sequence

import numpy as np

from hepblue.errors import KeyedError, KeyPath, listing
from hepblue.format1.entries import split_covariance
from hepblue.format1.notation import percent
from hepblue.model.parts import Array
from hepblue.readers import shifts
from hepblue.readers.grids import Key, Matrix, line_up, shown
from hepblue.readers.patterns import matching
from hepblue.steering.part import Among, Data, Part

_ROUNDED = 0.05
"""How far the root of a diagonal may be from the quoted error without a warning."""

_WRONG = 1.5
"""A typical ratio beyond this means that the matrix is not what it was declared to be."""


def attach(part: Part, source: str, matrix: Matrix, declared: Data) -> None:
    """The matrix runs over the bins of the part's one spectrum, or over its measurements."""
    at, members = (*part.at, "matrices", source), part.measurements
    if len(members) > 1 and any(m.bins for m in members):
        cause = f"{part.origin} has several spectra. List it once for each, with 'measurements'."
        raise KeyedError(at, cause)
    keys: list[Key] = [*members[0].bins] or [m.typed for m in members]
    given = [value for m in members for value in m.values]
    needed = np.array([value is not None for value in given])
    values, names = np.array([value or 0.0 for value in given]), [shown(key) for key in keys]
    numbers = _square(matrix, keys, needed.tolist(), at) * declared.get("factor", 1)
    default = [source] if source in part.sources else []
    covered = matching(declared.get("replaces", default), part.sources, "source", (*at, "replaces"))
    if source in part.sources and covered and source not in covered:
        raise KeyedError(at, f"{part.origin} has a source of this name. Add it to 'replaces'.")
    quoted, relative = _in_quadrature(part, covered), declared.get("percent", False)
    if declared["kind"] == "covariance":
        sizes, correlation = _split(numbers, names, at)
        sizes = sizes * np.abs(values) / 100 if relative else sizes
        if not _agree(sizes, quoted):
            _check_is_covariance(part, numbers.diagonal()[needed], at)
        if covered:
            _check_diagonal(part, sizes, quoted, names, covered, at)
        else:
            _check_not_total(part, source, sizes)
    else:
        if not covered:
            known = listing(part.sources, 20) or "none"
            cause = "a correlation needs quoted errors: name them with 'replaces'."
            raise KeyedError(at, f"{cause} {part.origin} has {known}.")
        correlation = _correlation(numbers / 100 if relative else numbers, quoted, names, at)
        sizes, relative = quoted, set().union(*map(part.notations, covered)) == {"relative"}
    if declared["kind"] == "covariance" or covered != [source] or _are_sizes(part, source, values):
        _replace(part, source, covered, sizes, values if relative else None)
    if members[0].bins:
        members[0].across[source] = correlation
    else:
        part.sources[source]["correlation"] = Among(list(members), correlation)


def _square(matrix: Matrix, keys: Sequence[Key], needed: list[bool], at: KeyPath) -> Array:
    """In the order of the keys, whole and symmetric if the file has only one triangle."""
    rows, columns = (
        line_up(given, keys, needed, matrix.where) for given in (matrix.rows, matrix.columns)
    )
    wanted = np.outer(needed, needed)
    numbers = matrix.numbers[np.ix_([i or 0 for i in rows], [j or 0 for j in columns])]
    numbers = np.where(wanted, numbers, 0)
    if not np.triu(matrix.numbers, 1).any() or not np.tril(matrix.numbers, -1).any():
        numbers = np.where(numbers == 0, numbers.T, numbers)
    numbers = np.where(np.isnan(numbers), numbers.T, numbers)
    for i, j in np.argwhere(~np.isfinite(numbers)).tolist():
        cause = f"{matrix.where} has no number for ({shown(keys[i])}, {shown(keys[j])})"
        raise KeyedError(at, cause)
    return numbers


def _split(numbers: Array, names: list[str], at: KeyPath) -> tuple[Array, Array]:
    try:
        return split_covariance(numbers, names, at)
    except KeyedError as error:
        raise KeyedError(at, error.cause) from None  # its indices are not keys of the steering file


def _in_quadrature(part: Part, sources: Sequence[str]) -> Array:
    count = sum(len(m.values) for m in part.measurements)
    columns = [np.concatenate([m.signed(name) for m in part.measurements]) for name in sources]
    return np.asarray(np.linalg.norm(np.reshape(columns, (len(sources), count)), axis=0))


def _correlation(numbers: Array, quoted: Array, names: list[str], at: KeyPath) -> Array:
    for i in np.flatnonzero((np.abs(numbers.diagonal() - 1) > 1e-3) & (quoted != 0)).tolist():
        remedy = "Is it a covariance, or does it need a 'factor'?"
        if abs(numbers[i, i] - 100) < 0.1:
            remedy = "Add 'percent: true'."
        cause = f"the diagonal is {numbers[i, i]:g} for {names[i]}, but a correlation has 1 there."
        raise KeyedError(at, f"{cause} {remedy}")
    numbers = numbers.copy()
    np.fill_diagonal(numbers, 1)
    return _split(numbers, names, at)[1]


def _check_is_covariance(part: Part, diagonal: Array, at: KeyPath) -> None:
    for one in (1, 100):
        if np.allclose(diagonal, one):
            part.warnings.append(
                f"the covariance '{at[-1]}' of {part.origin} has {one} all along its diagonal. "
                "Is it a correlation?"
            )


def _agree(sizes: Array, quoted: Array) -> bool:
    return bool(np.allclose(sizes, quoted, rtol=_ROUNDED, atol=0))


def _check_diagonal(
    part: Part, sizes: Array, quoted: Array, names: list[str], covered: list[str], at: KeyPath
) -> None:
    if _agree(sizes, quoted):
        return
    ratios = np.maximum(sizes, 1e-150) / np.maximum(quoted, 1e-150)
    worst, typical = np.abs(np.log(ratios)).argmax(), np.median(ratios[sizes + quoted > 0])
    finding = (
        f"the diagonal of the covariance gives {sizes[worst]:.3g} for {names[worst]}, but "
        f"{part.origin} quotes {quoted[worst]:.3g} for {listing(covered, 3)}"
    )
    if _agree(sizes, _in_quadrature(part, list(part.sources))):
        raise KeyedError(at, f"{finding}. It matches the total error: add 'replaces: \"*\"'.")
    if 1 / _WRONG < typical < _WRONG:
        part.warnings.append(f"{finding}; the covariance is used")
        return
    remedy = "Check its 'kind', 'percent', 'factor' and 'replaces', and the input's 'percent'."
    if _agree(sizes / typical, quoted):
        remedy = f"It would match with a further 'factor' of {typical**-2:.2g}. {remedy}"
    raise KeyedError(at, f"{finding}. {remedy} 'replaces: []' turns this check off.")


def _check_not_total(part: Part, source: str, sizes: Array) -> None:
    others = [name for name in part.sources if name != source]
    for covered in [others, *([name] for name in others)]:
        if covered and _agree(sizes, _in_quadrature(part, covered)):
            part.warnings.append(
                f"the covariance '{source}' of {part.origin} has the size of "
                f"{listing(covered, 3)}, and both are counted. If it covers them, name them with "
                "'replaces'"
            )
            return


def _are_sizes(part: Part, source: str, values: Array) -> bool:
    """Whether percentages without a sign would take one from a negative value."""
    typed = (shift for m in part.measurements for shift in m.shifts.get(source, ()))
    return bool((values < 0).any()) and all(shifts.signed(shift, 1.0) >= 0 for shift in typed)


def _replace(
    part: Part, source: str, covered: list[str], sizes: Array, percent_of: Array | None
) -> None:
    settings = part.sources.get(source, {})
    for name in covered:
        if name != source:
            part.remove(name)
    part.sources[source] = settings
    typed: list[float | str] = sizes.tolist()
    if percent_of is not None:
        typed = [percent(x and 100 * u / x) for u, x in zip(sizes, percent_of, strict=True)]
    remaining = iter(typed)
    for m in part.measurements:
        m.shifts[source] = [next(remaining) for _ in m.values]
