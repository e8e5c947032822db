"""What is wrong with a covariance matrix, in terms of measurements and sources."""

import numpy as np
from scipy.linalg import lapack

from hepblue.errors import CovarianceError, listing
from hepblue.model.parts import Array
from hepblue.solver.covariance import Covariance

_INDEFINITE = 1e-5
"""A source's correlation matrix may have an eigenvalue this far below zero without a warning."""

_NORMALISED = 2e-3
"""A spectrum is normalised if its integral has less than this of the variance that independent
bins would give it. Tables rounded to three digits leave about 1e-3."""


def indefinite_sources(covariance: Covariance, points: Array | None) -> list[str]:
    """The sources whose correlation is not positive semi-definite where they have shifts."""
    sources, faulty = covariance.combination.sources, []
    for chunk, stack in covariance.assembly.doubtful(points):
        support = np.array([sources[k].support for k in chunk], float)
        masked = stack * support[:, None, :] * support[:, :, None]
        masked.reshape(len(chunk), -1)[:, :: support.shape[1] + 1] = 1 + _INDEFINITE
        for k, matrix in zip(chunk, masked, strict=True):
            if lapack.dpotrf(matrix.T, lower=1, overwrite_a=1, clean=0)[1]:
                faulty.append(k)
    return [sources[k].name for k in sorted(faulty)]


def check_not_normalised(covariance: Covariance) -> None:
    """Refuse a whole normalised spectrum: rounding alone would decide the result."""
    combination = covariance.combination
    if not combination.layout.bins:
        return
    matrix = covariance.at(None)
    for group in dict.fromkeys(m.spectrum for m in combination.measurements if m.spectrum):
        members = combination.layout.members(group)
        bins = [combination.observables[a] for a in combination.layout.observable[members]]
        widths = [np.prod(np.diff(o.bin)) if isinstance(o.bin, tuple) else 1.0 for o in bins]
        block = matrix[np.ix_(members, members)]
        for direction in (np.array(widths), np.ones(len(members))):
            independent = direction**2 @ block.diagonal()
            if abs(direction @ block @ direction) < _NORMALISED * independent:
                raise CovarianceError(
                    f"the covariance of '{group}' is singular, not positive definite: its bins add "
                    "up to a constant, as in a normalised spectrum. Drop one bin, with "
                    f"'drop_bins: [last]' in the input or with --without '{bins[-1].name}'."
                )


def explain(covariance: Covariance, matrix: Array, points: Array | None) -> str:
    """Why a total covariance is refused: who and what lies behind its worst direction."""
    combination = covariance.combination
    names = [m.name for m in combination.measurements]
    where = ""
    if points is not None:
        shown = dict.fromkeys(f"{t:g}" for t in points)
        where = f", with the shifts evaluated at {listing(shown, 3)},"
    sizes = np.sqrt(np.abs(matrix.diagonal()))
    if not (sizes > 0).all() or not np.isfinite(matrix).all():
        lost = [name for name, size in zip(names, sizes, strict=True) if not 0 < size < np.inf]
        return (
            f"the total covariance{where} is not positive definite: no uncertainty is left for "
            f"{listing(lost)}. A source with 'scaling: constant' would keep one."
        )
    eigenvalues, vectors = np.linalg.eigh(matrix / sizes / sizes[:, None])
    lowest, direction = eigenvalues[0], vectors[:, 0]
    involved = listing(_leading(direction**2, names))
    weights = direction / sizes
    sources = [source.name for source in combination.sources]
    if lowest < -1e-9:
        negative = np.maximum(-covariance.variances(weights[None], points)[0], 0)
        return (
            f"the total covariance{where} is not positive definite (its correlation matrix has "
            f"the eigenvalue {lowest:.3g}): a weighted sum of {involved} gets a negative variance "
            f"from {listing(_leading(negative, sources))}. Those correlations contradict each "
            "other; revise them."
        )
    cancelling = weights**2 @ covariance.shifts(points) ** 2
    return (
        f"the total covariance{where} is numerically singular, not positive definite: "
        f"{involved} are fully correlated through {listing(_leading(cancelling, sources))}. "
        "Leave one of them out, or add the uncertainty that they do not share."
    )


def _leading(shares: Array, names: list[str]) -> list[str]:
    """The names whose share is at least a hundredth of the largest, largest first."""
    order = np.argsort(-shares.round(12), kind="stable")
    return [names[i] for i in order if shares[i] >= 0.01 * shares.max()]
