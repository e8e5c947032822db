"""The rows of a prediction's file on the bins, in the units and with the integral of a result."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import connected_components

from hepblue.errors import InputError, listing, one_of
from hepblue.model import Observable, binning
from hepblue.model.parts import Array, Bin, bin_name
from hepblue.plots.prediction.compared import Predicted, by_topic, normalisation, widths
from hepblue.plots.prediction.files import Rows, factor
from hepblue.readers import units
from hepblue.readers.grids import shown
from hepblue.result import Result

_Cell = tuple[Bin, list[int], list[int]]
"""A bin, with the rows of the prediction and the bins of the result that each fill it."""

_NEARLY_ONE = 0.03
_SAY = "End it in :density if its values are per unit of the axis, or in :contents if they are not."


def _axis_factors(rows: Rows, parts: Sequence[Observable]) -> list[float]:
    pairs = zip(rows.axis_units, parts[0].axes, strict=False)
    return [factor(given, axis.unit) for given, axis in pairs]


def _own_bins(rows: Rows, parts: Sequence[Observable]) -> list[Bin]:
    """The bin of each row, in the units of the result's axes."""
    ours = [o.bin or "" for o in parts]
    if all(key is None for key in rows.keys) and len(rows.keys) == len(ours):
        return ours
    if isinstance(ours[0], str):
        return list(map(shown, rows.keys))
    boxes, own = np.array(ours), list[Bin]()
    scale = np.array([*_axis_factors(rows, parts), *[1.0] * len(ours[0])])[: len(ours[0]), None]
    for key in rows.keys:
        if isinstance(key, float) and len(scale) == 1:  # a graph's point stands for its bin
            x = key * float(scale[0, 0])
            inside = np.flatnonzero((boxes[:, 0, 0] < x) & (x < boxes[:, 0, 1]))
            own.append(ours[inside[0]] if len(inside) else ((x, x),))
        elif isinstance(key, tuple) and len(key) == len(scale):
            own.append(tuple(map(tuple, (np.array(key) * scale).tolist())))
        else:
            raise InputError(_apart(rows, parts))
    snapped = binning.snapped([*ours, *own])
    return [snapped[one] for one in own]


def _apart(rows: Rows, parts: Sequence[Observable]) -> str:
    theirs = listing(map(shown, rows.keys), 6) if any(rows.keys) else f"{len(rows.keys)} rows"
    return f"it has {theirs}, but the result has {listing((o.name for o in parts), 6)}."


def _filled(own: Sequence[Bin], ours: Sequence[Bin]) -> Bin | None:
    """The box that each of two sets of bins fills exactly, if there is one."""
    boxes = np.array([*own, *ours])
    box = tuple(zip(boxes[..., 0].min(0).tolist(), boxes[..., 1].max(0).tolist(), strict=True))
    finite = boxes[np.isfinite(boxes)]
    sides = np.diff(np.clip([box, *boxes], finite.min() - 1, finite.max() + 1))[..., 0]
    sizes = np.where(sides > 0, sides, 1).prod(axis=1)
    sums = sizes[1 : 1 + len(own)].sum(), sizes[1 + len(own) :].sum()
    apart = np.count_nonzero(binning.overlap(own, own)) == len(own)
    return box if apart and np.allclose(sums, sizes[0], rtol=1e-9, atol=0) else None


def _cells(rows: Rows, own: list[Bin], parts: Sequence[Observable]) -> list[_Cell]:
    """The finest bins that the prediction and the result can both be merged into."""
    ours = [o.bin or "" for o in parts]
    links = binning.overlap(own, ours)
    if twice := [one for one in ours if own.count(one) > 1]:
        raise InputError(
            f"it has several values in {bin_name(twice[0])}. Give it one for each bin."
        )
    # Beside the very bin of the result, a wider one is an inclusive row.
    same = [one in ours for one in own]
    links[np.logical_not(same) & links[:, links[same].any(axis=0)].any(axis=1)] = False
    labels = connected_components(links @ links.T)[1]
    found: list[_Cell] = []
    for label in np.unique(labels[links.any(axis=1)]):
        theirs = np.flatnonzero(labels == label).tolist()
        members = np.flatnonzero(links[theirs].any(axis=0)).tolist()
        given, wanted = [own[i] for i in theirs], [ours[b] for b in members]
        if (box := given[0] if given == wanted else _filled(given, wanted)) is not None:
            found.append((box, theirs, members))
    if not found:
        raise InputError(f"{_apart(rows, parts)} Give it on bins that share their edges.")
    return found


def _by_units(rows: Rows, o: Observable, density: bool | None) -> tuple[float, int]:
    """The factor, and the power of the bins' widths, that give the values the result's unit."""
    axes = "".join(f" ({axis.unit})" for axis in o.axes if axis.unit)
    if rows.density is not None and density is None:
        raise InputError(_unstated(o, "To convert it"))
    stated = None if rows.density is None else rows.density - bool(density)
    if not (rows.unit and o.unit):
        if (density is not False or rows.density) and set(_axis_factors(rows, [o])) - {1.0}:
            raise InputError(
                "its axis has another unit than the result's, so a density needs a unit too, here "
                "and in the input."
            )
        return 1.0, stated or 0
    spellings = {0: rows.unit, 1: f"({rows.unit}){axes}", -1: f"({rows.unit})/({axes or 1})"}
    # Unless it is stated, the units tell: pb beside pb/GeV are contents.
    possible = {None: (0, 1, -1), True: (0, -1), False: (0, 1)}[density]
    for power in possible if stated is None else (stated,):
        if (found := units.factor(spellings[power], o.unit)) is not None:
            return found, power
    raise InputError(
        f"it is in {rows.unit}, which cannot be converted to {o.unit}. Between contents and a "
        "density, the axis needs its unit under 'observables' in the input."
    )


