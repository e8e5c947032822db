"""The one place where a combination is checked, whatever it was read from.

Errors name the key of format 1 that is at fault.
"""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from hepblue import limits
from hepblue.errors import KeyedError, KeyPath, listing, near_miss, unknown
from hepblue.model import binning, fits
from hepblue.model.links import check_links
from hepblue.model.parts import (
    FIT_STATISTICS,
    SCALINGS,
    Array,
    ByExperiment,
    Correlation,
    Pairs,
    Source,
)

if TYPE_CHECKING:
    from hepblue.model.combination import Combination

ROUNDING = 1e-9
"""How far a computed correlation matrix may miss symmetry or a unit diagonal."""


def check_size(measurements: int, sources: int) -> None:
    """Refuse an oversized combination; builders call this before they allocate."""
    for kind, count, most in (
        ("measurements", measurements, limits.MEASUREMENTS),
        ("sources", sources, limits.SOURCES),
    ):
        if count > most:
            raise KeyedError((kind,), f"{count} {kind} are more than the limit of {most}")


def check_names(kind: str, names: Iterable[str]) -> None:
    """Names are distinct, also apart from letter case."""
    seen: dict[str, str] = {}
    for name in names:
        other = seen.get(name.casefold())
        if other == name:
            raise KeyedError((kind, name), f"the name '{name}' is used twice. Rename one.")
        if other is not None:
            raise KeyedError(
                (kind, name),
                f"'{other}' and '{name}' differ only in letter case. Spell them alike if they "
                "are the same, or else rename one.",
            )
        seen[name.casefold()] = name


def validate(combination: "Combination") -> None:
    """Raise KeyedError unless the combination is well formed."""
    measurements, sources = combination.measurements, combination.sources
    if all(m.nuisance for m in measurements):
        raise KeyedError(("measurements",), "there are no measurements to combine")
    check_size(len(measurements), len(sources))
    check_names("measurements", (m.name for m in measurements))
    check_names("observables", (o.name for o in combination.observables))
    check_names("sources", () if combination.open else (source.name for source in sources))
    check_names("experiments", combination.layout.experiments)
    check_names("categories", dict.fromkeys(s.category for s in sources if s.category))
    for m in measurements:
        if not abs(m.value) <= limits.MAGNITUDE:
            raise KeyedError((*m.path, "value"), _out_of_range(m.value))
    for rows in () if combination.open else combination.layout.overlapping:
        _check_overlaps(combination, rows)
    for source in sources:
        _check_shifts(combination, source)
        _check_correlations(combination, source)
    if not combination.open:
        _check_whole(combination)
    largest = np.abs(combination.shifts).max(axis=1, initial=0)
    for m, size in zip(measurements, largest, strict=True):
        if size < 1 / limits.MAGNITUDE and not (combination.open or m.nuisance):
            raise KeyedError(
                (*m.path, "uncertainties"),
                f"'{m.name}' has no uncertainty. Give it at least one shift that is not zero."
                if size == 0
                else f"the uncertainty of '{m.name}' is too small to square. Use another unit.",
            )


def _check_whole(combination: "Combination") -> None:
    """What only all inputs together can settle."""
    layout = combination.layout
    if not layout.plain or combination.derived:
        quantities = combination.predictor.quantities  # making it checks every expression
        check_size(len(quantities), 0)
        check_names("derived", (one.name for one in quantities))
    for row, link in enumerate(combination.source_correlations):
        check_coefficient(link.correlation, ("source_correlations", row))
    if combination.source_correlations:
        check_links(layout, combination.sources, combination.source_correlations)
    if layout.fits:
        _check_fits(combination)


def _check_overlaps(combination: "Combination", rows: np.ndarray) -> None:
    """Bins of one measurement that share events are not independent in any source."""
    members = [combination.measurements[i] for i in rows]
    shared = np.triu(binning.overlap(*[[m.bin or "" for m in members]] * 2), 1)
    for source in combination.sources:
        stated = source.bin_correlation
        for groups, own in source.own_bin_correlations:
            stated = own if rows[0] in combination.layout.members(groups) else stated
        shifted = shared & source.support[rows] & source.support[rows, None]
        if shifted.any() and not isinstance(stated, np.ndarray) and not stated:
            first, second = (members[i].name for i in np.argwhere(shifted)[0])
            raise KeyedError(
                (*members[0].path, "bins"),
                f"{first} and {second} overlap, so they are not independent in '{source.name}'. "
                "Give that source a covariance or a correlation matrix over these bins, or take "
                "only bins that do not overlap, with 'rows' for a HEPData table.",
            )


