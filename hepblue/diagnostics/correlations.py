"""Scans of the correlations between measurements."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from hepblue.diagnostics.nominal import Nominal, NotApplicableError, Outcome, chosen
from hepblue.diagnostics.result import Findings, Study
from hepblue.errors import InputError, KeyedError, listing, unknown
from hepblue.model import Combination
from hepblue.model.parts import Array
from hepblue.model.validate import ROUNDING
from hepblue.result import Method

Pairs = Literal["all", "between", "within"]
PAIRS = {
    "all": "every pair of measurements",
    "between": "pairs from different experiments",
    "within": "pairs from the same experiment",
}
VALUES = (0.0, 0.25, 0.5, 0.75, 1.0)
NOT_SHARED = "shifts no such pair"


class _Varied:
    """One source, with the pairs whose correlation is scanned."""

    def __init__(self, nominal: Nominal, k: int, pairs: np.ndarray) -> None:
        self.k, self.source, self._layout = k, nominal.combination.sources[k], nominal.layout
        self._shared = np.outer(self.source.support, self.source.support)
        self.pairs = pairs & self._shared
        self._quoted = self._layout.correlation(self.source)
        # A correlation between spectra multiplies the one between their bins.
        self._across = self._layout.correlation(replace(self.source, correlation=1.0))
        self.between = self._layout.between(self.source)[self.pairs]

    def change(self, setting: float, scaled: bool, points: Array | None) -> Array:
        """What the setting adds to the correlation matrix."""
        rho = self._quoted
        if callable(self.source.correlation):
            rho = self._layout.correlation(self.source, points)
        change: Array = (setting * (rho if scaled else self._across) - rho) * self.pairs
        return change

    def indefinite(self, setting: float, scaled: bool) -> bool:
        """Whether the setting spoils a valid correlation matrix."""
        varied = self._quoted + self.change(setting, scaled, None)
        before, after = np.linalg.eigvalsh(np.array([self._quoted, varied]) * self._shared)[:, 0]
        return bool(after < -1e-5 <= before)

    def lacks_bin_correlation(self) -> bool:
        bins = self._layout.bin
        needed = self.pairs & (bins[:, None] != bins) & (bins >= 0) & (bins[:, None] >= 0)
        return self.source.bin_correlation is None and bool(needed.any())


def _point(nominal: Nominal, varied: list[_Varied], setting: float, scaled: bool) -> Outcome:
    if not varied:
        return Outcome(nominal.solution, nominal.combination)
    if scaled and any(np.abs(setting * one.between).max() > 1 + ROUNDING for one in varied):
        return Outcome(remark="a correlation is outside [-1, 1]")
    if setting and not scaled and any(one.lacks_bin_correlation() for one in varied):
        return Outcome(remark="needs a bin_correlation under 'sources'")

    def matrix(points: Array | None) -> Array:
        total, shifts = nominal.covariance.at(points), nominal.covariance.shifts(points)
        for one in varied:
            u = shifts[:, one.k]
            total += one.change(setting, scaled, points) * u * u[:, None]
        return total

    outcome = nominal.adjusted(matrix)
    if outcome.solution and any(one.indefinite(setting, scaled) for one in varied):
        return outcome.remarking("the total covariance is valid, but not the source's own")
    return outcome


def _names(given: str | Iterable[str]) -> list[str]:
    return [given] if isinstance(given, str) else list(dict.fromkeys(given))


def _selection(
    combination: Combination, sources: list[str], categories: list[str], together: bool
) -> dict[str, list[int]]:
    """The sources that each scan varies, by its name."""
    place = {source.name: k for k, source in enumerate(combination.sources)}
    if not sources and not categories:
        if together:
            return {"together": [k for k, s in enumerate(combination.sources) if not s.statistical]}
        sources = list(place)
    scans = {name: [place[combination.source(name).name]] for name in sources}
    for name in categories:
        if name not in combination.categories:
            raise InputError(unknown("category", name, combination.categories))
        scans[f"{name} (category)" if name in scans else name] = combination.categories[name]
    return {"together": sorted(set().union(*scans.values()))} if together else scans


def _settings(values: Iterable[float] | None, factors: Iterable[float] | None) -> list[float]:
    if values is not None and factors is not None:
        raise InputError("give values or factors, not both.")
    key, given = ("values", values) if factors is None else ("factors", factors)
    try:
        settings = list(dict.fromkeys(float(x) + 0.0 for x in (VALUES if given is None else given)))
    except (TypeError, ValueError):
        settings = []
    if not settings or not np.isfinite(settings).all():
        raise KeyedError((key,), "must be a list of numbers, such as 0, 0.5, 1")
    if factors is None and (wrong := [x for x in settings if abs(x) > 1]):
        raise InputError(f"{key}: the correlation {wrong[0]:g} is outside [-1, 1].")
    return settings


def _largest(changes: Array) -> Array:
    """The change of largest size in each row, with its sign, or NaN."""
    sizes = np.nan_to_num(np.abs(changes), nan=-1.0)
    largest: Array = changes[np.arange(len(changes)), sizes.argmax(axis=1)]
    return largest


def scan(
    combination: Combination,
    *,
    sources: str | Sequence[str] = (),
    categories: str | Sequence[str] = (),
    values: Iterable[float] | None = None,
    factors: Iterable[float] | None = None,
    pairs: Pairs = "all",
    together: bool = False,
    method: Method = "iterative",
    blind: bool = False,
) -> Study:
    """The result as correlations are set to `values`, or multiplied by `factors`.

    Each of `sources` is scanned alone, and the sources of each of `categories` as one; without
    either, every source in turn. `together` makes one scan of them all, by default of all that
    are not statistical. `pairs` limits it to pairs between experiments, or within one.
    The tables are 'points' and 'ranking', both with the largest effect first.
    """
    settings, scaled = _settings(values, factors), factors is not None
    scans = _selection(combination, _names(sources), _names(categories), together)
    nominal, experiment = Nominal(combination, method, blind), combination.layout.experiment
    nominal.need_two()
    mask = nominal.apart
    if chosen("choice of pairs", pairs, list(PAIRS)) != "all":
        mask = mask & ((experiment[:, None] == experiment) == (pairs == "within"))
    if not mask.any():
        raise NotApplicableError(f"there are no {PAIRS[pairs]}. Check each 'experiment'.")
    quoted, remarks = [], []

    def outcomes() -> Iterator[Outcome]:
        for members in scans.values():
            varied = [one for k in members if (one := _Varied(nominal, k, mask)).pairs.any()]
            found = {rho for one in varied for rho in np.unique(one.between).tolist()}
            remarks.append("" if varied else NOT_SHARED)
            quoted.append(found.pop() if len(found) == 1 else np.nan)
            yield from (_point(nominal, varied, setting, scaled) for setting in settings)

    labels = {
        "source": [name for name in scans for _ in settings],
        "setting": [f"{setting:.10g}" for setting in settings] * len(scans),
    }
    points = nominal.estimates(labels, outcomes())
    column = {"factor" if scaled else "correlation": np.tile(settings, len(scans))}
    points = replace(points, columns=column | dict(points.columns))
    effects = {
        f"{key}_effect": _largest(
            (points[f"{key}_change"] / nominal.blue.uncertainties).reshape(len(scans), -1)
        )
        for key in ("value", "uncertainty")
    }
    ranking = Findings(
        {"source": tuple(scans)}, {"correlation": np.array(quoted), **effects}, tuple(remarks)
    )
    sizes = np.hypot(*np.nan_to_num(list(effects.values()))).round(9)
    order = sorted(range(len(scans)), key=lambda s: (bool(remarks[s]), -sizes[s]))
    rows = [s * len(settings) + p for s in order for p in range(len(settings))]
    how = "multiplied by a factor" if scaled else "set to a value"
    several = [
        f"'{name}' varies {listing((combination.sources[k].name for k in members), 20)} at once."
        for name, members in scans.items()
        if len(members) > 1
    ]
    return nominal.study(
        "scan",
        "Scan of the correlations",
        {"points": points._rows(rows), "ranking": ranking._rows(order)},
        f"The correlation of {PAIRS[pairs]} is {how}.",
        *several,
    )
