"""The true values, and a combination as it looks from there."""

from collections.abc import Mapping
from numbers import Real

import numpy as np
from scipy.linalg import solve_triangular

from hepblue import limits
from hepblue.errors import InputError, listing, unknown
from hepblue.model import Combination
from hepblue.model.functions import Functions
from hepblue.model.parts import Array, Indices
from hepblue.solver import solve
from hepblue.solver.combine import reported
from hepblue.solver.covariance import Covariance
from hepblue.solver.rows import Rows

Truth = float | Mapping[str, float] | None


def true_values(covariance: Covariance, truth: Truth) -> Array:
    """All parameters. What `truth` leaves open is the iterative result, or follows the rest."""
    combination = covariance.combination
    predictor, names = combination.predictor, [o.name for o in combination.observables]
    if truth is not None and not isinstance(truth, Mapping):
        if len(names) > 1:
            raise InputError(f"truth: there are several observables ({listing(names)}). Name one.")
        truth = {names[0]: truth}
    given = np.full(predictor.size, np.nan)
    for name, value in (truth or {}).items():
        if name not in names:
            raise InputError(f"truth: {not_an_observable(covariance.combination, name)}")
        if not isinstance(value, Real) or not abs(value) <= limits.MAGNITUDE:
            raise InputError(f"truth: {value!r} is not a number below {limits.MAGNITUDE:g}.")
        given[names.index(name)] = value
    free = np.isnan(given)
    if not free.any() and not len(predictor.constraints):
        return given
    blue = solve.iterative(covariance, solve.standard(covariance)).blue
    t = np.where(free, blue.values, given)
    if free.all():
        return t
    for columns in map(np.array, predictor.columns.values()):  # hidden bins follow their spectrum
        shown = columns[columns < len(names)]
        if before := blue.values[shown].sum():
            t[columns[columns >= len(names)]] *= t[shown].sum() / before
    return _constrained(covariance, t, blue.uncertainties * free, blue.scale)


def not_an_observable(combination: Combination, name: str) -> str:
    names = [o.name for o in combination.observables]
    if any(name == one.name for one in combination.predictor.quantities):
        return f"'{name}' is derived. Give the truth of an observable ({listing(names)})."
    return unknown("observable", str(name), names)


def _constrained(covariance: Covariance, t: Array, freedom: Array, scale: Array) -> Array:
    """Meet the constraints by Newton steps that are shortest in units of `freedom`."""
    predictor = covariance.combination.predictor
    if not len(predictor.constraints):
        return t
    for _ in range(50):
        slopes = predictor.constraints.jacobian(t)
        with np.errstate(all="ignore"):
            sizes = np.linalg.norm(slopes * scale, axis=1)
            misses = predictor.constraints.values(t) / sizes
        unmet = ~(np.abs(misses) <= 1e-10 + 1e-14 * np.abs(t / scale).max())
        if not unmet.any():
            return t
        if not np.isfinite(misses).all():
            break
        t = t - freedom * np.linalg.lstsq(slopes * freedom / sizes[:, None], misses)[0]
    equations = listing((f"'{predictor.equations[c]}'" for c in np.flatnonzero(unmet)), 3)
    raise InputError(
        f"truth: it does not meet {equations}. Give fewer observables, each by its name: "
        "the constraints then set the others."
    )


class Slopes:
    """Some rows of functions, near the truth. `matrix` is their Jacobian there.

    `curved` lists the rows that are not linear, each with the parameters that it depends on.
    """

    def __init__(self, functions: Functions, rows: Indices, truth: Array, linear: bool) -> None:
        self.values: Array = functions.values(truth)[rows, None]
        self.matrix: Array = functions.jacobian(truth)[rows]
        self.curved = [
            (row, np.array(function.parameters()), function)
            for row, i in enumerate([] if linear else rows.tolist())
            if (function := functions.nonlinear.get(i))
        ]

    def at(self, t: Array, moves: Array) -> tuple[Array, list[Array]]:
        """How far the values have moved from the truth, and the slopes of each curved row."""
        changes, bends = self.matrix @ moves, []
        by_toy = np.ascontiguousarray(t.T) if self.curved else t
        for row, columns, function in self.curved:
            value, gradient = function.at(by_toy, True)
            changes[row] = value - self.values[row]
            slopes = np.broadcast_to(np.asarray(gradient), by_toy.shape).T[columns]
            bends.append(slopes - self.matrix[row, columns, None])
        return changes, bends


