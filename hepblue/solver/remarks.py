"""Warnings about a result, and notes that explain what may surprise in it."""

import numpy as np

from hepblue.errors import listing
from hepblue.model import Combination
from hepblue.model.parts import Array
from hepblue.result import Algorithm
from hepblue.solver import conditioning
from hepblue.solver.covariance import Covariance
from hepblue.solver.fixed_point import PLAIN_STEPS

SMALL_P_VALUE = 1e-3


def indefinite(covariance: Covariance, points: Array | None) -> list[str]:
    """Warnings of sources whose correlation matrix is not a possible one."""
    sources = conditioning.indefinite_sources(covariance, points)
    spoilt = conditioning.spoilt_by_bin_correlation(covariance, sources)
    others = [name for name in sources if name not in spoilt]
    cause = "the correlation matrix is not positive semi-definite for"
    return [
        *[f"{cause} {listing(others, 30)}; the total covariance is valid"] * bool(others),
        *[f"{cause} {listing(spoilt, 30)}. {conditioning.bin_correlation_remedy(spoilt)}"]
        * bool(spoilt),
    ]


def incompatible(
    combination: Combination, chi2: float, ndf: int, p_value: float, pulls: Array
) -> list[str]:
    """`pulls` are those of the rows, or NaN if they are blinded."""
    if not p_value < SMALL_P_VALUE:
        return []
    sizes, culprit = np.nan_to_num(np.abs(pulls)), ""
    worst = np.flatnonzero(sizes >= sizes.max() * (1 - 1e-6))
    if sizes.max() > 0 and ndf > 1:  # with one degree of freedom, all pulls are alike
        names = listing((combination.measurements[i].name for i in worst), 3)
        verb = "is" if len(worst) == 1 else "are"
        culprit = f" Most at odds {verb} {names} (pull {pulls[worst[0]]:+.1f})."
    return [
        f"the measurements disagree: chi2/ndf = {chi2:.1f}/{ndf}, p-value {p_value:.2g}.{culprit} "
        "The combined uncertainty does not reflect that; 'hepblue diagnose INPUT disagreement' "
        "shows the remedies"
    ]


def arbitrary_start(names: list[str]) -> list[str]:
    if not names:
        return []
    return [
        f"The fit started near ±1 for {listing(names)}. If the expressions have several solutions, "
        "a 'start' under 'observables' chooses between them."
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


def negative_weights(combination: Combination, own_weights: Array) -> list[str]:
    names = [combination.measurements[i].name for i in np.flatnonzero(own_weights < -1e-9)]
    if not names:
        return []
    return [
        f"Negative weight for {listing(names)}. A measurement that is strongly correlated with "
        "a more precise one shows which way their common shift went, and the BLUE subtracts "
        "that. This is valid, but leans on the correlations: vary them with 'hepblue scan'."
    ]


def outside_range(combination: Combination, values: Array, uncertainties: Array) -> list[str]:
    if not combination.layout.plain:
        return []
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
