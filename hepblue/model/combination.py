"""A combination, and the variations that can be derived from it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hepblue.errors import InputError, one_of
from hepblue.model import derive, labelled, selection, subsets
from hepblue.model.layout import Layout
from hepblue.model.parts import (
    FIT_STATISTICS,
    SCALINGS,
    Array,
    Correlation,
    Derived,
    Indices,
    Measurement,
    Observable,
    Scaling,
    Source,
    SourceCorrelation,
    Subcombination,
    Variation,
    frozen,
)
from hepblue.model.predictor import Predictor
from hepblue.model.validate import validate

CorrelationLike = ArrayLike | Mapping[str, Any] | Correlation
UNCATEGORISED = "uncategorised"

_predictor = lru_cache(maxsize=2)(Predictor)  # a scan changes only the sources, many times over


@dataclass(frozen=True, eq=False, repr=False)
class Combination:
    """Measurements with their sources of uncertainty: valid, immutable and ready to combine.

    Make one with `hepblue.load`, `hepblue.from_dict` or `hepblue.from_arrays`.
    """

    measurements: tuple[Measurement, ...]
    sources: tuple[Source, ...]
    observables: tuple[Observable, ...]
    title: str = ""
    unit: str = ""
    reference: str = ""
    variations: tuple[Variation, ...] = ()
    warnings: tuple[str, ...] = ()
    files: tuple[Path, ...] = ()
    constraints: tuple[str, ...] = ()
    derived: tuple[Derived, ...] = ()
    source_correlations: tuple[SourceCorrelation, ...] = ()
    subcombinations: tuple[Subcombination, ...] = ()
    # One input among several may leave to them what a whole needs. It cannot be combined.
    open: bool = False
    # The input as it was typed. As no argument, it cannot outlive a change.
    typed: Mapping[str, Any] | None = field(default=None, init=False)

    def __post_init__(self) -> None:
        validate(self)

    def __repr__(self) -> str:
        return (
            f"<Combination {self.title!r}: {len(self.layout.measured)} measurements, "
            f"{len(self.sources)} sources, {len(self.observables)} observables>"
        )

    def __str__(self) -> str:
        from hepblue.views import blocks, combination

        return blocks.as_text(combination.described(self))

    def _repr_html_(self) -> str:
        from hepblue.views import blocks, combination

        return blocks.as_html(combination.described(self))

    @cached_property
    def layout(self) -> Layout:
        return Layout(self.measurements, self.observables, bool(self.constraints))

    @cached_property
    def predictor(self) -> Predictor:
        return _predictor(self.measurements, self.observables, self.constraints, self.derived)

    @property
    def values(self) -> Array:
        """The measured values."""
        return self.layout.values

    @cached_property
    def shifts(self) -> Array:
        """The quoted shifts: a row per measurement, a column per source."""
        shape = len(self.sources), len(self.measurements)
        return frozen([source.shifts for source in self.sources]).reshape(shape).T

    @property
    def categories(self) -> dict[str, list[int]]:
        """The indices of each category's sources. Empty if no source has a category."""
        members: dict[str, list[int]] = {}
        if any(source.category for source in self.sources):
            stated = (s.category for s in self.sources if s.statistical and s.category)
            default = {FIT_STATISTICS: next(stated, "statistics")} if self.layout.fits else {}
            for k, source in enumerate(self.sources):
                category = source.category or default.get(source.name, UNCATEGORISED)
                members.setdefault(category, []).append(k)
        return members

    def source(self, name: str) -> Source:
        """The source that has this `name`."""
        sources = {source.name: source for source in self.sources}
        return sources[one_of("source", name, sources)]

    def select(self, word: str) -> Indices:
        """The rows that a `word` names: a measurement, observable, experiment, tag or pattern."""
        if not isinstance(word, str):
            raise InputError(f"a measurement is named by text, and {word!r} is none")
        if rows := selection.selected(self.measurements, word):
            return np.array(rows, np.intp)
        raise InputError(selection.selects_nothing(self.measurements, word))

    def without(self, *names: str | Iterable[str]) -> Combination:
        """A copy without some measurements.

        Args:
            names: Measurements, observables or bins, experiments, tags such as "energy=7 TeV",
                or patterns with `*`; one by one or in lists.
        """
        return subsets.without(self, _flat(names))

    def without_source(self, *names: str | Iterable[str]) -> Combination:
        """A copy without some sources. A fit's nuisance is then fixed at its prior's mean.

        Args:
            names: The sources, one by one or in lists.
        """
        dropped = {self.source(name).name for name in _flat(names)}
        links = self.source_correlations
        return replace(
            self,
            sources=tuple(source for source in self.sources if source.name not in dropped),
            variations=tuple(v for v in self.variations if dropped.isdisjoint(v.sources)),
            source_correlations=tuple(c for c in links if dropped.isdisjoint((c.first, c.second))),
        )

    def subcombination(self, name: str) -> Combination:
        """The input's sub-combination that has this `name`, as a combination of its own."""
        parts = {part.name: part for part in self.subcombinations}
        return subsets.subcombination(self, parts[one_of("sub-combination", name, parts)])

    def with_correlation(self, source: str, correlation: CorrelationLike) -> Combination:
        """A copy in which a source has another correlation between measurements.

        Args:
            source: The name of the source. If it is correlated only at the `same` tag, it stays so.
            correlation: Any form of format 1, or a function of the two values. `{"between": 0.5}`
                changes only the correlation between experiments, and `{"within": 1}` the rest.
                A DataFrame is aligned by the names of the measurements.
        """
        path = ("sources", source, "correlation")
        given = labelled.aligned(correlation, [tuple(self.layout.groups)], path)
        rho = derive.as_correlation(given, source)
        return self._with(source, correlation=derive.changed(self.source(source), rho, self.layout))

    def with_scaling(self, source: str, scaling: Scaling) -> Combination:
        """A copy in which every shift of a source follows this scaling, from its quoted size.

        Args:
            source: The name of the source.
            scaling: "constant", "relative" or "poisson".
        """
        one_of("scaling", scaling, SCALINGS)
        implied = self.source(source).implied - {"scaling"}
        return self._with(source, scaling=scaling, rules=(), implied=implied)

    def with_factor(self, source: str, factor: float) -> Combination:
        """A copy in which every shift of the `source` is multiplied by the `factor`."""
        if not hasattr(factor, "__float__") or np.ndim(factor):
            raise InputError(f"the factor must be a number, and no {type(factor).__name__}")
        return self._with(source, **derive.multiplied(self.source(source), factor))

    def with_variation(self, name: str) -> Combination:
        """A copy with the changes of the input's variation that has this `name`."""
        variations = {variation.name: variation for variation in self.variations}
        variation = variations[one_of("variation", name, variations)]
        varied = replace(self, variations=(), subcombinations=())
        for source, correlation in variation.correlations:
            varied = varied.with_correlation(source, correlation)
        for source, scaling in variation.scalings:
            varied = varied.with_scaling(source, scaling)
        for source, factor in variation.factors:
            varied = varied.with_factor(source, factor)
        return varied.without(*variation.without).without_source(*variation.without_sources)

    def _with(self, name: str, /, **changes: Any) -> Combination:
        old = self.source(name)
        new = replace(old, **changes)
        return replace(self, sources=tuple(new if s is old else s for s in self.sources))


def _flat(names: Iterable[Any]) -> list[str]:
    lists = (n if isinstance(n, Iterable) and not isinstance(n, str) else [n] for n in names)
    words = [word for found in lists for word in found]
    for word in words:
        if not isinstance(word, str):
            raise InputError(f"{word!r} is no name. Pass names as text, such as 'ATLAS'.")
    return words
