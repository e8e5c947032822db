"""A profile-likelihood fit as rows of a combination, and back.

With C the covariance after the fit and G its nuisance columns, each pull is a measurement of zero,
nuisance j shifts the rows by G_j - e_j, and the statistical covariance is C - G G'.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from hepblue.errors import listing
from hepblue.model.parts import FIT_STATISTICS, Array, Indices

if TYPE_CHECKING:
    from hepblue.model.combination import Combination

_MARGIN = 1e-8
"""A direction that a fit does not constrain gets this much information. Its pull then has a
variance, so no row depends on others, and a pull in that direction still counts."""

_NOTICED = 2e-3
"""A variance may exceed that of the prior by this fraction without a warning."""

_GROSS = 4.0
"""A variance of more than this many times that of the prior is not repaired."""

_ROUNDED = 0.05
"""How far below zero printed correlations can take an eigenvalue of their matrix."""


def _behind(vectors: Array, names: Sequence[str]) -> str:
    shares = (vectors**2).sum(axis=1)
    order = np.argsort(-shares.round(12), kind="stable")
    return listing((names[i] for i in order if shares[i] >= 0.1 * shares.max()), 5)


def repaired(
    covariance: Array, names: Sequence[str], interest: int, repair: bool = True
) -> tuple[Array, list[str]]:
    """A covariance for which C - G G' is valid, and warnings of what had to change.

    The parameters after the first `interest` are nuisances, in units of their priors. C - G G' is
    valid if no combination of them is wider than its prior. Those that are get narrowed to it,
    which changes no other direction, and nothing in the parameters of interest.
    """
    warnings = []
    sizes = np.sqrt(covariance.diagonal())
    correlation = covariance / sizes / sizes[:, None]
    try:
        np.linalg.cholesky(correlation)
    except np.linalg.LinAlgError:
        lengths, vectors = np.linalg.eigh(correlation)
        cause = (
            f"the covariance is not positive definite: its correlation matrix has the eigenvalue "
            f"{lengths[0]:.2g}, mainly in {_behind(vectors[:, :1], names)}"
        )
        if lengths[0] < -_ROUNDED:
            raise ValueError(f"{cause}. Check the order of its rows, or fit again.") from None
        if lengths[0] < -_NOTICED:
            warnings.append(f"{cause}. It was set to zero, as if rounding had caused it")
        correlation = (vectors * np.maximum(lengths, _MARGIN)) @ vectors.T
        sizes = sizes / np.sqrt(correlation.diagonal())
        covariance = correlation * sizes * sizes[:, None]
    variances, vectors = np.linalg.eigh(covariance[interest:, interest:])
    if (wide := variances > 1 + _NOTICED).any():
        cause = (
            f"it leaves {wide.sum()} combination{'s' * bool(wide.sum() > 1)} of nuisances "
            f"wider than the prior, by a factor of up to {variances[-1]:.3g} in variance (mainly "
            f"{_behind(vectors[:, wide] * np.sqrt(variances[wide] - 1), names[interest:])}), "
            "so its statistical covariance is indefinite"
        )
        if variances[-1] > _GROSS:
            raise ValueError(
                f"{cause}. That is too much to repair. Mark a parameter that has no prior as "
                "'free', give one with another prior its 'prior', or fit again."
            )
        warnings.append(
            f"{cause}. They were narrowed to the prior; its own result is unchanged"
            if repair
            else f"{cause}. It is used as it is"
        )
    changed = (variances > 1 - _MARGIN) & (repair | (variances < 1 + _MARGIN))
    factors, vectors = np.sqrt((1 - _MARGIN) / variances[changed]) - 1, vectors[:, changed]
    covariance = covariance.copy()
    covariance[interest:] += (vectors * factors) @ (vectors.T @ covariance[interest:])
    covariance[:, interest:] += (covariance[:, interest:] @ vectors * factors) @ vectors.T
    return covariance, warnings


def decomposed(covariance: Array, interest: int) -> tuple[Array, Array, Array]:
    """The nuisances' shifts, and the statistical covariance as sizes and a matrix between them."""
    columns = covariance[:, interest:]
    statistics = covariance - columns @ columns.T
    statistics = (statistics + statistics.T) / 2
    sizes = np.sqrt(np.maximum(np.abs(statistics.diagonal()), 1e-24 * covariance.diagonal()))
    shifts = columns - np.eye(len(covariance))[:, interest:]
    return shifts, sizes, statistics / sizes / sizes[:, None]


