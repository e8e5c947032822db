"""The maximum of the likelihood and its profile interval, beside the two BLUE results."""

from dataclasses import replace

import numpy as np

from hepblue.diagnostics.arguments import study
from hepblue.diagnostics.gaussian import Likelihood, Point
from hepblue.diagnostics.nominal import Nominal, Outcome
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
        self._x, sizes = nominal.layout.values, nominal.blue.uncertainties
        self._likelihood = Likelihood(nominal.covariance, sizes)
        if len(sizes) == 1:
            around = nominal.blue.values + _OUTWARDS * (np.ptp(self._x) + sizes)
            grid = np.sort([*around, *(_OUTWARDS * np.abs(self._x).max())])[:, None]
            heights = self._likelihood.at(grid, self._data(grid)).objective
            dips = (heights[1:-1] < heights[:-2]) & (heights[1:-1] < heights[2:])
            starts = [*starts, *grid[1:-1][dips]]
        t, found = self._minimise(np.array(starts), nominal.blue.covariance)
        best = np.nan_to_num(found.objective, nan=np.inf).argmin()
        self.values, self._least, self.chi2 = t[best], found.objective[best], found.chi2[best]
        elsewhere = (np.abs(t - self.values) > 0.01 * sizes).any(axis=1)
        self.rivalled = bool((elsewhere & (found.objective < self._least + 4)).any())
        self._covariance = self._likelihood.curvature(t[[best]], self._x[None])[0]
        self.uncertainties = np.sqrt(self._covariance.diagonal())

    def _data(self, t: Array) -> Array:
        return np.tile(self._x, (len(t), 1))

    def _minimise(self, starts: Array, spread: Array) -> tuple[Array, Point]:
        with np.errstate(all="ignore"):
            spreads = np.tile(spread, (len(starts), 1, 1))
            return self._likelihood.minimise(starts, self._data(starts), spreads)

    def profile(self, a: int, offsets: Array) -> tuple[Array, Array]:
        """The rise of -2 ln L with observable a held at these offsets, and its slope."""
        along = self._covariance[a] / self._covariance[a, a]
        spread = self._covariance - np.outer(along, self._covariance[a])
        spread[a] = spread[:, a] = 0
        found = self._minimise(self.values + np.outer(offsets, along), spread)[1]
        return found.objective - self._least, found.gradient[:, a]

    def interval(self, a: int) -> Array:
        """The two offsets at which the profile has risen by 1, or NaN. Newton's method, guarded."""
        sides = np.array([-1, 1]) * self.uncertainties[a]
        reach, low, high = np.ones(2), np.zeros(2), np.full(2, np.inf)
        for _ in range(60):
            rise, slope = self.profile(a, reach * sides)
            if (done := np.abs(rise - 1) < 1e-6).all():
                break
            low, high = np.where(rise < 1, reach, low), np.where(rise < 1, high, reach)
            with np.errstate(all="ignore"):  # the root of the rise is nearly linear
                newton = reach + 2 * (np.sqrt(rise) - rise) / (slope * sides)
            guard = np.minimum((low + high) / 2, 2 * reach)
            inside = (low < newton) & (newton < np.minimum(high, 2 * reach))
            reach = np.where(done, reach, np.where(inside, newton, guard))
        return np.where(done, reach * sides, np.nan)


@study
def likelihood(
    combination: Combination, *, method: Method = "iterative", blind: bool = False
) -> Study:
    """Maximise the Gaussian likelihood, whose covariance and determinant depend on the values.

    The rows are the two BLUE results and the fit. Its uncertainty comes from the curvature, and
    'down' and 'up' reach to where the profile of -2 ln L has risen by 1. Changes are from the BLUE
    of `method`, and so is x of the curves, which are the profiles of up to 12 observables.
    """
    nominal = Nominal(combination, method, blind)
    blues = [nominal.by(name) for name in METHODS[::-1]]
    fit = _Maximum(nominal, [one.solution.blue.values for one in blues if one.solution])
    table = nominal.estimates({"method": (*METHODS[::-1], "likelihood")}, [*blues, Outcome()])
    columns = {key: numbers.copy() for key, numbers in table.columns.items()}
    ends = np.full((2, *columns["value"].shape), np.nan)
    curves, remark = [], "no maximum was found"
    if np.isfinite(fit.uncertainties).all():
        moved = fit.values - nominal.blue.values
        # Without scaled sources the fit repeats the BLUE, which may in turn repeat a measurement.
        hidden = np.isnan(columns["value_change"][METHODS[::-1].index(method)])
        row = {
            "value": fit.values,
            "uncertainty": fit.uncertainties,
            "value_change": np.where(hidden, np.nan, moved),
            "uncertainty_change": fit.uncertainties - nominal.blue.uncertainties,
            "chi2": fit.chi2,
            "ndf": nominal.result.ndf,
        }
        for key, numbers in row.items():
            columns[key][-1] = numbers
        ends[:, -1] = np.array([fit.interval(a) for a in range(len(moved))]).T
        for a, name in enumerate(nominal.observables if len(moved) <= _MOST_CURVES else ()):
            offsets = _CURVE * fit.uncertainties[a]
            x, y = offsets + moved[a] * (not hidden[a]), fit.profile(a, offsets)[0]
            curves.append(Curve("profile", name, frozen(x), frozen(y)))
        remarks = [
            "there is another maximum within 2 standard deviations in likelihood" * fit.rivalled,
            "the interval has an open end" * bool(np.isnan(ends[:, -1]).any()),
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
        curves=curves,
    )
