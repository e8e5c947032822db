"""One input of a steering file: an open combination, and where it came from."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from hepblue.errors import KeyPath
from hepblue.format1.document import Document
from hepblue.model import Combination, Measurement, Observable, Source
from hepblue.model.observables import arranged
from hepblue.model.parts import FIT_STATISTICS

Data = dict[str, Any]


@dataclass(frozen=True)
class Input:
    """`at` is the key of its entry in the steering file, and `origin` names it in messages.

    `typed` and `mapped` lead from a measurement and a source back to the name in the file.
    `sums` has the members of each source that `merge` asks for, and `positive` is that key.
    `unsigned` are the sums whose members differed in sign, and `spelt` the new names typed in full.
    """

    model: Combination
    document: Document
    origin: str
    at: KeyPath
    typed: Mapping[str, str] = field(default_factory=dict)
    mapped: Mapping[str, str] = field(default_factory=dict)
    sums: Mapping[str, list[str]] = field(default_factory=dict)
    positive: frozenset[str] = frozenset()
    unsigned: frozenset[str] = frozenset()
    spelt: frozenset[str] = frozenset()

    @property
    def sources(self) -> dict[str, Source]:
        """Those that a rule can name: all but the statistical part of a fit."""
        return {s.name: s for s in self.model.sources if s.name != FIT_STATISTICS}

    @cached_property
    def quantities(self) -> dict[str, Observable]:
        """Its observables, with one bin for each spectrum."""
        return {o.spectrum or o.name: o for o in self.model.observables}

    @cached_property
    def direct(self) -> set[str]:
        """The quantities that it measures without an expression."""
        return {m.quantity for m in self.model.measurements if not m.measures and not m.nuisance}

    @cached_property
    def nuisances(self) -> set[str]:
        return {m.nuisance for m in self.model.measurements if m.nuisance}

    def users(self, source: Source) -> list[str]:
        """The measurements that a source shifts; a spectrum or a fit counts as one."""
        layout = self.model.layout
        return [layout.groups[g] for g in np.unique(layout.group[source.support])]

    def changed(self, **fields: Any) -> "Input":
        with self.document.located():
            return replace(self, model=replace(self.model, **fields))

    def with_sources(self, sources: Iterable[Source], **fields: Any) -> "Input":
        fitted = [source for source in self.model.sources if source.name == FIT_STATISTICS]
        return self.changed(sources=(*fitted, *sources), **fields)

    def with_rows(
        self, rows: list[Measurement], described: Iterable[Observable], **fields: Any
    ) -> "Input":
        with self.document.located():
            measurements, observables = arranged(rows, described, self.model.constraints)
        return self.changed(measurements=measurements, observables=observables, **fields)

    def warned(self, warnings: Iterable[str]) -> "Input":
        new = tuple(warnings)
        return self.changed(warnings=self.model.warnings + new) if new else self
