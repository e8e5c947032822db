"""The most conservative correlations (Valassi and Chierici, arXiv:1307.4003).

The correlations are multiplied by factors in [0, 1]. The variance of a BLUE is concave in them, so
that a gradient search finds the largest. In the iterative BLUE it is so only nearly, because the
factors also move the value at which the shifts are evaluated; the gradient includes that.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from hepblue.diagnostics.again import step
from hepblue.diagnostics.arguments import running, study
from hepblue.diagnostics.changes import Changed, Term
from hepblue.diagnostics.dials import Dials, pairs_of
from hepblue.diagnostics.nominal import MOST_PAIRS, Nominal, NotApplicableError, Outcome, cost
from hepblue.diagnostics.result import Findings, Study
from hepblue.errors import InputError
from hepblue.model import Combination
from hepblue.model.parts import Array
from hepblue.result import Method
from hepblue.solver.assembly import Assembly
from hepblue.solver.blue import Blue
from hepblue.solver.linearised import Linearised

_SHORT = 1e-3
"""A search ended short if its slopes promise this fraction more of the variance."""

_FOLLOWED = 1e6
"""Up to this cost of a solve for each parameter, the search follows the moving fixed point."""


class _Kernel(NamedTuple):
    """A derivative with respect to the covariance: the sum of sign * outer(row, row)."""

    rows: Array
    signs: Array


class _Factors:
    """The covariance with factors on its sources or on its pairs, and the slopes in them.

    The sources are followed by the correlations between two of them.
    """

    def __init__(self, nominal: Nominal) -> None:
        self._covariance, layout, dials = nominal.covariance, nominal.layout, Dials(nominal)
        self._members = (layout.group[:, None] == np.arange(len(layout.groups))).astype(float)
        self._apart, sources = pairs_of(layout, "all"), nominal.combination.sources
        shifts, linked = np.abs(nominal.covariance.shifts(nominal.points)), 0.0 * self._apart
        self.names, self._sources, ends, rho = list[str](), list[int](), [], []
        for name, part in dials.parts.items():
            # A statistical correlation is measured, not assumed.
            for dial in dials.made([name] * (not getattr(part, "statistical", 0)), "all", "factor"):
                term = np.abs(Term(dial.columns, partial(dial.core, 0.0)).matrix(shifts, None))
                if (term * self._apart).any():
                    linked += term
                    self.names.append(name)
                    if len(dial.sources) == 1:
                        self._sources += dial.sources
                    else:
                        ends.append(dial.sources)
                        rho.append(dial.quoted[0])
        self._ends, self._rho = np.array(ends, np.intp).reshape(-1, 2).T, np.array(rho)
        chosen = [sources[k] for k in self._sources]
        self._whole = Assembly(layout, chosen)
        self._own = Assembly(layout, [replace(s, correlation=0.0, same=()) for s in chosen])
        self.pairs = np.nonzero(np.triu(self._members.T @ linked @ self._members, 1))
        self._last: tuple[Array | None, Array] | None = None

    def _shared(self, scales: Array, points: Array | None) -> Array:
        """The covariance between measurements, with each source's part scaled."""
        shifts, count = self._covariance.shifts(points), len(self._sources)
        scales = np.broadcast_to(scales, len(self.names))
        total = self._whole.total(shifts[:, self._sources] * np.sqrt(scales[:count]), points)
        total *= self._apart
        if len(self._rho):
            first, second = (shifts[:, ends] for ends in self._ends)
            half = first * (scales[count:] * self._rho) @ second.T
            total += half + half.T
        return total

    def _all_shared(self, points: Array | None) -> Array:
        if self._last is None or self._last[0] is not points:
            self._last = points, self._shared(np.ones(1), points)
        return self._last[1]

    def in_common(self, factor: Array, points: Array | None) -> Array:
        return self._covariance.summed(points) - (1 - factor) * self._all_shared(points)

    def by_source(self, factors: Array, points: Array | None) -> Array:
        return self._covariance.summed(points) - self._shared(1 - factors, points)

    def by_pair(self, factors: Array, points: Array | None) -> Array:
        lost = np.zeros((self._members.shape[1],) * 2)
        lost[self.pairs] = 1 - factors
        lost = self._members @ (lost + lost.T) @ self._members.T
        matrix: Array = self._covariance.summed(points) - lost * self._all_shared(points)
        return matrix

    def _weighted(self, kernel: _Kernel, points: Array | None) -> Array:
        weighted: Array = (kernel.rows.T * kernel.signs) @ kernel.rows * self._all_shared(points)
        return weighted

    def common_slope(self, kernel: _Kernel, points: Array | None) -> Array:
        return np.array([self._weighted(kernel, points).sum()])

    def source_slopes(self, kernel: _Kernel, points: Array | None) -> Array:
        shifts = self._covariance.shifts(points)
        given = kernel.rows, shifts[:, self._sources], points
        first, second = (kernel.rows @ shifts[:, ends] for ends in self._ends)
        parts = self._whole.variances(*given) - self._own.variances(*given)
        slopes: Array = kernel.signs @ np.hstack([parts, 2 * self._rho * first * second])
        return slopes

    def pair_slopes(self, kernel: _Kernel, points: Array | None) -> Array:
        summed = self._members.T @ self._weighted(kernel, points) @ self._members
        slopes: Array = (summed + summed.T)[self.pairs]
        return slopes


