"""The result of a combination. Every view, writer and plot reads this."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from hepblue._version import __version__
from hepblue.errors import InputError, listing, unknown
from hepblue.model import Combination
from hepblue.model.parts import Array
from hepblue.solver.fixed_point import Algorithm

Method = Literal["iterative", "standard"]
METHODS: tuple[Method, ...] = ("iterative", "standard")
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
    """The result for one observable, by name: of measurement, of source and of category."""

    value: float
    uncertainty: float
    weights: dict[str, float]
    breakdown: dict[str, float]
    categories: dict[str, float]


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """What `hepblue.combine` returns.

    Arrays run over `combination.observables`, `.measurements` and `.sources`; `result[name]` gives
    one observable by name. Every number belongs to `measurement_covariance`, the covariance at the
    final values. What is undefined or blinded is NaN.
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
    _standard: "Result | None"

    @property
    def standard(self) -> "Result":
        """The standard BLUE, from which the iteration started."""
        return self._standard or self

    @property
    def uncertainties(self) -> Array:
        return np.sqrt(self.covariance.diagonal())

    @property
    def correlation(self) -> Array:
        """The correlation matrix of the combined values."""
        return self.covariance / self.uncertainties / self.uncertainties[:, None]

    @property
    def pulls(self) -> dict[str, float]:
        """(x_i - t) / sqrt(C_ii - var t) of each measurement."""
        names = (m.name for m in self.combination.measurements)
        return dict(zip(names, self._pulls.tolist(), strict=True))

    @property
    def observables(self) -> dict[str, Estimate]:
        """The estimate of each observable."""
        return {o.name: self._estimate(a) for a, o in enumerate(self.combination.observables)}

    def __getitem__(self, observable: str) -> Estimate:
        names = [o.name for o in self.combination.observables]
        if observable not in names:
            raise InputError(unknown("observable", str(observable), names))
        return self._estimate(names.index(observable))

    def _estimate(self, a: int) -> Estimate:
        combination, variances = self.combination, self.source_variances[a]
        measurements = (m.name for m in combination.measurements)
        sources = (source.name for source in combination.sources)
        return Estimate(
            value=float(self.values[a]),
            uncertainty=math.sqrt(self.covariance[a, a]),
            weights=dict(zip(measurements, self.weight_matrix[a].tolist(), strict=True)),
            breakdown=dict(zip(sources, signed_root(variances).tolist(), strict=True)),
            categories={
                name: float(signed_root(variances[members].sum()))
                for name, members in combination.categories.items()
            },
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
        return {
            "observables": {name: vars(found) for name, found in self.observables.items()},
            "covariance": self.covariance,
            "chi2": self.chi2,
            "ndf": self.ndf,
            "p_value": self.p_value,
            "pulls": self.pulls,
        }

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
                "units": {o.name: o.unit for o in combination.observables},
                "method": self.method,
                "converged": True,  # without a fixed point there is no result
                "algorithm": self.algorithm,
                "iterations": self.iterations,
                "blind": self.blind,
                **self._numbers(),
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

    def __repr__(self) -> str:
        from hepblue.views.result import headline

        return f"<Result: {'; '.join(headline(self)[:4])}{'; ...' * (len(self.values) > 4)}>"

    def __str__(self) -> str:
        from hepblue.views import blocks, result

        return blocks.as_text(result.report(self))

    def _repr_html_(self) -> str:
        from hepblue.views import blocks, result

        return blocks.as_html(result.report(self))
