"""The result of a combination. Every view, writer and plot reads this."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np

from hepblue._version import __version__
from hepblue.errors import InputError, listing, one_of
from hepblue.model import Combination
from hepblue.model.parts import Array, Observable

Method = Literal["iterative", "standard"]
METHODS: tuple[Method, ...] = ("iterative", "standard")
Algorithm = Literal["direct", "plain", "bracketing", "anderson"]
FORMAT = 1


def signed_root(variances: Any) -> Array:
    """The root of a variance, and minus the root of its magnitude where it is negative."""
    roots: Array = np.sign(variances) * np.sqrt(np.abs(variances))
    return roots


def jsonable(data: Any) -> Any:
    """Nested data with lists for arrays, and None for what is undefined."""
    if isinstance(data, np.ndarray | np.generic):
        data = data.tolist()
    if isinstance(data, dict):
        return {key: jsonable(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [jsonable(value) for value in data]
    return None if isinstance(data, float) and not math.isfinite(data) else data


@dataclass(frozen=True)
class Estimate:
    """The result for one observable, by name: of measurement, of source and of category.

    `statistical` is the uncertainty from statistical sources, and `systematic` the rest.
    """

    value: float
    uncertainty: float
    weights: dict[str, float]
    breakdown: dict[str, float]
    categories: dict[str, float]
    statistical: float = math.nan
    systematic: float = math.nan


@dataclass(frozen=True, eq=False)
class Quantities:
    """The observables of a result and then its derived quantities, with their joint covariance."""

    observables: tuple[Observable, ...]
    values: Array
    covariance: Array
    weight_matrix: Array
    source_variances: Array

    @property
    def uncertainties(self) -> Array:
        return np.sqrt(self.covariance.diagonal())

    @property
    def correlation(self) -> Array:
        """NaN for a quantity that the constraints fix."""
        sizes = np.where(self.uncertainties > 0, self.uncertainties, np.nan)
        correlation: Array = self.covariance / sizes / sizes[:, None]
        return correlation


@dataclass(frozen=True, eq=False)
class Nuisance:
    """A nuisance of the fits after the combination, in units of its prior.

    It belongs to the measurements `shared_by`, which its source correlates fully. `inputs` has
    the pull and the constraint from each fit alone. `impacts` are its covariances with the
    observables and the derived quantities: how they move when its prior is shifted by +1.
    """

    source: str
    shared_by: tuple[str, ...]
    pull: float
    constraint: float
    impacts: Array
    inputs: dict[str, tuple[float, float]]


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """What `hepblue.combine` returns.

    Arrays run over `combination.observables`, `.measurements` and `.sources`; `result[name]` gives
    one observable or derived quantity by name. Every number belongs to `measurement_covariance`,
    the covariance at the final values. `predictions` are what each measurement measures there.
    What is undefined or blinded is NaN.
    """

    combination: Combination
    method: Method
    algorithm: Algorithm
    iterations: int
    values: Array
    covariance: Array
    chi2: float
    ndf: int
    p_value: float
    weight_matrix: Array
    source_variances: Array
    measurement_covariance: Array
    history: Array
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    blind: bool
    _pulls: Array
    _standard: Result | None
    quantities: Quantities
    predictions: Array
    subcombinations: dict[str, Result]
    _prediction_uncertainties: Array
    _own_weights: Array  # of each row in its own prediction
    _nuisances: Callable[[], tuple[Nuisance, ...]]

    @cached_property
    def nuisances(self) -> tuple[Nuisance, ...]:
        """The nuisances of the fits among the inputs, with the largest impact first."""
        return self._nuisances()

    @property
    def standard(self) -> Result:
        """The standard BLUE, from which the iteration started."""
        return self._standard or self

    @property
    def uncertainties(self) -> Array:
        return np.sqrt(self.covariance.diagonal())

    @property
    def correlation(self) -> Array:
        """The correlation matrix of the combined values."""
        return self.quantities.correlation[: len(self.values), : len(self.values)]

    @property
    def pulls(self) -> dict[str, float]:
        """(x_i - p_i) / sqrt(C_ii - var p_i) of each measurement, with p_i its prediction."""
        return self._by_measurement(self._pulls)

    def _by_measurement(self, numbers: Array) -> dict[str, float]:
        rows = zip(self.combination.measurements, numbers.tolist(), strict=True)
        return {m.name: number for m, number in rows if not m.nuisance}

    @property
    def observables(self) -> dict[str, Estimate]:
        """The estimate of each observable."""
        return {o.name: self._estimate(a) for a, o in enumerate(self.combination.observables)}

    @property
    def derived(self) -> dict[str, Estimate]:
        """The estimate of each derived quantity."""
        quantities = list(enumerate(self.quantities.observables))[len(self.values) :]
        return {o.name: self._estimate(a) for a, o in quantities}

    def __getitem__(self, observable: str) -> Estimate:
        names = [o.name for o in self.quantities.observables]
        return self._estimate(names.index(one_of("observable", observable, names)))

    def _estimate(self, a: int) -> Estimate:
        combination, found = self.combination, self.quantities
        variances = found.source_variances[a]
        sources = (source.name for source in combination.sources)
        statistical = np.array([source.statistical for source in combination.sources], bool)
        return Estimate(
            value=float(found.values[a]),
            uncertainty=math.sqrt(found.covariance[a, a]),
            weights=self._by_measurement(found.weight_matrix[a]),
            breakdown=dict(zip(sources, signed_root(variances).tolist(), strict=True)),
            categories={
                name: float(signed_root(variances[members].sum()))
                for name, members in combination.categories.items()
            },
            statistical=float(signed_root(variances[statistical].sum())),
            systematic=float(signed_root(variances[~statistical].sum())),
        )

    def _only(self) -> Estimate:
        if len(self.values) > 1:
            names = [o.name for o in self.combination.observables]
            raise InputError(
                f"there are several observables ({listing(names)}). "
                f"Pick one, as in result[{names[0]!r}].value."
            )
        return self._estimate(0)

    @property
    def value(self) -> float:
        """The combined value, where there is one observable; likewise the next four."""
        return self._only().value

    @property
    def uncertainty(self) -> float:
        return self._only().uncertainty

    @property
    def weights(self) -> dict[str, float]:
        return self._only().weights

    @property
    def breakdown(self) -> dict[str, float]:
        return self._only().breakdown

    @property
    def categories(self) -> dict[str, float]:
        return self._only().categories

    def _numbers(self) -> dict[str, Any]:
        numbers: dict[str, Any] = {
            "observables": {name: vars(found) for name, found in self.observables.items()},
            "covariance": self.covariance,
            "chi2": self.chi2,
            "ndf": self.ndf,
            "p_value": self.p_value,
            "pulls": self.pulls,
        }
        if self.combination.derived:
            numbers["derived"] = {name: vars(found) for name, found in self.derived.items()}
            numbers["joint_covariance"] = self.quantities.covariance
        if self.subcombinations:
            numbers["subcombinations"] = {n: r._numbers() for n, r in self.subcombinations.items()}
        return numbers

    def _nuisance_data(self) -> list[dict[str, Any]]:
        names = [o.name for o in self.quantities.observables]
        return [
            vars(one)
            | {
                "impacts": dict(zip(names, one.impacts.tolist(), strict=True)),
                "inputs": {n: {"pull": p, "constraint": c} for n, (p, c) in one.inputs.items()},
            }
            for one in self.nuisances
        ]

    def to_dict(self) -> dict[str, Any]:
        """What `hepblue combine --json` prints."""
        combination = self.combination
        data: dict[str, Any] = jsonable(
            {
                "kind": "result",
                "format": FORMAT,
                "version": __version__,
                "title": combination.title,
                "reference": combination.reference,
                "units": {o.name: o.unit for o in self.quantities.observables},
                "method": self.method,
                "converged": True,  # without a fixed point there is no result
                "algorithm": self.algorithm,
                "iterations": self.iterations,
                "blind": self.blind,
                **self._numbers(),
                **({"nuisances": self._nuisance_data()} if self.nuisances else {}),
                "warnings": self.warnings,
                "notes": self.notes,
                "history": self.history,
                "standard": self.standard._numbers(),
            }
        )
        return data

    def to_hists(self) -> dict[str, Any]:
        """Every histogram of the ROOT file as a `hist.Hist`, by its path there."""
        from hepblue.writers.result_objects import histograms

        return histograms(self)

    def to_awkward(self) -> Any:
        """An awkward array with a record per observable: value, weights and breakdown."""
        from hepblue.writers.result_objects import records

        return records(self)

    def to_pandas(self, table: str = "values") -> Any:
        """One table of the result as a pandas DataFrame.

        Args:
            table: "values", "breakdown", "weights", "covariance", "correlation", "measurements",
                "subcombinations" or "nuisances".
        """
        from hepblue.views.frames import result_frame

        return result_frame(self, f"{table!s:.80}")

    def __repr__(self) -> str:
        from hepblue.views.result import headline

        return f"<Result: {'; '.join(headline(self)[:4])}{'; ...' * (len(self.values) > 4)}>"

    def __str__(self) -> str:
        from hepblue.views import blocks, result

        return blocks.as_text(result.report(self))

    def _repr_html_(self) -> str:
        from hepblue.views import blocks, result

        return blocks.as_html(result.report(self))