def _fitted(combination: "Combination", source: Source, row: int) -> bool:
    fit = combination.measurements[row].fit
    names = {m.nuisance or FIT_STATISTICS for m in combination.measurements if m.fit == fit}
    return bool(fit) and source.name in names


def _check_fits(combination: "Combination") -> None:
    layout, fixed = combination.layout, fits.fixed(combination)
    strays = (combination.shifts[layout.pulls] != 0) & ~fixed[layout.pulls]
    for i, k in np.argwhere(strays).tolist():
        m, name = combination.measurements[layout.pulls[i]], combination.sources[k].name
        raise KeyedError(
            m.path, f"'{name}' shifts a pull of this fit, but is none of its nuisances"
        )
    for fit in layout.fits if layout.bins else ():
        rows = layout.members(fit)
        for source in (combination.sources[k] for k in np.flatnonzero(fixed[rows[0]])):
            if source.name != FIT_STATISTICS and not layout.moves_as_one(source, rows):
                raise KeyedError(
                    ("sources", source.name),
                    f"'{source.name}' is a nuisance of the fit {fit}, and so one shift of all its "
                    "bins. Give it 'bin_correlation: 1' under 'sources'.",
                )


def _out_of_range(number: float) -> str:
    if np.isfinite(number):
        return f"{number:g} is beyond the limit of {limits.MAGNITUDE:g}. Use another unit."
    return f"{number} is not a finite number"


def _check_shifts(combination: "Combination", source: Source) -> None:
    def fault(i: int, cause: str) -> KeyedError:
        return KeyedError((*combination.measurements[i].path, "uncertainties", source.name), cause)

    if source.scaling not in SCALINGS:
        cause = unknown("scaling", str(source.scaling), SCALINGS)
        raise KeyedError(("sources", source.name, "scaling"), cause)
    for i in np.flatnonzero(~(np.abs(source.shifts) <= limits.MAGNITUDE)):
        raise fault(int(i), _out_of_range(source.shifts[i]))
    if source.scaling != "constant" and not combination.open:
        for i in np.flatnonzero((combination.values == 0) & (source.shifts != 0)):
            if not (source.rules and source.rules[i]) and not _fitted(combination, source, int(i)):
                raise fault(
                    int(i),
                    f"a {source.scaling} shift cannot be rescaled from a value of zero. "
                    "Use 'scaling: constant', or give this entry a 'variance'.",
                )


def _check_correlations(combination: "Combination", source: Source) -> None:
    layout, path = combination.layout, ("sources", source.name)
    shifted = np.flatnonzero(source.support)
    if source.correlation is not None:
        used = np.bincount(layout.group[shifted], minlength=len(layout.groups)) > 0
        check_correlation(source.correlation, layout.groups, (*path, "correlation"), used)
    elif len(groups := np.unique(layout.group[shifted])) > 1 and not combination.open:
        raise KeyedError(
            path,
            f"source '{source.name}' is shared by {listing(layout.groups[g] for g in groups)} "
            "but has no correlation. State one under 'sources' or 'defaults'.",
        )
    for key in source.same if len(np.unique(layout.group[shifted])) > 1 else ():
        rows = (combination.measurements[i] for i in shifted)
        if lacking := dict.fromkeys(m.group for m in rows if m.tag(key) is None):
            known = {name for m in combination.measurements for name, _ in m.tags}
            cause = f"there is no tag '{key}' for {listing(lacking)}. Give one under 'tags'."
            raise KeyedError((*path, "same"), cause + near_miss(key, known))
    for group, own in source.own_bin_correlations:
        if source.name == FIT_STATISTICS and group in layout.fits:
            continue  # it was checked as the fit's covariance
        members = layout.members(group)
        names = [combination.measurements[i].name for i in members]
        place: KeyPath = (*path, "blocks")
        if isinstance(group, str):
            place = ("measurements", group, "uncertainties", source.name, "bin_correlation")
        check_correlation(own, names, place, source.support[members])
    if source.bin_correlation is not None:
        check_correlation(source.bin_correlation, layout.bins, (*path, "bin_correlation"))
    elif layout.bins and not combination.open:
        _check_bins_covered(combination, source)