class AtTruth:
    """What toys are drawn from, and the BLUE with the true covariance, linearised at the truth.

    Toys follow the `tracked` quantities: the parameters, then the derived ones. The fits' pulls are
    ancillary, so they keep their measured values, and the other rows are drawn given those.
    Raises InputError if there is no Gaussian to draw from.
    """

    def __init__(self, covariance: Covariance, truth: Array) -> None:
        combination, predictor = covariance.combination, covariance.combination.predictor
        self.covariance, self.parameters = covariance, np.array(truth, float)
        means = covariance.points(self.parameters)
        if not np.isfinite(means + predictor.measured.jacobian(self.parameters).sum(axis=1)).all():
            shown = listing((f"{t:g}" for t in self.parameters), 4)
            raise InputError(f"truth: at {shown}, what is measured is undefined. Choose another.")
        solution = solve.standard(covariance, means, near=self.parameters)
        self.blue = blue = solution.blue
        self.rows = rows = Rows(covariance, blue.matrix, combination.values)
        self.measured = Slopes(predictor.measured, rows.measured, self.parameters, self._flat())
        every = np.arange(len(predictor.constraints))
        self.constraints = Slopes(predictor.constraints, every, self.parameters, False)
        count, derived = len(combination.observables), len(predictor.reported)
        self.derived = Slopes(predictor.reported, np.arange(count, derived), self.parameters, False)
        self.linear = not (self.measured.curved or self.constraints.curved or self.derived.curved)

        self.tracked: Array = np.concatenate([self.parameters, self.derived.values[:, 0]])
        slopes = np.vstack([np.eye(predictor.size), self.derived.matrix])
        self.variances: Array = np.einsum("qa,qa->q", slopes @ blue.covariance, slopes)
        # A quantity that the constraints fix has no uncertainty to compare a step with.
        self.least_variances: Array = (1e-3 * np.abs(slopes) @ blue.scale) ** 2 * bool(len(every))
        uncertain = reported(combination, solution)[1].diagonal() > 0
        self.reported: Indices = np.r_[:count, predictor.size : len(slopes)][uncertain]
        self.quantities = [predictor.quantities[a] for a in np.flatnonzero(uncertain)]
        noise = min(np.finfo(float).eps / blue.rcond, 1e-5)
        noise += 16 * np.finfo(float).eps * (0 if self.linear else getattr(blue, "significance", 0))
        self.tolerance = max(solve.TOLERANCE, noise)

        self.lower = np.linalg.cholesky(rows.reduced).astype(np.float64)
        self.spread = solve_triangular(self.lower, rows.conditional[rows.used], lower=True).T
        self.spread[rows.used] = self.lower  # the redundant rows follow from these
        self.pulled: Array = (rows.regression @ combination.values[rows.pulls])[:, None]
        self.weights: Array = slopes @ blue.weights[:, rows.measured] @ self.spread
        sizes = np.sqrt(self.variances + self.least_variances)[: predictor.size, None]
        directions = np.linalg.svd(self.weights[: predictor.size] / sizes)[2]
        self.unexplained: Array = directions[len(directions) - blue.ndf :]

    def _flat(self) -> bool:
        """Whether all that bends is a division by integrals that linear constraints keep fixed."""
        predictor, blue = self.covariance.combination.predictor, self.blue
        normalised = sum(len(one.rows) for one in predictor.normalisations)
        if predictor.constraints.nonlinear or len(predictor.measured.nonlinear) > normalised:
            return False
        integrals = (one.weights @ one.forms for one in predictor.normalisations)
        return all(
            form @ blue.covariance @ form <= 1e-14 * (np.abs(form) @ blue.uncertainties) ** 2
            for form in integrals
        )

    def control(self, normals: Array) -> Array:
        """The estimates, variances and chi2 of this BLUE, which is linear in the normals."""
        count = len(self.tracked)
        found = np.empty((2 * count + 1, normals.shape[1]))
        np.add(self.weights @ normals, self.tracked[:, None], out=found[:count])
        found[count:-1] = self.variances[:, None]
        unexplained = self.unexplained @ normals
        np.einsum("it,it->t", unexplained, unexplained, out=found[-1])
        return found

    def with_derived(self, t: Array) -> Array:
        """The tracked quantities at these parameters."""
        changes = self.derived.at(t, t - self.parameters[:, None])[0]
        return np.vstack([t, self.derived.values + changes])

    def all_rows(self, measured: Array) -> Array:
        """The values of toys with the fits' pulls among them, as the solver takes them."""
        values = np.tile(self.covariance.combination.values, (measured.shape[1], 1))
        values[:, self.rows.measured] = measured.T
        return values
