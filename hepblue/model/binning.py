"""The geometry of bins: which are the same, which overlap, and the bins that several share."""

import itertools
import math
from collections.abc import Iterable, Sequence
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from hepblue import limits
from hepblue.model.parts import Array, Bin

SAME_EDGE = 1e-6
"""Edges agree if they differ by this fraction: single precision, or a change of unit."""


def width(one: Bin) -> float:
    """The product of the widths on each axis. A label or a point counts as one."""
    return 1.0 if isinstance(one, str) else math.prod(high - low or 1.0 for low, high in one)


def snapped(bins: Iterable[Bin]) -> dict[Bin, Bin]:
    """Each bin with the edges of earlier ones in place of those that differ only by rounding.

    Each edge has its own slack, below a hundredth of any bin that ends there.
    """
    found = {one: one for one in bins}
    boxes = [one for one in found if isinstance(one, tuple)]
    axes = [
        _same_edges([box[axis] for box in boxes if len(box) > axis])
        for axis in range(max(map(len, boxes), default=0))
    ]
    for box in boxes:
        found[box] = tuple((same[lo], same[hi]) for (lo, hi), same in zip(box, axes, strict=False))
    return found


def _same_edges(ranges: Sequence[tuple[float, float]]) -> dict[float, float]:
    room: dict[float, float] = {}
    for low, high in ranges:
        for edge in (low, high):
            room[edge] = min(room.get(edge, math.inf), (high - low) / 100 or math.inf)
    near_zero = 1e-5 * min(0.01, *room.values()) * any(low < high for low, high in ranges)
    order = {edge: place for place, edge in enumerate(room)}
    runs: list[list[float]] = []
    for edge in sorted(room):
        last = runs[-1][0] if runs else edge
        size = max(abs(edge), abs(last))
        slack = near_zero if size < near_zero else min(SAME_EDGE * size, room[edge], room[last])
        if runs and edge - last <= slack < math.inf:
            runs[-1].append(edge)
        else:
            runs.append([edge])
    return {edge: min(run, key=order.__getitem__) for run in runs for edge in run}


def overlap(first: Sequence[Bin], second: Sequence[Bin]) -> NDArray[np.bool_]:
    """For each pair of bins of one spectrum, whether they are equal or have a part in common."""
    if isinstance(first[0], str):
        equal: NDArray[np.bool_] = np.array(first)[:, None] == np.array(second)
        return equal
    a, b = np.array(first)[:, None], np.array(second)[None]
    crossing = (a[..., 0] < b[..., 1]) & (a[..., 1] > b[..., 0])
    common: NDArray[np.bool_] = (crossing | (a == b).all(axis=3)).all(axis=2)
    return common


def cells(bins: Sequence[Bin]) -> tuple[list[Bin], NDArray[np.bool_]]:
    """The pieces into which all edges cut some distinct bins, and which pieces make up each bin.

    A bin that no other overlaps stays whole, as does any box whose pieces lie in the same bins.
    """
    if np.count_nonzero(overlap(bins, bins)) == len(bins):
        pieces = list(bins) if isinstance(bins[0], str) else sorted(bins)
        return pieces, overlap(bins, pieces)
    boxes = np.array(bins)
    steps = []
    for axis in boxes.transpose(1, 0, 2):
        points = {(low, high) for low, high in axis.tolist() if low == high}
        edges = np.unique(axis[axis[:, 0] < axis[:, 1]]).tolist()
        if any(low < point < high for point, _ in points for low, high in axis.tolist()):
            raise ValueError("a point lies inside a bin. Give it edges, or leave it out.")
        steps.append(sorted({*points, *itertools.pairwise(edges)}))
    if math.prod(map(len, steps)) * len(bins) > 10 * limits.VALUES:
        raise ValueError("the bins cut each other into too many pieces. Check their edges.")
    grid: list[Bin] = list(itertools.product(*steps))
    alike: dict[bytes, list[int]] = {}
    for c, column in enumerate(overlap(grid, bins)):
        if column.any():
            alike.setdefault(column.tobytes(), []).append(c)
    pieces = []
    for members in alike.values():
        parts = np.array([grid[c] for c in members])
        low, high = parts[..., 0].min(axis=0).tolist(), parts[..., 1].max(axis=0).tolist()
        box = tuple(zip(low, high, strict=True))
        whole = np.count_nonzero(overlap([box], grid)) == len(members)
        pieces += [box] if whole else [grid[c] for c in members]
    pieces.sort()
    return pieces, overlap(bins, pieces)


def integral_slack(values: Array, weights: Array) -> float:
    """How far from one the rounding of its printed values can take a normalised spectrum's sum."""
    last_digits = [10.0 ** int(Decimal(repr(x)).as_tuple().exponent) for x in values.tolist()]
    return float(np.clip(weights @ np.where(values == 0, 0, last_digits) / 2, 1e-3, 0.03))


def adds_to_one(values: Array, weights: Array) -> bool:
    """Whether the weighted sum of printed values is one within their rounding."""
    return bool(
        np.isfinite(weights).all() and abs(weights @ values - 1) <= integral_slack(values, weights)
    )


def normalising_weights(values: Array, bins: Sequence[Bin], density: bool | None) -> Array | None:
    """The widths of a density, or ones. Where that is not stated: whichever makes the sum one."""
    widths = np.array([width(one) for one in bins])
    options = (
        [np.ones(len(bins)), widths]
        if density is None
        else [widths if density else np.ones(len(bins))]
    )
    return next((w for w in options if density is not None or adds_to_one(values, w)), None)


def completed(covariance: Array, weights: Array) -> Array:
    """The covariance of a normalised spectrum from that of all its bins but the last."""
    last = np.vstack([np.eye(len(covariance)), -weights[:-1] / weights[-1]])
    whole: Array = last @ covariance @ last.T
    return whole
