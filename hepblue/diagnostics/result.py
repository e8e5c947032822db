"""The one shape in which every study reports: tables of named rows, and curves."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import numpy as np

from hepblue._version import __version__
from hepblue.diagnostics.quantities import QUANTITIES
from hepblue.errors import InputError, one_of, unknown
from hepblue.model.parts import Array, frozen
from hepblue.result import Result, jsonable

FORMAT = 1
OBSERVABLE = "observable"


@dataclass(frozen=True, eq=False)
class Findings:
    """One table. `labels` name its rows, and `columns` hold its numbers.

    A column has a number for each row, or one for each row and name in `axis`: the observables,
    and then the derived quantities. Rows that each belong to one of them name it in the label
    'observable'. What is undefined or blinded is NaN.
    """

    labels: Mapping[str, tuple[str, ...]]
    columns: Mapping[str, Array]
    remarks: tuple[str, ...] = ()
    axis: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        columns = {key: frozen(numbers) for key, numbers in self.columns.items()}
        object.__setattr__(self, "columns", MappingProxyType(columns))
        object.__setattr__(self, "labels", MappingProxyType(dict(self.labels)))
        object.__setattr__(self, "remarks", self.remarks or ("",) * len(self))

    def __reduce__(self) -> tuple[Any, ...]:
        return Findings, (dict(self.labels), dict(self.columns), self.remarks, self.axis)

    def __len__(self) -> int:
        return len(next(iter(self.labels.values())))

    def __getitem__(self, quantity: str) -> Array:
        return self.columns[one_of("quantity", quantity, self.columns)]

    @property
    def names(self) -> tuple[str, ...]:
        """Each row's labels as one text, without its observable if there are others."""
        labels = [words for key, words in self.labels.items() if key != OBSERVABLE]
        return tuple(map(" / ".join, zip(*(labels or self.labels.values()), strict=True)))

    def to_pandas(self) -> Any:
        """A pandas DataFrame with the labels as its index, and a row for each observable."""
        from hepblue.views.frames import pandas

        long = self._long()
        columns = {**long.labels, **long.columns, "remark": [*map(str, long.remarks)]}
        frame = pandas().DataFrame(columns)
        index = [*(long.labels if len(self.axis) > 1 else self.labels)]
        return frame.set_index(index).drop(columns=OBSERVABLE, errors="ignore")

    def _rows(self, rows: list[int]) -> Findings:
        return Findings(
            {key: tuple(words[row] for row in rows) for key, words in self.labels.items()},
            {key: numbers[rows] for key, numbers in self.columns.items()},
            tuple(self.remarks[row] for row in rows),
            self.axis,
        )

    def _long(self, only: str | None = None) -> Findings:
        """The same with one number in each cell: a row for each row and observable, or `only`."""
        table = self
        if any(numbers.ndim == 2 for numbers in self.columns.values()):
            count = len(self.axis)
            repeated = self._rows(np.arange(len(self)).repeat(count).tolist())
            table = Findings(
                {**repeated.labels, OBSERVABLE: self.axis * len(self)},
                {k: c.ravel() if c.ndim == 2 else repeated[k] for k, c in self.columns.items()},
                repeated.remarks,
                self.axis,
            )
        if only is None or OBSERVABLE not in table.labels:
            return table
        return table._rows([i for i, name in enumerate(table.labels[OBSERVABLE]) if name == only])

    def _records(self, observables: int) -> list[dict[str, Any]]:
        """The names in `axis` beyond the number of `observables` are derived."""
        records = []
        for row, remark in enumerate(self.remarks):
            record: dict[str, Any] = {key: words[row] for key, words in self.labels.items()}
            nested: dict[str, dict[str, float]] = {}
            for key, numbers in self.columns.items():
                if numbers.ndim == 2:
                    for name, number in zip(self.axis, numbers[row].tolist(), strict=True):
                        nested.setdefault(name, {})[key] = number
                else:
                    whole = QUANTITIES[key].form == "whole" and np.isfinite(numbers[row])
                    record[key] = int(numbers[row]) if whole else numbers[row]
            for a, (name, found) in enumerate(nested.items()):
                record.setdefault("observables" if a < observables else "derived", {})[name] = found
            records.append(record | {"remark": str(remark) or None})
        return records


@dataclass(frozen=True, eq=False)
class Curve:
    """A profile of the likelihood or a histogram of toys: y at evenly spaced x."""

    name: str
    observable: str
    x: Array
    y: Array


