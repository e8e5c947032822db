"""The maximum of the likelihood and its profile interval, beside the two BLUE results."""

from __future__ import annotations

from collections.abc import Sized
from dataclasses import replace
from functools import partial

import numpy as np

from hepblue.diagnostics.again import Solved
from hepblue.diagnostics.arguments import running, study
from hepblue.diagnostics.gaussian import Likelihood
from hepblue.diagnostics.nominal import Nominal, Outcome, attempt, solution_of
from hepblue.diagnostics.result import Curve, Study
from hepblue.model import Combination
from hepblue.model.parts import Array, frozen
from hepblue.result import METHODS, Method

_CURVE = np.linspace(-3, 3, 31)
_MOST_CURVES = 12
_OUTWARDS = np.sinh(np.linspace(-1, 1, 200) * 8) / 100
"""Steps from a centre, in units of the inputs' range: fine near it, and out to 15 ranges."""


class _Maximum:
    """The highest maximum that is found from these starts, and for one observable from a grid."""

    def __init__(self, nominal: Nominal, starts: list[Array]) -> None:
        self._nominal, self._x, blue = nominal, nominal.layout.values, nominal.blue
        likelihood, sizes = (
            Likelihood(nominal.covariance, blue.values, blue.covariance),
            blue.uncertainties,
        )
        if len(sizes) == 1:
            x = self._x[nominal.layout.measured]
            around = blue.values + _OUTWARDS * (np.ptp(x) + sizes)
            grid = np.sort([*around, *(_OUTWARDS * np.abs(x).max())])[:, None]
            heights = likelihood.at(grid, self._data(grid), grid[:, 0]).objective
            dips = (heights[1:-1] < heights[:-2]) & (heights[1:-1] < heights[2:])
            starts = [*starts, *grid[1:-1][dips]]
        found = likelihood.minimise(np.array(starts), self._data(starts))
        best = np.nan_to_num(found.objective, nan=np.inf).argmin()
        self._t, self._least, self.chi2 = found.t[best], found.objective[best], found.chi2[best]
        elsewhere = (np.abs(found.t - self._t) > 0.01 * np.maximum(sizes, 1e-3 * blue.scale)).any(
            axis=1
        )
        self.rivalled = bool((elsewhere & (found.objective < self._least + 4)).any())
        self._covariance = blue.covariance
        if nominal.covariance.varies or not nominal.again.straight:
            self._covariance = likelihood.curvature(self._t[None], self._x[None])[0]
        self.values, self._slopes = nominal.reported(self._t)
        variances = (self._slopes @ self._covariance * self._slopes).sum(axis=1)
        self.uncertainties = np.sqrt(np.abs(variances)) * (nominal.uncertainties > 0)

    def _data(self, t: Sized) -> Array:
        return np.tile(self._x, (len(t), 1))

    def profile(self, a: int, offsets: Array) -> tuple[Array, Array]:
        """The rise of -2 ln L with quantity a held at these offsets, and its slope."""
        held = Likelihood(self._nominal.covariance, self._t, self._covariance, a)
        along = self._covariance @ self._slopes[a] / self.uncertainties[a] ** 2
        starts = self._t + np.outer(offsets, along)
        found = held.minimise(starts, self._data(starts), self.values[a] + offsets)
        return found.objective - self._least, found.slope

    def interval(self, a: int) -> Array:
        """The two offsets at which the profile has risen by 1, or NaN. Newton's method, guarded."""
        sides = np.array([-1, 1]) * self.uncertainties[a]
        reach, low, high = np.ones(2), np.zeros(2), np.full(2, np.inf)
        for _ in range(60):
            rise, slope = self.profile(a, reach * sides)
            if (done := np.abs(rise - 1) < 1e-6).all():
                break
            low, high = np.where(rise < 1, reach, low), np.where(rise < 1, high, reach)
            newton = reach + 2 * (np.sqrt(rise) - rise) / (
                slope * sides
            )  # the root is nearly linear
            guard = np.minimum((low + high) / 2, 2 * reach)
            inside = (low < newton) & (newton < np.minimum(high, 2 * reach))
            reach = np.where(done, reach, np.where(inside, newton, guard))
        return np.where(done, reach * sides, np.nan)


def _by(nominal: Nominal, method: Method) -> Outcome:
    if method == nominal.method:
        return nominal.unchanged
    solution = solution_of(nominal.covariance, method)
    return nominal.outcome(Solved(solution.blue, solution.points))


@study
@np.errstate(all="ignore")
def likelihood(
    combination: Combination,
    *,
    observable: str | None = None,
    method: Method = "iterative",
    blind: bool = False,
) -> Study:
    """Maximise the Gaussian likelihood, whose covariance and determinant depend on the values.

    The rows are the two BLUE results and the fit. Its uncertainty comes from the curvature, and
    'down' and 'up' reach to where the profile of -2 ln L has risen by 1. Changes are from the BLUE
    of `method`, and so is x of the curves, which are the profiles of up to 12 observables.
    `observable` is the only one to get an interval; of a large input, none does unless it is named.
    """
    nominal = Nominal.of(combination, method, blind)
    named = nominal.with_intervals(observable, 1)
    wanted = [a for a in named if nominal.uncertainties[a]]
    blues = [attempt(partial(_by, nominal, name), blind) for name in METHODS[::-1]]
    fit = _Maximum(nominal, [one.solved.blue.values for one in blues if one.solved])
    table = nominal.estimates({"method": (*METHODS[::-1], "likelihood")}, [*blues, Outcome()])
    columns = {key: numbers.copy() for key, numbers in table.columns.items()}
    ends = np.full((2, *columns["value"].shape), np.nan)
    curves, remark = [], "no maximum was found"
    if np.isfinite(fit.uncertainties).all():
        moved = fit.values - nominal.values
        # Without scaled sources the fit repeats the BLUE, which may in turn repeat a measurement.
        hidden = np.isnan(columns["value_change"][METHODS[::-1].index(method)])
        row = {
            "value": fit.values,
            "uncertainty": fit.uncertainties,
            "value_change": np.where(hidden, np.nan, moved),
            "uncertainty_change": fit.uncertainties - nominal.uncertainties,
            "chi2": fit.chi2,
            "ndf": nominal.result.ndf,
        }
        for key, numbers in row.items():
            columns[key][-1] = numbers
        for a in running().counted(wanted):
            ends[:, -1, a] = fit.interval(a)
        for a in wanted if len(wanted) <= _MOST_CURVES else ():
            offsets = _CURVE * fit.uncertainties[a]
            x, y = offsets + moved[a] * (not hidden[a]), fit.profile(a, offsets)[0]
            curves.append(Curve("profile", nominal.axis[a], frozen(x), frozen(y)))
        remarks = [
            "there is another maximum within 2 standard deviations in likelihood" * fit.rivalled,
            "the interval has an open end" * bool(np.isnan(ends[:, -1, wanted]).any()),
        ]
        remark = "; ".join(filter(None, remarks))
    first = {key: columns[key] for key in ("value", "uncertainty")}
    columns = first | {"down": ends[0], "up": ends[1]} | columns
    note = (
        "Down and up span the 68% profile interval. The determinant in the likelihood favours "
        "values at which the uncertainties are small, so that the fit need not equal a BLUE."
    )
    return nominal.study(
        "likelihood",
        "Cross-check by likelihood",
        {"results": replace(table, columns=columns, remarks=(*table.remarks[:2], remark))},
        note if nominal.covariance.varies else "No shift depends on the values: all three agree.",
        "Name an observable to get its interval." * (not named),
        curves=curves,
    )