def _unstated(o: Observable, purpose: str) -> str:
    return (
        f"{purpose}, the input must say whether '{o.spectrum}' is per unit of its axis: give it "
        "'density: true' or 'density: false' under 'observables'."
    )


def _is_density(rows: Rows, sizes: Array, scale: float) -> bool | None:
    """Of a prediction for a normalised result. `scale` is between the units of their axes."""
    if rows.density is not None or np.allclose(sizes, sizes[0], rtol=1e-6, atol=0):
        return rows.density
    sums = {True: rows.numbers[0] @ sizes / scale, False: rows.numbers[0].sum()}
    found = [density for density, total in sums.items() if abs(total - 1) < _NEARLY_ONE]
    if len(found) != 1:
        raise InputError(f"the result is normalised, so it will be too. {_SAY}")
    return found[0]


@np.errstate(invalid="ignore")  # the width of an open bin is infinite
def _spectrum(rows: Rows, result: Result, indices: list[int]) -> Predicted:
    parts, label = [result.quantities.observables[a] for a in indices], rows.label
    cells = _cells(rows, own := _own_bins(rows, parts), parts)
    used = [i for _, theirs, _ in cells for i in theirs]
    covered = {b for _, _, members in cells for b in members}
    lacking = listing((bin_name(o.bin or "") for b, o in enumerate(parts) if b not in covered), 4)
    sizes, ours, density = widths(own), widths([o.bin for o in parts]), parts[0].density
    if (weights := normalisation(result, indices)) is not None:
        if lacking:
            raise InputError(
                f"the result is normalised over all its bins, but this lacks {lacking}."
            )
        density = bool((weights == ours).all()) if density is None else density
        scale = math.prod(_axis_factors(rows, parts), start=1.0)
        theirs = _is_density(replace(rows, numbers=rows.numbers[:, used]), sizes[used], scale)
        numbers = rows.numbers * (sizes if theirs else 1)
        if not 0 < (total := numbers[0, used].sum()) < np.inf:
            raise InputError(f"its integral is {total:g}, so it cannot be normalised.")
        numbers = numbers / total / (sizes if density else 1)
    else:
        scale, power = _by_units(rows, parts[0], density)
        numbers, density = rows.numbers * scale * sizes**power, power < 0 if power else density
    merged = any(len(theirs) + len(members) > 2 for _, theirs, members in cells)
    if merged and density is None:
        raise InputError(_unstated(parts[0], "Its bins are not the result's. To merge them"))
    design, found = np.zeros((len(cells), len(result.quantities.values))), np.zeros((3, len(cells)))
    for c, (box, given, members) in enumerate(cells):
        mean = density and len(given) + len(members) > 2
        if not np.isfinite(numbers[:, given]).all() or (mean and binning.width(box) == np.inf):
            raise InputError(f"a density has no content in the open bin {bin_name(box)}.")
        # The uncertainties of neighbouring bins add linearly, as a scale variation does.
        found[:, c] = (numbers[:, given] * (sizes[given] / binning.width(box) if mean else 1)).sum(
            1
        )
        design[c, np.array(indices)[members]] = ours[members] / binning.width(box) if mean else 1
    if lacking:
        message = f"the prediction '{label}' has no value for {lacking}, which its chi2 leaves out"
        warnings.warn(message, stacklevel=1)
    return Predicted(label, [box for box, _, _ in cells], design, found, rows.file)


def _values(rows: Rows, result: Result, indices: list[int]) -> Predicted:
    """A row for each of these quantities."""
    parts = [result.quantities.observables[a] for a in indices]
    design = np.eye(len(result.quantities.values))[indices]
    numbers = rows.numbers * [factor(rows.unit, o.unit) for o in parts]
    return Predicted(rows.label, [o.bin or "" for o in parts], design, numbers, rows.file)


def _suits(rows: Rows, parts: list[Observable]) -> bool:
    if parts[0].bin is None:
        return len(rows.keys) == 1
    try:
        return bool(_cells(rows, _own_bins(rows, parts), parts))
    except InputError:
        return False


def matched(rows: Rows, result: Result) -> Predicted:
    """By the names of its rows, as the only value, or by the bins of one spectrum."""
    quantities = result.quantities.observables
    topics, places = by_topic(quantities), {o.name: a for a, o in enumerate(quantities)}
    if rows.target:
        found = [one_of("observable", rows.target, topics)]
    elif all(key in places for key in rows.keys) and len({*rows.keys}) == len(rows.keys):
        return _values(rows, result, [places[str(key)] for key in rows.keys])
    else:
        found = [name for name, own in topics.items() if _suits(rows, [quantities[a] for a in own])]
    if len(found) > 1:
        raise InputError(
            f"it could be of {listing(found)}. Say which, by ending it in @{found[0]}."
        )
    indices = topics[found[0]] if found else max(topics.values(), key=len)
    if quantities[indices[0]].bin is not None:
        return _spectrum(rows, result, indices)
    if not found or len(rows.keys) > 1:
        raise InputError(f"{_apart(rows, quantities)} Name its rows after them.")
    return _values(rows, result, indices)
