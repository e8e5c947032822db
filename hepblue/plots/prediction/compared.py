"""A prediction in terms of the quantities of a result, and its chi2."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from hepblue.model import Observable, binning
from hepblue.model.parts import Array, Bin
from hepblue.result import Result

_FIXED = 1e-10
"""Variances below it, in units of those of the quantities, are left by a constraint."""


@dataclass(frozen=True)
class Predicted:
    """`numbers` are the values, down and up of its rows, each with one of the `bins`.

    `design` makes those rows from the quantities of the result: a coarse bin is several of them.
    """

    label: str
    bins: Sequence[Bin]
    design: Array
    numbers: Array
    file: Path | None = None

    def of(self, indices: Sequence[int]) -> "Predicted":
        """The rows that these quantities make by themselves."""
        rows = np.flatnonzero(~np.delete(self.design, list(indices), axis=1).any(axis=1)).tolist()
        bins = [self.bins[i] for i in rows]
        return replace(self, bins=bins, design=self.design[rows], numbers=self.numbers[:, rows])

    def chi2(self, result: Result) -> tuple[float, int]:
        """With its degrees of freedom. NaN if it breaks a constraint of the result.

        A single value counts with the side of its uncertainty that faces the result. Several count
        without theirs, whose correlations are unknown.
        """
        found, (values, down, up) = result.quantities, self.numbers
        residuals = self.design @ found.values - values
        covariance = self.design @ found.covariance @ self.design.T
        if len(values) == 1:
            covariance += (up if residuals[0] > 0 else down) ** 2
        sizes = self.design @ found.uncertainties
        # A value that the constraints fix has to agree to three digits.
        sizes = np.where(sizes > 0, sizes, np.where(values == 0, 1, 0.01 * np.abs(values)))
        spread, directions = np.linalg.eigh(covariance / sizes / sizes[:, None])
        along, free = residuals / sizes @ directions, spread > _FIXED
        # Rounding takes a prediction a little off a constraint; more is another normalisation.
        if (np.abs(along[~free]) > 0.1).any():
            return np.nan, int(free.sum())
        return float((along[free] ** 2 / spread[free]).sum()), int(free.sum())

    def agreement(self, result: Result) -> str:
        """Its chi2 in words."""
        chi2, ndf = self.chi2(result)
        if np.isnan(chi2):
            return "no χ², as it breaks a constraint of the result"
        omitted = len(self.bins) > 1 and bool(self.numbers[1:].any())
        return f"χ²/ndf = {chi2:.2f}/{ndf}" + " without its uncertainty" * omitted


def within(predictions: Sequence[Predicted], indices: Sequence[int]) -> list[Predicted]:
    """What they say of these quantities, without those that say nothing."""
    return [part for one in predictions if (part := one.of(indices)).bins]


def by_topic(quantities: Sequence[Observable]) -> dict[str, list[int]]:
    """The places of each single value, and of the bins of each spectrum."""
    found: dict[str, list[int]] = {}
    for a, o in enumerate(quantities):
        found.setdefault(o.spectrum or o.name, []).append(a)
    return found


def widths(bins: Sequence[Bin | None]) -> Array:
    return np.array([binning.width(one or "") for one in bins])


def normalisation(result: Result, indices: Sequence[int]) -> Array | None:
    """The widths or ones with which these bins add up to exactly one, if they do.

    The covariance tells, so that a shape which is derived counts like one that is measured.
    """
    found, own = result.quantities, list(indices)
    if len(own) < 2:
        return None
    for weights in (widths([found.observables[a].bin for a in own]), np.ones(len(own))):
        if np.isfinite(weights).all() and not abs(weights @ found.values[own] - 1) > 1e-6:
            variance = weights @ found.covariance[np.ix_(own, own)] @ weights
            if abs(variance) < _FIXED * (weights @ found.uncertainties[own]) ** 2:
                return weights
    return None
