"""The result of an average."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from hepblue._version import __version__
from hepblue.model import Combination
from hepblue.result import Result, jsonable

FORMAT = 1


class Input(NamedTuple):
    """A measurement with its total uncertainty; `counted` if it enters the scale factor."""

    name: str
    value: float
    plus: float
    minus: float
    weight: float
    counted: bool


@dataclass(frozen=True, eq=False, repr=False)
class Average:
    """What `hepblue.average` returns: `value`, with the uncertainties `plus` and `minus`.

    Both include the `scale_factor`; `chi2` and `ndf` are of all measurements, and do not.
    `combination` holds the measurements, for going on with `hepblue.combine`. `result` is the BLUE
    if they are correlated, and else None. `warnings` are also printed with the average.
    """

    value: float
    plus: float
    minus: float
    scale_factor: float
    chi2: float
    ndf: int
    warnings: tuple[str, ...]
    combination: Combination
    result: Result | None
    _inputs: tuple[Input, ...]
    _correlated: tuple[str, ...]

    @property
    def p_value(self) -> float:
        """Of chi2; NaN for a single measurement."""
        from scipy.special import chdtrc

        return float(chdtrc(self.ndf, self.chi2)) if self.ndf else math.nan

    @property
    def weights(self) -> dict[str, float]:
        """Of each measurement, by name."""
        return {one.name: one.weight for one in self._inputs}

    def to_dict(self) -> dict[str, Any]:
        """What `hepblue average --json` prints."""
        numbers = ("value", "plus", "minus", "scale_factor", "chi2", "ndf", "p_value", "weights")
        data: dict[str, Any] = jsonable(
            {
                "kind": "average",
                "format": FORMAT,
                "version": __version__,
                "method": self.result.method if self.result else "pdg",
                "unit": self.combination.observables[0].unit,
                **{key: getattr(self, key) for key in numbers},
                "correlated": self._correlated,
                "warnings": self.warnings,
            }
        )
        return data

    def __repr__(self) -> str:
        from hepblue.averages.view import headline

        return f"<Average: {headline(self)}>"

    def __str__(self) -> str:
        from hepblue.averages.view import report
        from hepblue.views.blocks import as_text

        return as_text(report(self))

    def _repr_html_(self) -> str:
        from hepblue.averages.view import report
        from hepblue.views.blocks import as_html

        return as_html(report(self))
