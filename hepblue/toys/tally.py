"""What is kept of the toys: sums and bin counts, which add up over chunks and over shards."""

from collections.abc import Collection, Iterable
from math import ceil, floor, log10, sqrt

import numpy as np
from numpy.typing import NDArray

from hepblue.kernels import jit
from hepblue.model.parts import Array
from hepblue.toys.result import BINS, QUANTITIES
from hepblue.toys.statistics import WIDTH_95, Sums

Counts = NDArray[np.int64]


@jit
def _fill(
    found: Array, control: Array, truth: Array, axes: Array, sums: Array, counts: Counts
) -> None:
    """One pass, which other threads need not wait for. A derived quantity can fail by itself.

    As in ROOT, bin 0 is the underflow and BINS + 1 the overflow.
    """
    m = truth.shape[0]
    for k in range(m):
        for toy in range(found.shape[1]):
            value, variance, chi2 = found[k, toy], found[m + k, toy], found[2 * m, toy]
            if (value != value) | (variance != variance) | (chi2 != chi2):
                continue
            shift, excess, uncertainty = value - truth[k], value - control[k, toy], sqrt(variance)
            pull = shift / uncertainty
            quantities = shift, pull, uncertainty, chi2
            for q in range(4):
                low = axes[k, q, 0]
                place = (quantities[q] - low) * (BINS / (axes[k, q, 1] - low)) + 1
                place = place if place > 0 else 0.0
                counts[k, q, np.int32(place if place < BINS + 1 else BINS + 1.0)] += 1
            terms = (  # in the order of Sums
                1.0,
                shift,
                shift * shift,
                pull,
                pull * pull,
                1.0 * (abs(pull) < 1),
                uncertainty,
                chi2,
                excess * excess,
                excess * (control[k, toy] - truth[k]),
                1.0 * (abs(pull) < WIDTH_95),
                1.0 * (pull < -2),
                1.0 * (pull > 2),
                1.0 * (pull < -3),
                1.0 * (pull > 3),
            )
            for i in range(len(terms)):
                sums[k, i] += terms[i]


def tally(
    methods: Collection[Array], control: Array, truth: Array, axes: Array
) -> tuple[Array, Counts]:
    """The Sums and the bin counts of the QUANTITIES, by method and observable."""
    shape = len(methods), len(truth)
    sums = np.zeros((*shape, len(Sums._fields)))
    counts = np.zeros((*shape, len(QUANTITIES), BINS + 2), np.int64)
    control, truth, axes = map(np.ascontiguousarray, (control, truth, axes))
    for k, found in enumerate(methods):
        _fill(np.ascontiguousarray(found), control, truth, axes, sums[k], counts[k])
    return sums, counts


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