def _check_bins_covered(combination: "Combination", source: Source) -> None:
    """Without a bin correlation of the source's own, no pair of bins may depend on one."""
    layout = combination.layout
    between = layout.between(source) * np.outer(source.support, source.support)
    needed = np.isnan(layout.across(source, between)) & (between != 0)
    if needed.any():
        first, second = (combination.measurements[i].name for i in np.argwhere(needed)[0])
        raise KeyedError(
            ("sources", source.name),
            f"source '{source.name}' shifts both {first} and {second} but has no bin_correlation. "
            "State one under 'sources' or 'defaults': 0 for independent bins, 1 for one shift.",
        )


def check_coefficient(rho: float, path: KeyPath) -> float:
    """A correlation coefficient lies in [-1, 1]."""
    if not abs(rho) <= 1 + ROUNDING:
        percent = f". If it is in percent, write {rho:g}%." if 2 < abs(rho) <= 100 else ""
        raise KeyedError(path, f"{rho:.12g} is outside [-1, 1]{percent}")
    return rho


def check_correlation(
    rho: Correlation, names: Sequence[str], path: KeyPath, used: np.ndarray | None = None
) -> None:
    """A correlation in any form, between these names; `used` marks those with a shift."""
    if isinstance(rho, np.ndarray):
        _check_matrix(rho, names, path, used)
    elif isinstance(rho, ByExperiment):
        check_coefficient(rho.within, (*path, "within"))
        check_coefficient(rho.between, (*path, "between"))
    elif isinstance(rho, Pairs):
        check_coefficient(rho.default, (*path, "default"))
        known, seen = set(names), set()
        for row, (first, second, value) in enumerate(rho.pairs):
            place = (*path, "pairs", row)
            check_coefficient(value, place)
            for name in {first, second} - known:
                raise KeyedError(place, unknown("measurement", name, names))
            if first == second:
                raise KeyedError(place, f"pairs '{first}' with itself. Name two measurements.")
            if (second, first) in seen:
                raise KeyedError(place, f"the pair {first}, {second} is given twice. Keep one.")
            seen |= {(first, second), (second, first)}
    elif not callable(rho):
        check_coefficient(rho, path)


def check_square(matrix: Array, names: Sequence[str], path: KeyPath) -> None:
    """A matrix has a row and a column for each name."""
    if matrix.shape != (len(names), len(names)):
        raise KeyedError(
            path,
            f"the matrix is {' x '.join(map(str, matrix.shape))}, but must be {len(names)} x "
            f"{len(names)}: a row and a column for each of {listing(names) or 'no bins'}",
        )


def _check_matrix(
    matrix: Array, names: Sequence[str], path: KeyPath, used: np.ndarray | None
) -> None:
    check_square(matrix, names, path)
    for i, j in np.argwhere(~(np.abs(matrix) <= 1 + ROUNDING)).tolist():
        check_coefficient(matrix[i, j], (*path, i, j))
    for i, j in np.argwhere(np.abs(matrix - matrix.T) > ROUNDING).tolist():
        raise KeyedError(
            (*path, i, j),
            f"the matrix is not symmetric: ({names[i]}, {names[j]}) is {matrix[i, j]:.10g}, but "
            f"({names[j]}, {names[i]}) is {matrix[j, i]:.10g}. Make them equal.",
        )
    # Tables often leave the whole row at zero for a measurement that the source does not shift.
    wrong = np.abs(np.diag(matrix) - 1) > ROUNDING
    for i in np.flatnonzero(wrong if used is None else wrong & used).tolist():
        raise KeyedError(
            (*path, i, i),
            f"the diagonal is {matrix[i, i]:.10g} for {names[i]}, but must be 1 in a "
            "correlation matrix",
        )
