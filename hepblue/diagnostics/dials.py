"""What a scan turns: the correlation of one source between measurements, or of two sources."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Literal

import numpy as np
from scipy.linalg import block_diag, lapack

from hepblue.diagnostics.changes import Changed, Term
from hepblue.diagnostics.nominal import Nominal, Outcome
from hepblue.model import Combination
from hepblue.model.layout import Layout
from hepblue.model.links import link_matrix
from hepblue.model.parts import FIT_STATISTICS, Array, Source, SourceCorrelation
from hepblue.model.validate import ROUNDING

Mode = Literal["value", "factor", "range"]
"""What a setting is: the correlation of each pair, a factor on the quoted ones, or the value of
the largest quoted one, with which the others keep their ratio."""

_INDEFINITE = 1e-5


def pairs_of(layout: Layout, which: str) -> np.ndarray:
    """The pairs of different measurements: 'all', those 'between' experiments, or 'within' one."""
    pairs: np.ndarray = layout.group[:, None] != layout.group
    if which != "all":
        pairs &= (layout.experiment[:, None] != layout.experiment) == (which == "between")
    return pairs


def link_name(link: SourceCorrelation) -> str:
    return f"{link.first} / {link.second}"


def _valid(correlation: Array) -> bool:
    matrix = correlation.copy()
    matrix.flat[:: len(matrix) + 1] = 1 + _INDEFINITE
    return not lapack.dpotrf(matrix.T, lower=1, clean=0, overwrite_a=1)[1]


class Dial:
    """`quoted` has the distinct correlations that it turns, and is empty if it turns none."""

    mode: Mode
    quoted: Array
    sources: tuple[int, ...]

    def columns(self, shifts: Array) -> Array:
        """With `core`, the term that a setting adds to the covariance."""
        raise NotImplementedError

    def core(self, setting: float, points: Array | None) -> Array:
        raise NotImplementedError

    def refusal(self, setting: float) -> str:
        """Why the setting cannot be made, if so."""
        beyond = self.mode == "factor" and (np.abs(setting * self.quoted) > 1 + ROUNDING).any()
        return "a correlation is outside [-1, 1]" * bool(beyond)


class SourceDial(Dial):
    """Source k, for some pairs of measurements.

    One shift of all the rows of each measurement has a correlation of few numbers, and is held so.
    """

    def __init__(self, nominal: Nominal, k: int, pairs: str, mode: Mode = "value") -> None:
        self.sources, self._source = (k,), nominal.combination.sources[k]
        layout, source, rho = nominal.layout, self._source, self._source.correlation
        self._members, shifted = None, source.support
        if len(layout.groups) < len(shifted) and not callable(rho) and layout.moves_as_one(source):
            self._members = layout.group[:, None] == np.arange(len(layout.groups))
            layout, shifted = layout.of_groups, shifted @ self._members
        self._layout, self.shifted = layout, shifted
        if mode == "range" and not isinstance(rho, float):
            several = len(layout.experiments) > 1 or hasattr(rho, "between")
            pairs = "between" if several else pairs
        self._pairs = pairs_of(layout, pairs) & shifted & shifted[:, None]
        self._pairs &= source.name != FIT_STATISTICS
        if source.same:
            self._pairs &= layout.between(replace(source, correlation=1.0)) != 0
        self.quoted = np.unique(layout.between(source)[self._pairs])
        self._largest: float = max(self.quoted[::-1].tolist(), key=abs, default=0.0)
        self.mode = "value" if mode == "range" and not self._largest else mode
        if self.mode == "range":
            self.quoted = self.quoted[self.quoted != 0]

    def correlation(self, points: Array | None = None) -> Array:
        """The quoted matrix that `core` changes."""
        if callable(self._source.correlation):
            return self._layout.correlation(self._source, points)
        return self._matrix

    @cached_property
    def _matrix(self) -> Array:
        spelt = self._layout.correlation if self._members is None else self._layout.between
        return spelt(self._source)

    @cached_property
    def _across(self) -> Array:
        """A correlation between spectra multiplies the one between their bins."""
        across = self._layout.across(self._source) if self._members is None else 1.0
        return np.where(self._pairs, across, 0.0)

    def columns(self, shifts: Array) -> Array:
        u = shifts[:, self.sources[0]]
        return u if self._members is None else u[:, None] * self._members

    def core(self, setting: float, points: Array | None) -> Array:
        rho: Array = self.correlation(points) * self._pairs
        if self.mode == "value":
            return setting * self._across - rho if setting else -rho
        return (setting / (self._largest if self.mode == "range" else 1) - 1) * rho

    def refusal(self, setting: float) -> str:
        if self.mode == "value" and setting and np.isnan(self._across).any():
            return "needs a bin_correlation under 'sources'"
        return super().refusal(setting)

    @cached_property
    def _sound(self) -> bool:
        return _valid(self.correlation() * self.shifted * self.shifted[:, None])

    def spoils(self, change: Array) -> bool:
        """Whether a `core` makes a valid correlation matrix indefinite."""
        varied = (self.correlation() + change) * self.shifted * self.shifted[:, None]
        return not _valid(varied) and self._sound


class LinkDial(Dial):
    """One entry of `source_correlations`. It is 'between' experiments if no one has both."""

    def __init__(self, nominal: Nominal, link: SourceCorrelation, pairs: str, mode: Mode) -> None:
        sources, experiment = nominal.combination.sources, nominal.layout.experiment
        names = [source.name for source in sources]
        self.sources, self.mode = (names.index(link.first), names.index(link.second)), mode
        first, second = (set(experiment[sources[k].support].tolist()) for k in self.sources)
        wanted = {"all": True, "between": not first & second, "within": len(first | second) == 1}
        self.quoted = np.full(int(bool(wanted[pairs] and first and second)), link.correlation)

    def columns(self, shifts: Array) -> Array:
        return shifts[:, self.sources]

    def core(self, setting: float, points: Array | None) -> Array:
        change = setting * (self.quoted[0] if self.mode == "factor" else 1) - self.quoted[0]
        core: Array = change * (1 - np.eye(2))
        return core


class Dials:
    """All that can be turned in a combination, by name: its sources, then its pairs of sources."""

    def __init__(self, nominal: Nominal) -> None:
        self._nominal, combination = nominal, nominal.combination
        self._place = {source.name: k for k, source in enumerate(combination.sources)}
        self.parts: dict[str, Source | SourceCorrelation] = {s.name: s for s in combination.sources}
        for link in combination.source_correlations:
            self.parts.setdefault(link_name(link), link)

    def made(self, names: Iterable[str], pairs: str, mode: Mode) -> list[Dial]:
        """Those that turn something."""
        dials = (
            SourceDial(self._nominal, self._place[name], pairs, mode)
            if isinstance(part := self.parts[name], Source)
            else LinkDial(self._nominal, part, pairs, mode)
            for name in names
        )
        return [dial for dial in dials if dial.quoted.size]

    def turned(self, dials: Sequence[Dial], settings: Iterable[float]) -> Iterator[Outcome]:
        """The outcome with all these dials at each setting."""
        return (self._turned(dials, setting) for setting in settings)

    def _turned(self, dials: Sequence[Dial], setting: float) -> Outcome:
        nominal = self._nominal
        for dial in dials:
            if remark := dial.refusal(setting):
                return Outcome(remark=remark)
        cores = [dial.core(setting, None) for dial in dials]
        varying = any(callable(source.correlation) for source in nominal.combination.sources)
        if not varying and not any(core.any() for core in cores):
            return nominal.unchanged
        terms = [
            Term(dial.columns, partial(dial.core, setting) if varying else partial(_kept, core))
            for dial, core in zip(dials, cores, strict=True)
        ]
        outcome = nominal.changed(Changed(nominal.covariance, terms))
        if outcome.solved and self._spoils(dials, cores):
            return outcome.remarking("the total covariance is valid, but not the source's own")
        return outcome

    @cached_property
    def _prior(self) -> tuple[Array, np.ndarray, np.ndarray]:
        return _prior(self._nominal.combination)

    def _spoils(self, dials: Sequence[Dial], cores: Sequence[Array]) -> bool:
        (prior, owners, groups), changed = self._prior, None
        for dial, core in zip(dials, cores, strict=True):
            first, second = (np.flatnonzero(owners == dial.sources[end]) for end in (0, -1))
            if not len(first):
                if isinstance(dial, SourceDial) and dial.spoils(core):
                    return True
                continue
            changed = prior.copy() if changed is None else changed
            if isinstance(dial, SourceDial):
                changed[np.ix_(first, first)] += core[np.ix_(groups[first], groups[first])]
            else:
                changed[np.ix_(first, second)] += core[0, 1]
                changed[np.ix_(second, first)] += core[0, 1]
        return changed is not None and not _valid(changed)


def _kept(core: Array, _: Array | None) -> Array:
    return core


def _prior(combination: Combination) -> tuple[Array, np.ndarray, np.ndarray]:
    """The correlation of each measurement's copy of each linked source, and whose these are."""
    layout, sources = combination.layout, combination.sources
    linked, links = link_matrix(sources, combination.source_correlations)
    users = [np.unique(layout.group[sources[k].support]) for k in linked]
    blocks = [
        layout.of_groups.between(sources[k])[np.ix_(own, own)]
        for k, own in zip(linked, users, strict=True)
    ]
    owner = np.repeat(np.arange(len(linked)), [len(own) for own in users])
    prior = links[np.ix_(owner, owner)] + block_diag(np.zeros((0, 0)), *blocks)
    return prior, linked[owner], np.concatenate([np.zeros(0, int), *users])
