"""The most conservative correlations (Valassi and Chierici, arXiv:1307.4003).

The correlations are multiplied by factors in [0, 1]. The variance of a BLUE is concave in them, so
that a gradient search finds the largest. In the iterative BLUE it is so only nearly, because the
factors also move the value at which the shifts are evaluated; the gradient includes that.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from hepblue.diagnostics.arguments import study
from hepblue.diagnostics.nominal import MOST_PAIRS, Matrix, Nominal, NotApplicableError, Outcome
from hepblue.diagnostics.result import Findings, Study
from hepblue.model import Combination
from hepblue.model.parts import Array
from hepblue.result import Method
from hepblue.solver.solve import Solution

_SHORT = 1e-3
"""A search ended short if its slopes promise this fraction more of the variance."""


class _Factors:
    """The covariance with factors on its sources or on its pairs, and the slopes in them."""

    def __init__(self, nominal: Nominal) -> None:
        self._nominal, layout = nominal, nominal.layout
        self._members = (layout.group[:, None] == np.arange(len(layout.groups))).astype(float)
        shifts = nominal.covariance.shifts(nominal.solution.points)
        linked = np.zeros_like(nominal.blue.matrix)
        self.sources = []
        for k, source in enumerate(nominal.combination.sources):
            # A statistical correlation is measured, not assumed.
            if not source.statistical and (part := self._part(k, shifts, None)).any():
                self.sources.append(k)
                linked += np.abs(part)
        self.pairs = np.nonzero(np.triu(self._members.T @ linked @ self._members))

    def _part(self, k: int, shifts: Array, points: Array | None) -> Array:
        nominal, u = self._nominal, shifts[:, k]
        rho = nominal.layout.correlation(nominal.combination.sources[k], points)
        part: Array = rho * u * u[:, None] * nominal.apart
        return part

    def _shared(self, scales: Array | float, points: Array | None) -> Array:
        """The covariance between measurements, with each source's part scaled."""
        covariance = self._nominal.covariance
        roots = np.zeros(len(covariance.combination.sources))
        roots[self.sources] = np.sqrt(scales)
        total = covariance.assembly.total(covariance.shifts(points) * roots, points)
        shared: Array = total * self._nominal.apart
        return shared

    def by_source(self, factors: Array, points: Array | None) -> Array:
        """One factor in all, or one for each source."""
        return self._nominal.covariance.at(points) - self._shared(1 - factors, points)

    def by_pair(self, factors: Array, points: Array | None) -> Array:
        lost = np.zeros((self._members.shape[1],) * 2)
        lost[self.pairs] = 1 - factors
        lost = self._members @ (lost + lost.T) @ self._members.T
        matrix: Array = self._nominal.covariance.at(points) - lost * self._shared(1.0, points)
        return matrix

    def common_slope(self, kernel: Array, points: Array | None) -> Array:
        return np.array([np.vdot(kernel, self._shared(1.0, points))])

    def source_slopes(self, kernel: Array, points: Array | None) -> Array:
        shifts = self._nominal.covariance.shifts(points)
        return np.array([np.vdot(kernel, self._part(k, shifts, points)) for k in self.sources])

    def pair_slopes(self, kernel: Array, points: Array | None) -> Array:
        summed = self._members.T @ (kernel * self._shared(1.0, points)) @ self._members
        slopes: Array = (summed + summed.T)[self.pairs]
        return slopes


def _kernel(nominal: Nominal, matrix: Matrix, solution: Solution, shares: Array) -> Array:
    """The derivative of sum(shares * variances) with respect to each element of the covariance."""
    blue, points = solution.blue, solution.points
    kernel: Array = (blue.weights.T * shares) @ blue.weights
    if points is None:
        return kernel
    # The fixed point moves by dt = -W dC z, where dC includes the effect of dt itself.
    z, slopes, moves = nominal.scaled_residuals(blue), [], []
    for step, column in zip(1e-4 * blue.uncertainties, nominal.layout.design.T, strict=True):
        change = (matrix(points + step * column) - matrix(points - step * column)) / (2 * step)
        slopes.append(np.vdot(kernel, change))
        moves.append(blue.weights @ change @ z)
    response = np.linalg.solve(np.eye(len(shares)) + moves, slopes)
    return kernel - np.outer(response @ blue.weights, z)


def _search(
    nominal: Nominal,
    shares: Array,
    matrix: Callable[[Array, Array | None], Array],
    slopes: Callable[[Array, Array | None], Array],
    start: Array,
) -> tuple[Outcome, Array, Array]:
    """The outcome of the largest variance, its factors, and dI/df / I at the quoted ones."""
    from scipy.optimize import minimize

    def loss(factors: Array) -> tuple[float, Array]:
        varied = partial(matrix, factors.clip(0, 1))
        solution = nominal.adjusted(varied).solution
        if solution is None:
            return 0.0, np.zeros_like(factors)
        gradient = slopes(_kernel(nominal, varied, solution, shares), solution.points)
        return -float(shares @ solution.blue.covariance.diagonal()), -gradient

    factors, bounds = start, [(0, 1)] * len(start)
    options = {"ftol": 1e-14, "gtol": 1e-9, "maxiter": 300, "maxcor": 30}
    for _ in range(3):  # a step to where there is no result can end a search early
        found = minimize(loss, factors, jac=True, bounds=bounds, method="L-BFGS-B", options=options)
        factors = found.x.clip(0, 1)
        gradient = loss(factors)[1]
        short = np.maximum(gradient * factors, gradient * (factors - 1)).sum() > _SHORT
        if not short:
            break
    outcome = nominal.adjusted(partial(matrix, factors))
    remark = "the search ended early: the largest variance may be larger" * bool(short)
    return outcome.remarking(remark), factors, loss(np.ones_like(start))[1]


@study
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
    nominal = Nominal(combination, method, blind)
    shares = 1 / nominal.blue.covariance.diagonal() / len(nominal.observables)
    if observable is not None:
        shares *= len(shares) * (np.arange(len(shares)) == nominal.index(observable))
    model = _Factors(nominal)
    if not model.sources:
        raise NotApplicableError("no systematic source correlates two measurements.")
    if len(model.pairs[0]) > MOST_PAIRS:
        raise NotApplicableError(f"more than {MOST_PAIRS:,} pairs of measurements are correlated.")
    search = partial(_search, nominal, shares)
    common = search(model.by_source, model.common_slope, np.ones(1))
    by_source = search(model.by_source, model.source_slopes, common[1].repeat(len(model.sources)))
    by_pair = search(model.by_pair, model.pair_slopes, common[1].repeat(len(model.pairs[0])))
    found = common, by_source, by_pair
    results = nominal.estimates(
        {"factors": ("one", "per source", "per pair")}, (outcome for outcome, _, _ in found)
    )
    first, second = (tuple(nominal.layout.groups[g] for g in side) for side in model.pairs)
    labelled: dict[str, dict[str, tuple[str, ...]]] = {
        "common": {"factors": ("one",)},
        "sources": {"source": tuple(combination.sources[k].name for k in model.sources)},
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
    )
