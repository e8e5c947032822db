"""Warnings about a result, and notes that explain what may surprise in it."""

import numpy as np

from hepblue.errors import listing
from hepblue.model import Combination
from hepblue.model.parts import Array
from hepblue.solver.fixed_point import PLAIN_STEPS, Algorithm

SMALL_P_VALUE = 1e-3


def indefinite(sources: list[str]) -> list[str]:
    if not sources:
        return []
    return [
        f"the correlation matrix is not positive semi-definite for {listing(sources, 30)}; "
        "the total covariance is valid"
    ]


def incompatible(chi2: float, ndf: int, p_value: float) -> list[str]:
    if not p_value < SMALL_P_VALUE:
        return []
    return [
        f"the measurements disagree: chi2/ndf = {chi2:.1f}/{ndf}, p-value {p_value:.2g}. "
        "The combined uncertainty does not reflect that"
    ]


def several_fixed_points(others: list[float] | None) -> str:
    """The warning about other fixed points; None leaves out their values."""
    where = f" (also at {listing(f'{t:.6g}' for t in others)})" if others else ""
    return (
        f"there are several fixed points{where}; the result is the one reached from the "
        "standard BLUE"
    )


def safeguarded(algorithm: Algorithm) -> list[str]:
    method = {"bracketing": "bracketing", "anderson": "damping and Anderson mixing"}.get(algorithm)
    if method is None:
        return []
    return [
        f"The plain iteration cycles or crawls: it had not settled within {PLAIN_STEPS} steps. "
        f"The fixed point was found by {method}."
    ]


def negative_weights(combination: Combination, weights: Array) -> list[str]:
    own = weights[combination.layout.observable, np.arange(len(combination.values))]
    names = [combination.measurements[i].name for i in np.flatnonzero(own < -1e-9)]
    if not names:
        return []
    return [
        f"Negative weight for {listing(names)}. A measurement that is strongly correlated with "
        "a more precise one shows which way their common shift went, and the BLUE subtracts "
        "that. This is valid, but leans on the correlations: vary them with 'hepblue scan'."
    ]


def outside_range(combination: Combination, values: Array, uncertainties: Array) -> list[str]:
    observable = combination.layout.observable
    offsets = (combination.values - values[observable]) / uncertainties[observable]
    count = np.bincount(observable)
    above, below = np.bincount(observable, offsets > 1e-6), np.bincount(observable, offsets < -1e-6)
    outside = np.flatnonzero((above == count) | (below == count))
    if not len(outside):
        return []
    if len(values) == 1:
        return [
            "The result lies outside the range of the measurements. With a negative weight the "
            "BLUE extrapolates: the measurements most likely deviate to the same side."
        ]
    return [
        f"The result for {listing(combination.observables[a].name for a in outside)} lies outside "
        "the range of its measurements. Through correlations, negative weights and the "
        "measurements of other observables can move it there."
    ]
