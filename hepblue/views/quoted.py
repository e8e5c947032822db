"""The measurements as their authors quote them, whatever rows the solver makes of them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from hepblue.model import Combination, fits
from hepblue.model.parts import FIT_STATISTICS, Array, Indices

Profile = tuple[Indices, Indices, Array]


@dataclass(frozen=True, eq=False)
class Quoted:
    """Over all rows of a combination, of which only `rows` are measurements to show.

    `shifts` and their `variances` have a column for each source. A unit that is unknown is empty.
    `profiles` give the values of each fit from all its rows: which, from which, and the weights.
    """

    rows: list[int]
    values: Array
    shifts: Array
    variances: Array
    units: list[str]
    profiles: list[Profile]

    def covariance(self, matrix: Array, rows: list[int] | Indices) -> Array:
        """Of some measurements, from the covariance of all rows."""
        found = matrix.copy() if self.profiles else matrix
        for own, members, weights in self.profiles:
            found[own] = weights @ found[members]
            found[:, own] = found[:, members] @ weights.T
        return found[rows][:, rows]

    @property
    def totals(self) -> Array:
        totals: Array = np.sqrt(np.abs(self.variances.sum(axis=1)))
        return totals


def _units(combination: Combination) -> list[str]:
    units = {o.spectrum or o.name: o.unit for o in combination.observables}
    absolute = {m.quantity for m in combination.measurements if not m.normalised}
    return [
        "" if m.measures or (m.normalised and m.quantity in absolute) else units.get(m.quantity, "")
        for m in combination.measurements
    ]


def _profile(
    combination: Combination, values: Array, shifts: Array, variances: Array
) -> Iterator[Profile]:
    """Put in each fit's own result, which moves when a nuisance is left out or rescaled."""
    layout, own = combination.layout, fits.fixed(combination)
    k = next((k for k, s in enumerate(combination.sources) if s.name == FIT_STATISTICS), None)
    total = np.zeros((len(values), len(values)))
    if k is not None:
        total = layout.correlation(combination.sources[k]) * np.outer(shifts[:, k], shifts[:, k])
    for fit in layout.fits:
        members = layout.members(fit)
        pulled, columns = np.isin(members, layout.pulls), np.flatnonzero(own[members[0]])
        columns = columns[columns != k]
        u, statistics = shifts[np.ix_(members, columns)], total[np.ix_(members, members)]
        joint, rows = u @ u.T + statistics, members[~pulled]
        weights, cross = np.eye(len(members))[~pulled], joint[np.ix_(pulled, ~pulled)]
        if (np.abs(cross) > 1e-9 * np.sqrt(np.abs(joint.diagonal()[~pulled]))).any():
            weights[:, pulled] = -np.linalg.lstsq(joint[np.ix_(pulled, pulled)], cross)[0].T
        values[rows] = weights @ values[members]
        shifts[np.ix_(rows, columns)] = weights @ u
        variances[np.ix_(rows, columns)] = (weights @ u) ** 2
        if k is not None:
            variances[rows, k] = (weights @ statistics * weights).sum(axis=1)
            shifts[rows, k] = np.sqrt(np.abs(variances[rows, k]))
        yield rows, members, weights


@lru_cache(maxsize=8)
def quoted(combination: Combination) -> Quoted:
    """The measurements of one experiment stand together, and a fit's pulls are none."""
    layout = combination.layout
    values, shifts = combination.values.copy(), combination.shifts.copy()
    variances = shifts**2
    profiles = list(_profile(combination, values, shifts, variances)) if layout.fits else []
    place = {source.name: k for k, source in enumerate(combination.sources)}
    for link in combination.source_correlations:  # one measurement may have both
        pair = [place[link.first], place[link.second]]
        variances[:, pair] += link.correlation * shifts[:, pair].prod(axis=1, keepdims=True)
    rows = sorted(layout.measured.tolist(), key=lambda i: layout.experiment[i])
    return Quoted(rows, values, shifts, variances, _units(combination), profiles)