def _envelope(kind: str, nominal: Result) -> dict[str, Any]:
    combination, found, count = nominal.combination, nominal.quantities, len(nominal.values)
    rows = zip(found.observables, found.values, found.uncertainties, strict=True)
    estimates = [(o.name, {"value": t, "uncertainty": u}) for o, t, u in rows]
    return {
        "kind": kind,
        "format": FORMAT,
        "version": __version__,
        "title": combination.title,
        "units": {o.name: o.unit for o in found.observables},
        "method": nominal.method,
        "blind": nominal.blind,
        "nominal": {
            "chi2": nominal.chi2,
            "ndf": nominal.ndf,
            "observables": dict(estimates[:count]),
            **({"derived": dict(estimates[count:])} if combination.derived else {}),
        },
        "warnings": nominal.warnings,
    }


class _Shown:
    def __str__(self) -> str:
        from hepblue.diagnostics import report
        from hepblue.views import blocks

        return blocks.as_text(report.report(self))  # type: ignore[arg-type]

    def _repr_html_(self) -> str:
        from hepblue.diagnostics import report
        from hepblue.views import blocks

        return blocks.as_html(report.report(self))  # type: ignore[arg-type]


@dataclass(frozen=True, eq=False, repr=False)
class Study(_Shown):
    """What each study returns. `study["weight"]` is a column of its first table.

    `nominal` is the combination that the changes refer to.
    """

    name: str
    title: str
    nominal: Result
    tables: Mapping[str, Findings]
    notes: tuple[str, ...] = ()
    curves: tuple[Curve, ...] = ()

    @property
    def table(self) -> Findings:
        """The first and main table."""
        return next(iter(self.tables.values()))

    def __getitem__(self, quantity: str) -> Array:
        return self.table[quantity]

    def to_pandas(self, table: str | None = None) -> Any:
        """The main table as a pandas DataFrame, or the one of `tables` that `table` names."""
        found = self.table if table is None else self.tables[one_of("table", table, self.tables)]
        return found.to_pandas()

    def _body(self) -> dict[str, Any]:
        count = len(self.nominal.values)
        return {
            "tables": {key: table._records(count) for key, table in self.tables.items()},
            "curves": [vars(curve) for curve in self.curves],
            "notes": [*map(str, self.notes)],
        }

    def to_dict(self) -> dict[str, Any]:
        """What `hepblue diagnose --json` prints for it, or `hepblue scan --json` for a scan."""
        if self.name != "scan":
            return Diagnosis(self.nominal, {self.name: self}, {}).to_dict()
        tables = self._body()["tables"]
        scans: dict[str, list[dict[str, Any]]] = {}
        for point in tables["points"]:
            del point["setting"]
            scans.setdefault(point.pop("source"), []).append({"correlation": None} | point)
        body = {"scans": scans, "ranking": tables["ranking"], "notes": [*map(str, self.notes)]}
        data: dict[str, Any] = jsonable(_envelope("scan", self.nominal) | body)
        return data

    def __repr__(self) -> str:
        sizes = (f"{key} ({len(table)} rows)" for key, table in self.tables.items())
        return f"<Study {self.name}: {', '.join(sizes)}>"


class _NotMadeError(InputError, KeyError):
    """A KeyError too, as a mapping owes it."""

    __str__ = Exception.__str__


@dataclass(frozen=True, eq=False, repr=False)
class Diagnosis(_Shown, Mapping[str, Study]):
    """Studies by name. `skipped` says why each of the others was not made."""

    nominal: Result
    _studies: Mapping[str, Study]
    skipped: Mapping[str, str]

    def __getitem__(self, name: str) -> Study:
        if name not in self._studies:
            reason = self.skipped.get(name)
            cause = unknown("study", str(name), self)
            raise _NotMadeError(f"'{name}' was not made: {reason}" if reason else cause)
        return self._studies[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._studies)

    def __len__(self) -> int:
        return len(self._studies)

    def to_dict(self) -> dict[str, Any]:
        """What `hepblue diagnose --json` prints."""
        studies = {name: study._body() for name, study in self.items()}
        body = {"studies": studies, "skipped": dict(self.skipped)}
        data: dict[str, Any] = jsonable(_envelope("diagnostics", self.nominal) | body)
        return data

    def __repr__(self) -> str:
        return f"<Diagnosis: {', '.join(self)}>"