class _Variance:
    """sum(shares * variances) of the quantities, and its derivative by the covariance."""

    def __init__(self, nominal: Nominal, shares: Array) -> None:
        self._nominal, self._used = nominal, np.flatnonzero(shares)
        self._shares, self._scaled = shares[self._used], nominal.points is not None
        moving = self._scaled or not nominal.again.straight or nominal.combination.derived
        self.held = (
            bool(moving) and len(nominal.blue.values) * cost(nominal.combination) > _FOLLOWED
        )
        self._followed = bool(moving) and not self.held

    def _at(self, changed: Changed, t: Array) -> tuple[Blue | Linearised, Array, float]:
        """The BLUE with the shifts and slopes at t, the weights of the quantities, and the sum."""
        points = self._points(t)
        blue = step(changed, changed.at(points), t)
        slopes = self._nominal.reported(t)[1][self._used]
        return blue, slopes, float(self._shares @ blue.propagated(slopes).diagonal())

    def _points(self, t: Array) -> Array | None:
        nominal = self._nominal
        return nominal.covariance.points(t) if self._scaled and self._followed else nominal.points

    def __call__(self, changed: Changed) -> tuple[float, _Kernel, Array | None]:
        """Raises LinAlgError where there is no result."""
        nominal, t = self._nominal, self._nominal.blue.values
        if self._followed:
            # The search can run to where the fixed point ends, and safeguards take long there.
            plain = nominal.solution.algorithm in ("plain", "direct")
            solved = (
                nominal.again.iterated(changed, t) if plain else nominal.changed(changed).solved
            )
            if not solved:
                raise np.linalg.LinAlgError
            t = solved.blue.values
        (blue, slopes, total), points = self._at(changed, t), self._points(t)
        rows, signs = slopes @ blue.weights, self._shares
        if self._followed:
            # The fixed point moves by dt = -W dC z, and by the effect of dt itself.
            rises, moves = [], []
            for size, along in zip(1e-4 * blue.scale, np.eye(len(t)), strict=True):
                up, down = (self._at(changed, t + side * size * along) for side in (1, -1))
                rises.append((up[2] - down[2]) / (2 * size))
                moves.append((up[0].values - down[0].values) / (2 * size))
            response = np.linalg.solve(np.eye(len(t)) - moves, rises) @ blue.weights
            z = blue.precision @ (nominal.layout.values - blue.predictions)
            if (sizes := np.linalg.norm([response, z], axis=1)).all():
                response, z = response / sizes[0], z / sizes[1]
                rows = np.vstack([rows, response - z, response + z])
                signs = np.append(signs, np.array([0.25, -0.25]) * sizes.prod())
        if changed.normalisations:
            rows = rows @ changed.projected(np.eye(len(blue.matrix)), points)
        return total, _Kernel(rows, signs), points


