"""What a scan turns: the correlation of one source, for some pairs of measurements."""

from collections.abc import Iterable
from functools import cached_property
from typing import Literal

import numpy as np

from hepblue.diagnostics.nominal import Nominal, Outcome
from hepblue.model.parts import Array
from hepblue.model.validate import ROUNDING

Mode = Literal["value", "factor", "range"]
"""What a setting is: the correlation of each pair, a factor on the quoted ones, or the value of
the largest quoted one, with which the others keep their ratio."""


class Dial:
    """Source k, with the pairs whose correlation is scanned."""

    def __init__(self, nominal: Nominal, k: int, pairs: str, mode: Mode = "value") -> None:
        self.k, self.source, self._layout = k, nominal.combination.sources[k], nominal.layout
        self._shared = np.outer(self.source.support, self.source.support)
        self.pairs = nominal.pairs(pairs) & self._shared
        if mode == "range" and not isinstance(self.source.correlation, float):
            between = self.pairs & nominal.pairs("between")
            self.pairs = between if nominal.pairs("between").any() else self.pairs
        self.quoted = np.unique(self._layout.between(self.source)[self.pairs])
        self._largest = max(self.quoted[::-1], key=abs, default=0.0)
        self._mode = "value" if mode == "range" and not self._largest else mode
        if self._mode == "range":
            self.quoted = self.quoted[self.quoted != 0]

    @cached_property
    def _matrix(self) -> Array:
        return self._layout.correlation(self.source)

    @cached_property
    def _across(self) -> Array:
        """A correlation between spectra multiplies the one between their bins."""
        return self._layout.across(self.source)

    def change(self, setting: float, points: Array | None) -> Array:
        """What the setting adds to the correlation matrix."""
        rho = self._matrix
        if callable(self.source.correlation):
            rho = self._layout.correlation(self.source, points)
        setting /= self._largest if self._mode == "range" else 1
        unit = np.nan_to_num(self._across) if self._mode == "value" else rho
        change: Array = (setting * unit - rho) * self.pairs
        return change

    def refusal(self, setting: float) -> str:
        """Why the setting cannot be made, if so."""
        if self._mode == "factor" and abs(setting * self._largest) > 1 + ROUNDING:
            return "a correlation is outside [-1, 1]"
        if self._mode == "value" and setting and np.isnan(self._across[self.pairs]).any():
            return "it has no bin_correlation"
        return ""

    def spoils(self, setting: float) -> bool:
        """Whether the setting makes a valid correlation matrix indefinite."""
        varied = self._matrix + self.change(setting, None)
        before, after = np.linalg.eigvalsh(np.array([self._matrix, varied]) * self._shared)[:, 0]
        return bool(after < -1e-5 <= before)


def turned(nominal: Nominal, dials: list[Dial], settings: Iterable[float]) -> list[Outcome]:
    """The outcome with all these dials at each setting."""
    return [_turned(nominal, dials, setting) for setting in settings]


def _turned(nominal: Nominal, dials: list[Dial], setting: float) -> Outcome:
    if not dials:
        return Outcome(nominal.solution, nominal.combination)
    for dial in dials:
        if remark := dial.refusal(setting):
            return Outcome(remark=remark)

    def matrix(points: Array | None) -> Array:
        total, shifts = nominal.covariance.at(points), nominal.covariance.shifts(points)
        for dial in dials:
            u = shifts[:, dial.k]
            total += dial.change(setting, points) * u * u[:, None]
        return total

    outcome = nominal.adjusted(matrix)
    if outcome.solution and any(dial.spoils(setting) for dial in dials):
        return outcome.remarking("the total covariance is valid, but not the source's own")
    return outcome
