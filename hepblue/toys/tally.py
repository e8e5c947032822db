"""What is kept of the toys: sums and bin counts, which add up over chunks and over shards."""

from collections.abc import Iterable
from math import ceil, floor, log10

import numpy as np
from numpy.typing import NDArray

from hepblue.kernels import jit
from hepblue.model.parts import Array
from hepblue.toys.result import BINS, QUANTITIES
from hepblue.toys.statistics import Sums


@jit(inline=True)
def _bin(value: float, low: float, scale: float) -> np.uintp:
    """As in ROOT, 0 is the underflow and BINS + 1 the overflow."""
    return np.uintp(min(max((value - low) * scale + 1, 0.0), BINS + 1.0))


@jit
def _tally(
    found: Array, control: Array, truth: Array, axes: Array, sums: Array, counts: NDArray[np.int64]
) -> None:
    m = truth.size
    for k in range(m):
        low, scale, bins = axes[k, :, 0], BINS / (axes[k, :, 1] - axes[k, :, 0]), counts[k]
        used = shifts = squares = pulls = pull_squares = covered = uncertainties = chi2s = 0.0
        excess_squares = products = 0.0
        for toy in range(found.shape[1]):
            shift, chi2 = found[k, toy] - truth[k], found[2 * m, toy]
            if np.isnan(shift):
                continue
            uncertainty = np.sqrt(found[m + k, toy])
            pull, excess = shift / uncertainty, found[k, toy] - control[k, toy]
            used += 1
            shifts += shift
            squares += shift * shift
            pulls += pull
            pull_squares += pull * pull
            covered += abs(pull) < 1
            uncertainties += uncertainty
            chi2s += chi2
            excess_squares += excess * excess
            products += excess * (control[k, toy] - truth[k])
            bins[0, _bin(shift, low[0], scale[0])] += 1
            bins[1, _bin(pull, low[1], scale[1])] += 1
            bins[2, _bin(uncertainty, low[2], scale[2])] += 1
            bins[3, _bin(chi2, low[3], scale[3])] += 1
        totals = (
            used, shifts, squares, pulls, pull_squares, covered, uncertainties, chi2s,
            excess_squares, products,
        )  # fmt: skip
        for index in range(len(totals)):
            sums[k, index] = totals[index]


def tally(
    methods: Iterable[Array], control: Array, truth: Array, axes: Array
) -> tuple[Array, NDArray[np.int64]]:
    """The Sums and the bin counts of the QUANTITIES, by method and observable."""
    methods = list(methods)
    sums = np.zeros((len(methods), truth.size, len(Sums._fields)))
    counts = np.zeros((len(methods), truth.size, len(QUANTITIES), BINS + 2), np.int64)
    for index, found in enumerate(methods):
        _tally(found, control, truth, axes, sums[index], counts[index])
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