def _search(
    nominal: Nominal,
    variance: _Variance,
    matrix: Callable[[Array, Array | None], Array],
    slopes: Callable[[_Kernel, Array | None], Array],
    start: Array,
) -> tuple[Outcome, Array, Array]:
    """The outcome of the largest variance, its factors, and dI/df / I at the quoted ones."""
    from scipy.optimize import minimize

    def changed(factors: Array) -> Changed:
        return Changed(nominal.covariance, summed=partial(matrix, factors.clip(0, 1)))

    def loss(factors: Array) -> tuple[float, Array]:
        try:
            total, kernel, points = variance(changed(factors))
        except (np.linalg.LinAlgError, InputError):
            return 0.0, np.zeros_like(factors)
        return -total, -slopes(kernel, points)

    factors, bounds = start, [(0, 1)] * len(start)
    options = {"ftol": 1e-14, "gtol": 1e-9, "maxiter": 300, "maxcor": 30}
    for _ in range(3):  # a step to where there is no result can end a search early
        found = minimize(loss, factors, jac=True, bounds=bounds, method="L-BFGS-B", options=options)
        factors = found.x.clip(0, 1)
        gradient = loss(factors)[1]
        short = np.maximum(gradient * factors, gradient * (factors - 1)).sum() > _SHORT
        if not short:
            break
    outcome = nominal.changed(changed(factors))
    remark = "the search ended early: the largest variance may be larger" * bool(short)
    return outcome.remarking(remark), factors, loss(np.ones_like(start))[1]


@study
@np.errstate(all="ignore")
def conservative(
    combination: Combination,
    *,
    observable: str | None = None,
    method: Method = "iterative",
    blind: bool = False,
) -> Study:
    """The largest variance that lower correlations give: by one factor, by source and by pair.

    Of several observables it is that of `observable`, or else the mean ratio of their variances
    to the nominal ones. Statistical sources and the bins of one measurement keep their
    correlations. The tables are 'results', 'sources' and 'pairs'.
    """
    nominal = Nominal.of(combination, method, blind)
    shares = np.arange(len(nominal.axis)) < len(combination.observables)
    if observable is not None:
        shares = np.arange(len(shares)) == nominal.index(observable)
    if not (count := np.count_nonzero(shares * nominal.uncertainties)):
        raise NotApplicableError(f"the constraints leave {observable} no uncertainty.")
    model = _Factors(nominal)
    if not model.names:
        raise NotApplicableError("no systematic source correlates two measurements.")
    if len(model.pairs[0]) > MOST_PAIRS:
        raise NotApplicableError(f"more than {MOST_PAIRS:,} pairs of measurements are correlated.")
    variance = _Variance(nominal, shares / nominal.units**2 / count)
    searches = (
        (model.in_common, model.common_slope, 1),
        (model.by_source, model.source_slopes, len(model.names)),
        (model.by_pair, model.pair_slopes, len(model.pairs[0])),
    )
    found: list[tuple[Outcome, Array, Array]] = []
    for matrix, slopes_of, size in running().counted(searches):
        start = (found[0][1] if found else np.ones(1)).repeat(size)
        found.append(_search(nominal, variance, matrix, slopes_of, start))
    results = nominal.estimates(
        {"factors": ("one", "per source", "per pair")}, (outcome for outcome, _, _ in found)
    )
    first, second = (tuple(nominal.layout.groups[g] for g in side) for side in model.pairs)
    labelled: dict[str, dict[str, tuple[str, ...]]] = {
        "common": {"factors": ("one",)},
        "sources": {"source": tuple(model.names)},
        "pairs": {"first": first, "second": second},
    }
    tables = {"results": results}
    for (key, labels), (_, factors, slopes) in zip(labelled.items(), found, strict=True):
        table = Findings(labels, {"factor": factors, "derivative": slopes})
        tables[key] = table._rows(np.argsort(-np.abs(slopes).round(12), kind="stable").tolist())
    target = f"the variance of {observable}" if observable else "the variances, on average,"
    return nominal.study(
        "conservative",
        "Most conservative correlations",
        tables,
        "Systematic correlations are multiplied by the factors f in [0, 1] that make "
        f"{target if len(shares) > 1 else 'the variance'} largest. dI/df is the slope of the "
        "information I = 1/variance at the quoted correlations: where it is positive, the "
        "combination gains from that correlation, and overstating it is not conservative.",
        "For an input of this size, the factors and dI/df are found with the shifts and slopes of "
        "the nominal result. Each result is then solved in full." * variance.held,
    )
