"""A combination with fewer measurements, or with its observables split by a tag."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from hepblue.errors import InputError, KeyedError, listing, unknown
from hepblue.model import binning, derive
from hepblue.model.observables import arranged
from hepblue.model.parts import (
    FIT_STATISTICS,
    Indices,
    Measurement,
    Observable,
    Source,
    Subcombination,
    Variation,
    bin_name,
    frozen,
)
from hepblue.model.predictor import Predictor
from hepblue.model.selection import selected

if TYPE_CHECKING:
    from hepblue.model.combination import Combination


def without(combination: "Combination", words: Sequence[str]) -> "Combination":
    """Without the rows that the words select. A bin of the result takes all that overlap it."""
    rows, bins = combination.measurements, {o.name: o for o in combination.observables if o.bin}
    dropped: set[int] = set()
    for word in words:
        if (gone := bins.get(word)) and word not in combination.layout.groups:
            dropped.update(i for i, m in enumerate(rows) if _overlaps(m, gone))
        else:
            dropped.update(combination.select(word).tolist())
    return keeping(combination, [i for i in range(len(rows)) if i not in dropped], words)


def _overlaps(m: Measurement, o: Observable) -> bool:
    if m.bin is None or o.bin is None or m.quantity != o.spectrum:
        return False
    return bool(binning.overlap([m.bin], [o.bin]).any())


def keeping(
    combination: "Combination", rows: Sequence[int], lost_bins: Collection[str] = ()
) -> "Combination":
    """Only these rows, in their order, and whatever still has a meaning for them."""
    kept, factors, warnings = _renormalised(combination, np.array(sorted(rows), np.intp))
    measurements = [
        replace(m, value=m.value * factor) if factor != 1 else m
        for m, factor in zip(
            (combination.measurements[i] for i in kept), factors.tolist(), strict=True
        )
    ]
    sources = [derive.restricted(s, combination.layout, kept) for s in combination.sources]
    if (factors != 1).any():
        sources = [derive.rescaled(source, factors) for source in sources]
    described = [o for o in combination.observables if not (o.chosen and o.name in lost_bins)]
    observables = arranged(measurements, described, combination.constraints)[1]
    observables = _in_order(observables, combination.observables)
    derived = list(combination.derived if combination.open else ())
    for one in combination.derived if measurements and not combination.open else ():
        try:
            Predictor(measurements, observables, (), [*derived, one])
            derived.append(one)
        except KeyedError:
            warnings.append(f"'{one.name}' can no longer be derived, and is left out")
    variations = (_variation(v, combination, kept, measurements) for v in combination.variations)
    parts = (_part(one, measurements) for one in combination.subcombinations)
    return replace(
        combination,
        measurements=tuple(measurements),
        observables=observables,
        sources=tuple(sources),
        derived=tuple(derived),
        variations=tuple(filter(None, variations)),
        subcombinations=tuple(filter(None, parts)),
        warnings=(*combination.warnings, *warnings),
    )


def _in_order(new: Sequence[Observable], old: Sequence[Observable]) -> tuple[Observable, ...]:
    place: dict[str, int] = {}
    for a, o in enumerate(old):
        place.setdefault(o.name, a)
        place.setdefault(o.spectrum or o.name, a)

    def key(o: Observable) -> tuple[int, int]:
        return place[o.spectrum or o.name], place[o.name] if isinstance(o.bin, str) else 0

    return tuple(sorted(new, key=key))


def _renormalised(
    combination: "Combination", kept: Indices
) -> tuple[Indices, np.ndarray, list[str]]:
    """A normalised measurement that loses bins still measures the shape of the others.

    Its shifts are projected, so dividing them and its values by the remaining integral is exact.
    """
    factors, warnings = np.ones(len(combination.measurements)), list[str]()
    if combination.open or not any(m.normalised for m in combination.measurements):
        return kept, factors[kept], warnings
    for one in combination.predictor.normalisations:
        left = np.isin(one.rows, kept)
        if np.count_nonzero(left) == 1:  # one bin has no shape
            kept = np.setdiff1d(kept, one.rows)
        elif left.any() and not left.all():
            weights = combination.predictor.spectra[one.spectrum].weights(
                [combination.measurements[i].bin or "" for i in one.rows[left]], ""
            )
            factors[one.rows] = 1 / (weights @ combination.values[one.rows[left]])
            group = combination.measurements[one.rows[0]].group
            warnings.append(f"{group} has lost bins, and is normalised anew over the others")
    return kept, factors[kept], warnings


def _variation(
    variation: Variation, combination: "Combination", kept: Indices, rows: Sequence[Measurement]
) -> Variation | None:
    """None if all that it did was to leave out what is gone."""
    blank = np.zeros(len(combination.measurements))
    correlations = tuple(
        (name, found)
        for name, rho in variation.correlations
        if (
            found := derive.restricted(
                Source(name, blank, rho), combination.layout, kept
            ).correlation
        )
        is not None
    )
    left = tuple(word for word in variation.without if selected(rows, word))
    if variation.without and not left and not variation.sources:
        return None
    return replace(variation, without=left, correlations=correlations)


def _part(part: Subcombination, rows: Sequence[Measurement]) -> Subcombination | None:
    only = tuple(word for word in part.only if selected(rows, word))
    part_of = replace(part, only=only, without=tuple(w for w in part.without if selected(rows, w)))
    return part_of if (only or not part.only) and _members(part_of, rows) else None


def _members(part: Subcombination, rows: Sequence[Measurement]) -> list[int]:
    """A fit takes part with all its pulls, or not at all."""
    members = {i for word in part.only for i in selected(rows, word)} or set(range(len(rows)))
    members -= {i for word in part.without for i in selected(rows, word)}
    fits = {rows[i].fit for i in members if not rows[i].nuisance or not part.only}
    return [i for i, m in enumerate(rows) if (m.fit in fits if m.nuisance else i in members)]


def subcombination(combination: "Combination", part: Subcombination) -> "Combination":
    """The combination that one entry of `subcombinations` describes."""
    for word in (*part.only, *part.without):
        combination.select(word)
    whole = replace(combination, title=part.label or part.name, variations=(), subcombinations=())
    found = keeping(whole, _members(part, whole.measurements))
    if part.by:
        tags = [{"experiment": m.experiment, **dict(m.tags)} for m in found.measurements]
        rows = found.layout.measured.tolist()
        if not any(part.by in tags[i] for i in rows):
            raise InputError(unknown("tag", part.by, {key: None for one in tags for key in one}))
        if lacking := [found.measurements[i].group for i in rows if part.by not in tags[i]]:
            raise InputError(
                f"there is no tag '{part.by}' for {listing(dict.fromkeys(lacking))}. Give one, or "
                "leave them out with 'without'."
            )
        found = split(found, {i: tags[i][part.by] for i in rows})
    return replace(found, warnings=())


def split(combination: "Combination", groups: Mapping[int, str]) -> "Combination":
    """The same rows and covariance, with observables of their own for each group of rows."""
    if combination.constraints or any(m.measures for m in combination.measurements):
        raise InputError("groups cannot be fitted together where there are expressions")
    templates = {o.spectrum or o.name: o for o in combination.observables}
    measurements, described = list(combination.measurements), []
    for i, group in groups.items():
        m, old = measurements[i], templates[measurements[i].quantity]
        name = group if len(templates) == 1 else f"{m.quantity} ({group})"
        label = f"{old.label} ({group})" if old.label and len(templates) > 1 else ""
        measurements[i] = replace(m, observable=name + ("" if m.bin is None else bin_name(m.bin)))
        described.append(replace(old, name=name, spectrum=None, label=label, chosen=False))
    layout = combination.layout

    def kept(source: Source) -> Source:
        """Bins that were the same no longer are, so their correlation is spelt out."""
        if not layout.bins or source.name == FIT_STATISTICS or layout.moves_as_one(source):
            return source
        rows = np.ix_(*[layout.members(layout.groups)] * 2)
        matrix = frozen(np.nan_to_num(layout.across(source, layout.between(source)))[rows])
        key = layout.groups if len(layout.groups) > 1 else layout.groups[0]
        return replace(source, bin_correlation=None, own_bin_correlations=((key, matrix),))

    rows, observables = arranged(measurements, described)
    return replace(
        combination,
        measurements=rows,
        observables=observables,
        sources=tuple(map(kept, combination.sources)),
        derived=(),
        variations=(),
        subcombinations=(),
    )
