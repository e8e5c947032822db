"""From toys to sums over each group of a set, and from those to the set's figures."""

from typing import Any

import numpy as np
from numpy import float32 as f32
from numpy.typing import NDArray

from hepblue.kernels import jit
from hepblue.model.parts import Array
from hepblue.study.sampling import GROUPS

SUMS = 7
"""Toys that were combined; deviation and its square; uncertainty; pull and its square; covered."""

_HUGE = f32(1e18)  # NaN is not below it, and its square does not overflow


def new_sums(sets: int) -> Array:
    """By set, method (standard, iterative), sum and group."""
    return np.zeros((sets, 2, SUMS, GROUPS))


@jit(inner=True, reorder=True)
def _totals(deviations: NDArray[Any], errors: NDArray[Any], toys: int) -> tuple[Any, ...]:
    deviation = square = error = pull = pull_square = f32(0)
    covered = np.int32(0)
    for i in range(toys):
        d, e = deviations[i], errors[i]
        p = d / e
        covered = np.int32(covered + (abs(p) < f32(1)))
        deviation, square, error = deviation + d, square + d * d, error + e
        pull, pull_square = pull + p, pull_square + p * p
    return f32(toys), deviation, square, error, pull, pull_square, f32(covered)


@jit
def add_toys(sums: Array, deviations: NDArray[Any], errors: NDArray[Any]) -> None:
    """Add a block of toys to one group's sums. Those without a finite pull are overwritten."""
    totals = _totals(deviations, errors, deviations.size)
    if not np.sqrt(totals[5]) + totals[3] < _HUGE:
        sound = 0
        for i in range(deviations.size):
            deviations[sound], errors[sound] = d, e = deviations[i], errors[i]
            sound += abs(d / e) + e < _HUGE
        totals = _totals(deviations, errors, sound)
    for k in range(SUMS):
        sums[k] += totals[k]


def _scatter(residuals: Array, counts: Array) -> Array:
    """The error of a mean, from each independent group's sum of residuals about it."""
    groups = (counts > 0).sum(axis=-1)
    variance = (residuals**2).sum(axis=-1) * groups / (groups - 1)
    return np.asarray(np.sqrt(variance) / counts.sum(axis=-1))


def figures(sums: Array, toys: int, *, independent: bool) -> dict[str, Array]:
    """One method's branches for each set. Random toys are `independent`; Sobol points are not."""
    counts, deviations, _, _, pulls, pull_squares, _ = sums.transpose(1, 0, 2)
    count, *totals = sums.sum(axis=-1).T
    with np.errstate(divide="ignore", invalid="ignore"):  # what is undefined is NaN
        bias, square, error, pull, pull_square, coverage = totals / count
        bessel = count / (count - 1) if independent else 1
        rms = np.sqrt(np.maximum(square - bias**2, 0) * bessel)
        variance = np.maximum(pull_square - pull**2, 0)
        pull_std = np.sqrt(variance * bessel)
        excess = pull_squares - 2 * pull[:, None] * pulls + counts * (pull**2 - variance)[:, None]
        scatter = _scatter(deviations - counts * bias[:, None], counts)
        return {
            "mean": 1 + bias,
            "bias_error": rms / np.sqrt(count) if independent else scatter,
            "rms": rms,
            "error": error,
            "pull_mean": pull,
            "pull_std": pull_std,
            "pull_std_error": _scatter(excess, counts) / (2 * pull_std),
            "coverage": coverage,
            "failed": (toys - count) / toys,
        }