def fixed(combination: "Combination") -> NDArray[np.bool_]:
    """Which shifts belong to a fit's own likelihood, and so never scale: rows by sources."""
    layout = combination.layout
    place = {source.name: k for k, source in enumerate(combination.sources)}
    inside = np.zeros((len(layout.groups), len(place)), bool)
    for g, m in zip(layout.group.tolist(), combination.measurements, strict=True):
        if m.fit and (k := place.get(m.nuisance or FIT_STATISTICS)) is not None:
            inside[g, k] = True
    return inside[layout.group]


def _statistics(combination: "Combination", fit: str) -> Array:
    members = combination.layout.members(fit)
    for source in combination.sources:
        if source.name == FIT_STATISTICS:
            matrix = combination.layout.correlation(source)[np.ix_(members, members)]
            return matrix * np.outer(source.shifts[members], source.shifts[members])
    return np.zeros((len(members), len(members)))


def unrepaired(combination: "Combination", *fits: str) -> int:
    """The number of directions in which these fits, or all, leave nuisances wider than priors."""
    count = 0
    for fit in fits or combination.layout.fits:
        pulled = np.isin(combination.layout.members(fit), combination.layout.pulls)
        block = _statistics(combination, fit)[np.ix_(pulled, pulled)]
        count += int((np.linalg.eigvalsh(block) < -_MARGIN / 10).sum())
    return count


@dataclass(frozen=True, eq=False)
class Posterior:
    """A fit's own result: the `rows` of interest and then the nuisances `names`."""

    rows: Indices
    names: list[str]
    values: Array
    covariance: Array

    def nuisances(self) -> dict[str, tuple[float, float]]:
        """The pull and the constraint of each."""
        pulls = self.values[len(self.rows) :].tolist()
        sizes = np.sqrt(np.abs(self.covariance.diagonal()))[len(self.rows) :].tolist()
        return dict(zip(self.names, zip(pulls, sizes, strict=True), strict=True))


def posterior(combination: "Combination", fit: str) -> Posterior:
    """The inverse of `decomposed`, also after sources were reversed, rescaled or left out.

    Leaving a nuisance out fixes it at zero, and a factor on it multiplies the width of its prior.
    """
    layout = combination.layout
    members = layout.members(fit)
    named = [combination.measurements[i].nuisance for i in members]
    place = {source.name: k for k, source in enumerate(combination.sources)}
    names = [name for name in named if name in place]
    u = combination.shifts[np.ix_(members, np.array([place[name] for name in names], np.intp))]
    total = u @ u.T + _statistics(combination, fit)
    pulled = np.array([bool(name) for name in named])
    # The joint covariance of the values of interest and the nuisances, and theirs with the pulls.
    joint = np.block(
        [[total[np.ix_(~pulled, ~pulled)], u[~pulled]], [u[~pulled].T, np.eye(len(names))]]
    )
    cross = np.hstack([total[np.ix_(pulled, ~pulled)], u[pulled]])
    x = combination.values[members]
    block = total[np.ix_(pulled, pulled)]
    try:
        solved = np.linalg.solve(block, cross)
    except np.linalg.LinAlgError:  # without the statistical part
        solved = np.linalg.lstsq(block, cross)[0]
    joint -= cross.T @ solved
    values = np.pad(x[~pulled], (0, len(names))) - x[pulled] @ solved
    return Posterior(members[~pulled], names, values, (joint + joint.T) / 2)
