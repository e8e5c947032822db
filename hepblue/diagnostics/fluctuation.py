"""Toys in which the shifts fluctuate within their statistical precision."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from numbers import Integral

import numpy as np

from hepblue.diagnostics.arguments import running, study
from hepblue.diagnostics.changes import Changed
from hepblue.diagnostics.nominal import Nominal, NotApplicableError
from hepblue.diagnostics.result import Curve, Findings, Study
from hepblue.errors import HepblueError, InputError
from hepblue.model import Combination
from hepblue.model.parts import Array, frozen
from hepblue.result import Method
from hepblue.solver.covariance import Covariance

TOYS, MOST_TOYS = 1000, 10**7
_BINS = 40


class _Fluctuating:
    """A precision scales with the value as its shift does, also where the quoted shift is zero."""

    def __init__(self, nominal: Nominal) -> None:
        self._base, combination = nominal.covariance, nominal.combination
        quoted, sources = combination.shifts, combination.sources
        zeros = np.zeros(len(quoted))
        self.precisions = np.array(
            [zeros if s.precision is None else s.precision for s in sources]
        ).T
        widened = quoted + np.copysign(self.precisions, quoted + 0.0)
        # Validation also asks for the correlations that a shift of zero did not need.
        sources = tuple(
            replace(s, shifts=frozen(u)) for s, u in zip(sources, widened.T, strict=True)
        )
        self.widened = Covariance(replace(combination, sources=sources))
        ruled = [[rule is not None for rule in s.rules] or zeros > 0 for s in sources]
        self._ruled = np.array(ruled).T
        self._ratio = self.precisions / np.where(quoted == 0, np.inf, np.abs(quoted))
        self._rest = self.precisions * (quoted == 0)

    def matrix(self, normals: Array, points: Array | None) -> Array:
        shifts = self._base.shifts(points)
        sizes = self.widened.shifts(points) - shifts
        if self._base.general:
            sizes = np.where(self._ruled, shifts * self._ratio + self._rest, sizes)
        return self.widened.assembly.total(shifts + normals * sizes, points)


def _histograms(name: str, nominal: Nominal, changes: Array) -> Iterator[Curve]:
    for observable, column, size in zip(
        nominal.axis, changes.T, nominal.uncertainties, strict=True
    ):
        margin = 1e-3 * np.ptp(column) + 1e-6 * (size or 1.0)
        counts, edges = np.histogram(column, _BINS, (column.min() - margin, column.max() + margin))
        yield Curve(name, observable, frozen((edges[1:] + edges[:-1]) / 2), frozen(counts))


@study
def precision(
    combination: Combination,
    *,
    toys: int = TOYS,
    seed: int = 1,
    method: Method = "iterative",
    blind: bool = False,
) -> Study:
    """The spread of the value and of the uncertainty when shifts vary within their `precision`.

    Each shift is drawn from its own Gaussian and keeps the sign that it gets, so that a shift
    which crosses zero reverses its correlations. The measured values stay.
    `toys` is the number of draws, and `seed` that of the random numbers.
    """
    for name, number, least, most in (("toys", toys, 2, MOST_TOYS), ("seed", seed, 0, 2**63 - 1)):
        if not isinstance(number, Integral) or not least <= number <= most:
            raise InputError(f"{name}: {number!r} is not an integer from {least} to {most:,}.")
    if not any(s.precision is not None and s.precision.any() for s in combination.sources):
        raise NotApplicableError("no shift has a 'precision', as in {size: 0.3, precision: 0.1}.")
    nominal, generator, found = (
        Nominal.of(combination, method, blind),
        np.random.default_rng(seed),
        [],
    )
    shifts = _Fluctuating(nominal)
    for _ in running().counted(range(toys)):
        matrix = partial(shifts.matrix, generator.standard_normal(shifts.precisions.shape))
        one = nominal.changed(Changed(shifts.widened, summed=matrix))
        if one.values is not None and one.uncertainties is not None:
            found.append((one.values - nominal.values, one.uncertainties - nominal.uncertainties))
    if len(found) < 2:
        raise HepblueError(f"only {len(found)} of {toys} toys have a result. Check the precisions.")
    values, uncertainties = np.array(found).swapaxes(0, 1)
    columns = {
        "value_spread": values.std(axis=0, ddof=1),
        "uncertainty_spread": uncertainties.std(axis=0, ddof=1),
        "value_change": values.mean(axis=0),
        "uncertainty_change": uncertainties.mean(axis=0),
    }
    failed = toys - len(found)
    counts = {"toys": np.array([toys]), "failed": np.array([failed])}
    return nominal.study(
        "precision",
        "Statistical precision of the shifts",
        {
            "results": Findings({"observable": nominal.axis}, columns),
            "toys": Findings({"seed": (str(seed),)}, counts),
        },
        f"{np.count_nonzero(shifts.precisions)} shifts fluctuate. A spread is the standard "
        "deviation of the toys, and Δ their mean change from the nominal result.",
        "Toys without a positive definite covariance or a fixed point are left out." * (failed > 0),
        curves=[
            *_histograms("value_change", nominal, values),
            *_histograms("uncertainty_change", nominal, uncertainties),
        ],
    )
