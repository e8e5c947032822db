"""What is kept of the toys: sums and bin counts, which add up over chunks and over shards."""

from collections.abc import Iterable
from math import ceil, floor, log10

import numpy as np
from numpy.typing import NDArray

from hepblue.kernels import jit
from hepblue.model.parts import Array
from hepblue.toys.result import BINS, QUANTITIES
from hepblue.toys.statistics import WIDTH_95, Sums

Counts = NDArray[np.int64]


@jit
def _fill(values: Array, axes: Array, counts: NDArray[np.int64]) -> None:
    """A histogram for each row. As in ROOT, 0 is the underflow and BINS + 1 the overflow."""
    for k in range(values.shape[0]):
        low, scale = axes[k, 0], BINS / (axes[k, 1] - axes[k, 0])
        for toy in range(values.shape[1]):
            place = (values[k, toy] - low) * scale + 1
            place = place if place > 0 else 0.0
            counts[k, np.int32(place if place < BINS + 1 else BINS + 1.0)] += 1


def _tally(found: Array, control: Array, truth: Array, axes: Array) -> tuple[Array, Counts]:
    m, undefined = len(truth), np.isnan(found)
    if undefined.any():
        if m > 1 and (undefined != undefined[-1]).any():  # a derived quantity fails by itself
            alone = (
                _tally(found[rows], control[rows], truth[k : k + 1], axes[k : k + 1])
                for k in range(m)
                for rows in [[k, m + k, -1]]
            )
            sums, counts = map(np.concatenate, zip(*alone, strict=True))
            return sums, counts
        found, control = (array[:, ~undefined.any(axis=0)] for array in (found, control))
    toys = found.shape[1]
    values = shift, pull, uncertainty, chi2 = np.empty((len(QUANTITIES), m, toys))
    np.subtract(found[:m], truth[:, None], out=shift)
    np.divide(shift, np.sqrt(found[m:-1], out=uncertainty), out=pull)
    chi2[:] = found[-1]
    counts = np.zeros((len(QUANTITIES), m, BINS + 2), np.int64)
    rows = len(QUANTITIES) * m
    edges = np.ascontiguousarray(axes.swapaxes(0, 1)).reshape(rows, 2)
    _fill(values.reshape(rows, toys), edges, counts.reshape(rows, -1))
    excess, size, totals = found[:m] - control[:m], np.abs(pull), values.sum(axis=2)

    def count(chosen: NDArray[np.bool_]) -> list[np.intp]:
        return [np.count_nonzero(row) for row in chosen]  # several times faster than by `axis`

    totalled = Sums(
        toys=np.full(m, toys),
        shift=totals[0],
        shift_squared=np.vecdot(shift, shift),
        pull=totals[1],
        pull_squared=np.vecdot(pull, pull),
        covered=count(size < 1),
        uncertainty=totals[2],
        chi2=totals[3],
        excess_squared=np.vecdot(excess, excess),
        excess_times_control=np.vecdot(excess, control[:m] - truth[:, None]),
        covered_95=count(size < WIDTH_95),
        below_2=count(pull < -2),
        above_2=count(pull > 2),
        below_3=count(pull < -3),
        above_3=count(pull > 3),
    )
    return np.transpose(totalled), counts.swapaxes(0, 1)


def tally(
    methods: Iterable[Array], control: Array, truth: Array, axes: Array
) -> tuple[Array, Counts]:
    """The Sums and the bin counts of the QUANTITIES, by method and observable."""
    sums, counts = zip(*(_tally(found, control, truth, axes) for found in methods), strict=True)
    return np.array(sums), np.array(counts)


def _rounded(low: float, high: float) -> tuple[float, float]:
    """A range widened to round numbers, which rounding errors in the pilot do not move."""
    step = 10.0 ** floor(log10((high - low) / 4.01))
    return floor(low / step + 0.01) * step, ceil(high / step - 0.01) * step


def _reach(values: Array, centre: float, least: float) -> tuple[float, float]:
    """About five standard deviations on either side of the centre, and at least `least`."""
    values = values[np.isfinite(values)]
    low, high = np.quantile(values, [0.025, 0.975]) - centre if values.size else (0, 0)
    return centre + min(2.5 * low, -least), centre + max(2.5 * high, least)


def axes_from(pilot: Iterable[Array], truth: Array, sigma: Array, ndf: int) -> Array:
    """The limits of the histograms, by observable and quantity, from a few toys.

    All methods share them, so that their histograms can be laid over each other.
    """
    found, m = np.concatenate(list(pilot), axis=1), truth.size
    chi2 = _reach(found[2 * m], ndf, 4 + 5 * (2 * ndf) ** 0.5)
    axes = np.empty((m, len(QUANTITIES), 2))
    for k in range(m):
        shift, uncertainty = found[k] - truth[k], np.sqrt(found[m + k])
        bias = _rounded(*_reach(shift, 0, 5 * sigma[k]))
        pull = np.clip(_reach(shift / uncertainty, 0, 5), -20, 20)
        low, high = _reach(uncertainty, sigma[k], 0.05 * sigma[k])
        axes[k] = bias, np.round(pull), _rounded(max(low, 0), high), _rounded(0, chi2[1])
    return axes
