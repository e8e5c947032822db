"""What is wrong with a covariance matrix, in terms of measurements and sources."""

from dataclasses import replace

import numpy as np
from scipy.linalg import lapack

from hepblue.errors import CovarianceError, listing
from hepblue.model import Source, binning
from hepblue.model.parts import FIT_STATISTICS, Array
from hepblue.solver.covariance import Covariance

_INDEFINITE = 1e-5
"""A source's correlation matrix may have an eigenvalue this far below zero without a warning."""

_NORMALISED = 2e-3
"""A spectrum is normalised if its integral has less than this of the variance that independent
bins would give it. Tables rounded to three digits leave about 1e-3."""

_ROUNDED = 0.03
"""The same, if the integral is one. Correlations rounded to two decimals leave 0.004 in rms."""


def indefinite_sources(covariance: Covariance, points: Array | None) -> list[str]:
    """The sources whose correlation is not positive semi-definite where they have shifts."""
    sources, faulty = covariance.combination.sources, []
    for chunk, stack in covariance.assembly.doubtful(points):
        for k, matrix in zip(chunk, stack, strict=True):
            if sources[k].name != FIT_STATISTICS and not _valid(covariance, sources[k], matrix):
                faulty.append(k)
    return [sources[k].name for k in sorted(faulty)]


def _valid(covariance: Covariance, source: Source, correlation: Array) -> bool:
    support = source.support
    matrix = correlation * support * support[:, None]
    matrix.flat[:: len(matrix) + 1] = 1 + _INDEFINITE
    if not lapack.dpotrf(matrix.T, lower=1, clean=0)[1]:
        return True
    if not covariance.normalisations:
        return False
    # Rounding takes the variance of an integral below zero, but that direction is projected out.
    shifts = covariance.projected(np.diag(source.shifts), None)
    shifts /= np.maximum(np.linalg.norm(shifts, axis=1), 1e-300)[:, None]
    return bool(np.linalg.eigvalsh(shifts @ matrix @ shifts.T)[0] > -_INDEFINITE)


def spoilt_by_bin_correlation(covariance: Covariance, names: list[str]) -> list[str]:
    """Those of some indefinite sources that would be valid without their `bin_correlation`."""
    layout = covariance.combination.layout
    found = []
    for source in map(covariance.combination.source, names):
        if source.bin_correlation is None or not source.own_bin_correlations:
            continue
        # Beside a single matrix, the others need it: there only the mixture can be at fault.
        single = len(source.own_bin_correlations) == 1
        plain = (
            replace(source, own_bin_correlations=())
            if single
            else replace(source, bin_correlation=None)
        )
        if _valid(covariance, source, layout.correlation(plain)):
            found.append(source.name)
    return found


def bin_correlation_remedy(names: list[str]) -> str:
    return (
        f"The bin_correlation of {listing(names)}, under 'sources' or 'defaults', contradicts the "
        "measurements' own matrices. Remove it: the correlation between the measurements then "
        "follows from those. A measurement without a matrix needs a bin_correlation of its own"
    )


def check_not_normalised(covariance: Covariance) -> list[str]:
    """Refuse a normalised spectrum that is not declared so: rounding would decide the result.

    Returns warnings for those that only look normalised.
    """
    combination, warnings = covariance.combination, []
    spectra: dict[tuple[str, str], list[int]] = {}
    for i, m in enumerate(combination.measurements if combination.layout.bins else ()):
        if m.bin is not None and not m.normalised:
            spectra.setdefault((m.group, m.quantity), []).append(i)
    matrix = covariance.summed(None) if spectra else np.empty(0)
    for (group, name), members in spectra.items():
        rows = [combination.measurements[i] for i in members]
        block, values = matrix[np.ix_(members, members)], combination.values[members]
        widths = np.array([binning.width(m.bin or "") for m in rows])
        remedy = f"Give it 'normalised: true', which keeps all bins of '{name}'"
        doubt = ""
        for direction in (widths, np.ones(len(members))):
            if len(members) < 2 or not np.isfinite(direction).all():
                continue
            share = abs(direction @ block @ direction) / (direction**2 @ block.diagonal())
            whole = binning.adds_to_one(values, direction)
            if not whole and share < _ROUNDED:
                remedy = (
                    "Divide it by that constant, with 'factor' in a steering file, and give it "
                    "'normalised: true'. Or leave a bin out, with 'drop_bins: [last]' or with "
                    f"--without '{rows[-1].observable}'"
                )
            if share < (_ROUNDED if whole else _NORMALISED):
                raise CovarianceError(
                    f"the covariance of '{group}' is singular, not positive definite: its bins add "
                    f"up to a constant, as in a normalised spectrum. {remedy}."
                )
            if share < _ROUNDED:
                doubt = f"the sum of the bins of '{group}' has almost no uncertainty"
            elif whole and len(members) > 2:
                doubt = f"the integral of '{group}' is one"
        if doubt:
            warnings.append(f"{doubt}. If it is normalised, chi2 and ndf are wrong. {remedy}")
    return warnings


def explain(covariance: Covariance, matrix: Array, points: Array | None) -> str:
    """Why a total covariance is refused: who and what lies behind its worst direction."""
    combination = covariance.combination
    names = [m.name for m in combination.measurements]
    where = ""
    if points is not None:
        shown = dict.fromkeys(f"{t:g}" for t in points)
        where = f", with the shifts evaluated at {listing(shown, 3)},"
    if (gone := covariance.projected_away(matrix)).any():
        return (
            f"normalising leaves no uncertainty for {listing(np.array(names)[gone])}: each source "
            "moves all bins by the same fraction. Add one that changes the shape."
        )
    sizes = np.sqrt(np.abs(matrix.diagonal()))
    sizes[combination.layout.pulls] = 1  # they are in units of their priors
    if not (sizes > 0).all() or not np.isfinite(matrix).all():
        lost = [name for name, size in zip(names, sizes, strict=True) if not 0 < size < np.inf]
        return (
            f"the total covariance{where} is not positive definite: no uncertainty is left for "
            f"{listing(lost)}. A source with 'scaling: constant' would keep one."
        )
    kept = np.delete(
        np.arange(len(sizes)), [] if combination.layout.plain else covariance.redundant
    )
    eigenvalues, vectors = np.linalg.eigh((matrix / sizes / sizes[:, None])[np.ix_(kept, kept)])
    lowest, direction = eigenvalues[0], np.zeros(len(sizes))
    direction[kept] = vectors[:, 0]
    involved = listing(_leading(direction**2, names))
    weights = direction / sizes
    sources = [source.name for source in combination.sources]
    if lowest < -1e-9:
        negative = np.maximum(-covariance.variances(weights[None], points)[0], 0)
        spoilt = spoilt_by_bin_correlation(covariance, indefinite_sources(covariance, points))
        remedy = "Those correlations contradict each other; revise them"
        return (
            f"the total covariance{where} is not positive definite (its correlation matrix has "
            f"the eigenvalue {lowest:.3g}): a weighted sum of {involved} gets a negative variance "
            f"from {listing(_leading(negative, sources))}. "
            f"{bin_correlation_remedy(spoilt) if spoilt else remedy}."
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
