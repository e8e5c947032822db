"""The Particle Data Group's average of independent measurements, with asymmetric errors."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hepblue.model.parts import Array

_STEPS = 200
_TOLERANCE = 1e-12
_FLOOR = 1e-30
"""A side of zero stands for this fraction of the other, so that its weight is finite."""


class Mean(NamedTuple):
    """`errors` are the inputs' at the mean, and `counted` marks those in the scale factor."""

    value: float
    plus: float
    minus: float
    scale_factor: float
    chi2: float
    errors: Array
    counted: NDArray[np.bool_]


def _error_of_mean(errors: Array) -> float:
    least = float(errors.min())  # ratios to it can be squared safely
    return least and least / math.sqrt(((least / errors) ** 2).sum())


def mean(values: Array, plus: Array, minus: Array) -> Mean:
    """The weighted mean that reproduces itself, with errors that depend on where it lies."""
    width = plus + minus
    origin = values[width.argmin()]  # many leading digits may be common to all
    x = values - origin

    def errors_at(t: float) -> Array:
        d = np.clip(t - x, -minus, plus)
        linear: Array = 2 * plus * (minus / width) + d * ((plus - minus) / width)
        return np.maximum(linear, _FLOOR * width)

    def weighted(errors: Array) -> float:
        return float(np.average(x, weights=(errors.min() / errors) ** 2))

    # The mean lies above t at `low` and below it at `high`. Where the iteration would leave that
    # bracket, or is slow, the bracket is halved instead.
    low, high, t = float(x.min()), float(x.max()), weighted(width)
    for step in range(3 * _STEPS):
        errors = errors_at(t)
        following = weighted(errors)
        if abs(following - t) <= _TOLERANCE * _error_of_mean(errors):
            break
        low, high = (t, high) if following > t else (low, t)
        t = following if low < following < high and step < _STEPS else (low + high) / 2
    terms = ((x - t) / errors) ** 2
    counted = errors < 3 * math.sqrt(len(x)) * _error_of_mean(errors)
    scale = (
        max(1.0, math.sqrt(terms[counted].sum() / (counted.sum() - 1)))
        if counted.sum() > 1
        else 1.0
    )
    return Mean(
        float(origin + t),
        scale * _error_of_mean(plus),
        scale * _error_of_mean(minus),
        scale,
        float(terms.sum()),
        errors,
        counted,
    )
