"""Turn the entries under `uncertainties` into sources."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hepblue.errors import KeyedError, KeyPath, unknown
from hepblue.format1.notation import absolute
from hepblue.model import sides
from hepblue.model.binning import completed
from hepblue.model.derive import as_correlation, spelt_out
from hepblue.model.layout import Layout
from hepblue.model.parts import Array, Correlation, Rule, Scaling, Source, frozen, is_statistical
from hepblue.model.validate import check_square

_ROUNDED = 0.01
"""How far the correlations of a printed covariance matrix may exceed one, or miss symmetry."""


@dataclass(frozen=True)
class Listed:
    """A measurement as the input lists it.

    It has `slots` values, of which those at the positions `present` are not missing. These become
    the measurements of the model from index `start` on. `bins` is empty if it is not binned.
    A fit's parameters of interest count as its bins, and are followed by its `pulls`.
    `weights` are those under which the values of a normalised one add up to one.
    """

    name: str
    start: int
    values: Sequence[float]
    present: Sequence[int]
    bins: Sequence[str]
    section: str = "measurements"
    pulls: int = 0
    weights: Array | None = None

    def matrix(self, rows: Any, path: KeyPath, sizes: Array | None = None) -> Array:
        """A covariance, or a correlation of these sizes. A normalised one may lack its last bin."""
        if self.weights is None or len(rows) != len(self.bins) - 1:
            return as_matrix(rows, self.bins, path)
        matrix = as_matrix(rows, self.bins[:-1], path)
        if sizes is None:
            return completed(matrix, self.weights)
        signs = np.where(sizes < 0, -1, 1)
        whole = completed(matrix * np.outer(sizes[:-1], sizes[:-1]), self.weights)
        correlation: Array = split_covariance(whole, self.bins, path)[1] * np.outer(signs, signs)
        return correlation


def as_matrix(rows: Any, names: Sequence[str], path: KeyPath) -> Array:
    """Rows of equal length as an array."""
    for i, row in enumerate(rows):
        if len(row) != len(rows[0]):
            cause = f"this row has {len(row)} entries, but the first has {len(rows[0])}"
            raise KeyedError(
                (*path, i), f"{cause}. The matrix must be {len(names)} x {len(names)}."
            )
    matrix = frozen(rows)
    check_square(matrix, names, path)
    return matrix


def read_correlation(given: Any, source: str, layout: Layout) -> Correlation:
    """A correlation between these measurements, in the model's form."""
    if isinstance(given, list):
        return as_matrix(given, layout.groups, ("sources", source, "correlation"))
    return spelt_out(as_correlation(given, source), source, layout)


def split_covariance(matrix: Array, names: Sequence[str], path: KeyPath) -> tuple[Array, Array]:
    """A covariance matrix as shifts and a correlation matrix."""
    for i in np.flatnonzero(matrix.diagonal() < 0).tolist():
        raise KeyedError((*path, i, i), f"the variance of {names[i]} is negative")
    sizes = np.sqrt(matrix.diagonal())
    bound = np.outer(sizes, sizes)
    for i, j in np.argwhere(np.abs(matrix - matrix.T) > 1e-6 * bound).tolist():
        raise KeyedError(
            (*path, i, j),
            f"the matrix is not symmetric: ({names[i]}, {names[j]}) is {matrix[i, j]:.10g}, but "
            f"({names[j]}, {names[i]}) is {matrix[j, i]:.10g}. Make them equal.",
        )
    for i, j in np.argwhere(np.abs(matrix) > (1 + _ROUNDED) * bound).tolist():
        raise KeyedError(
            (*path, i, j),
            f"the covariance {matrix[i, j]:g} of {names[i]} and {names[j]} means a correlation "
            f"outside [-1, 1]: it can be at most {bound[i, j]:g} in size",
        )
    correlation = np.clip((matrix + matrix.T) / 2 / np.where(bound > 0, bound, 1), -1, 1)
    np.fill_diagonal(correlation, 1)
    return sizes, correlation


_CAN_BE_IMPLIED = frozenset({"scaling", "statistical", "symmetrise", "direction"})


class SourceBuilder:
    """Gathers one source's entries. `settings` are its keys, with the defaults filled in."""

    def __init__(self, name: str, settings: Mapping[str, Any], count: int) -> None:
        self.name, self._settings = name, settings
        self.users: list[str] = []
        self._shifts = np.zeros(count)
        self._rules: dict[int, Rule] = {}
        self._precision: Array | None = None
        self._own: list[tuple[str | tuple[str, ...], float | Array]] = []
        self._sides: dict[int, list[float]] = {}
        self._percent: dict[int, tuple[bool, bool]] = {}
        self._typed: dict[bool, str] = {}  # a measurement that types it in percent, and one not

    def add(self, listed: Listed, entry: Any) -> None:
        """Take in the entry of one measurement."""
        self.users.append(listed.name)
        path = (listed.section, listed.name, "uncertainties", self.name)
        keys = entry if isinstance(entry, dict) else {}
        if not listed.bins and (isinstance(entry, list) or keys.keys() & {"shifts", "covariance"}):
            raise KeyedError(
                path,
                "has shifts per bin, but the measurement has one 'value'. For two sides, write "
                "{up: ..., down: ...}.",
            )
        own = keys.get("bin_correlation")
        entry = keys.get("shifts", entry)
        if "covariance" in keys:
            place = (*path, "covariance")
            matrix = listed.matrix(keys["covariance"], place)
            sizes, own = split_covariance(matrix, listed.bins, place)
            entry = sizes.tolist()
        if isinstance(entry, list) and len(entry) != len(listed.bins):
            raise KeyedError(path, f"has {len(entry)} shifts for {len(listed.bins)} bins")
        for i, slot in enumerate(listed.present):
            one = entry[slot] if isinstance(entry, list) else entry
            self._set(listed.start + i, one, listed.values[slot], listed.name, path)
        if isinstance(own, list):
            sizes = self._shifts[listed.start : listed.start + len(listed.present)]
            own = listed.matrix(own, (*path, "bin_correlation"), sizes)
        if isinstance(own, np.ndarray):
            whole = np.eye(len(listed.present) + listed.pulls)
            whole[: len(listed.present), : len(listed.present)] = own[
                np.ix_(listed.present, listed.present)
            ]
            own = frozen(whole)
        if own is not None:
            self._own.append((listed.name, own))

    def add_fitted(self, listed: Listed, shifts: Array, own: float | Array | None) -> None:
        """Take in the shifts that a fit's covariance gives to all its rows."""
        self.users.append(listed.name)
        self._shifts[listed.start : listed.start + len(shifts)] = shifts
        if own is not None:
            self._own.append((listed.name, own))

    def _set(self, i: int, entry: Any, value: float, user: str, path: KeyPath) -> None:
        if callable(entry):
            self._shifts[i], self._rules[i] = entry(value), entry
            return
        keys = entry if isinstance(entry, dict) else {}
        amounts = [keys["up"], keys["down"]] if "up" in keys else [keys.get("size", entry)]
        for amount in amounts:
            if absolute(amount, 1.0) == 0:
                continue  # zero is the same in both notations
            if isinstance(amount, str) and value == 0:
                raise KeyedError(
                    path,
                    f"{amount} of a value of zero is no shift: a relative shift needs a value "
                    "that is not zero. Give it as an absolute number.",
                )
            if "variance" not in keys:
                self._typed.setdefault(isinstance(amount, str), user)
        sizes = [absolute(amount, value) for amount in amounts]
        self._shifts[i] = sizes[0]
        if "up" in keys:
            self._sides[i] = sizes
        if any(percent := (isinstance(amounts[0], str), isinstance(amounts[-1], str))):
            self._percent[i] = percent
        if "variance" in keys:
            self._rules[i] = tuple(keys["variance"])
        if "precision" in keys:
            if self._precision is None:
                self._precision = np.zeros_like(self._shifts)
            self._precision[i] = abs(absolute(keys["precision"], value))

    def _scaling(self, open: bool) -> Scaling:
        stated: Scaling | None = self._settings.get("scaling")
        if stated is None and len(self._typed) == 2 and not open:
            raise KeyedError(
                ("measurements", self._typed[True], "uncertainties", self.name),
                f"source '{self.name}' is in percent for {self._typed[True]} and absolute for "
                f"{self._typed[False]}, so its scaling is unclear. Under 'sources', give it "
                "'scaling: relative' or 'scaling: constant'.",
            )
        return stated or ("relative" if True in self._typed else "constant")

    def _by_row(self, pairs: Mapping[int, Any], blank: Any) -> Any:
        if not pairs:
            return None
        filled = np.full((len(self._shifts), 2), blank)
        filled[list(pairs)] = list(pairs.values())
        return frozen(filled, filled.dtype)

    def _blocks(self, groups: Sequence[str]) -> Iterator[tuple[tuple[str, ...], Array]]:
        seen = {group for group, _ in self._own}
        for i, block in enumerate(self._settings.get("blocks", ())):
            path, rows = ("sources", self.name, "blocks", i), block["bin_correlation"]
            if len(block["measurements"]) < 2:
                raise KeyedError(path, "name at least two measurements")
            for name in block["measurements"]:
                if name not in groups:
                    raise KeyedError(path, unknown("measurement", name, groups))
                if name in seen:
                    raise KeyedError(path, f"'{name}' already has a bin_correlation. Keep one.")
                seen.add(name)
            numbers = [str(row + 1) for row in range(len(rows))]
            yield tuple(block["measurements"]), as_matrix(rows, numbers, path)

    def source(self, layout: Layout, open: bool = False) -> Source:
        """The finished source, for these measurements."""
        settings, path = self._settings, ("sources", self.name)
        rho, across = settings.get("correlation"), settings.get("bin_correlation")
        same = settings.get("same", ())
        if isinstance(across, list):
            across = as_matrix(across, layout.bins, (*path, "bin_correlation"))
        category = settings.get("category", "")
        source = Source(
            name=self.name,
            shifts=frozen(self._shifts),
            correlation=None if rho is None else read_correlation(rho, self.name, layout),
            same=(same,) if isinstance(same, str) else tuple(same),
            scaling=self._scaling(open),
            category=category,
            label=settings.get("label", ""),
            statistical=settings.get("statistical", is_statistical(self.name, category)),
            rules=tuple(map(self._rules.get, range(len(self._shifts)))) if self._rules else (),
            precision=None if self._precision is None else frozen(self._precision),
            bin_correlation=across,
            own_bin_correlations=(*self._own, *self._blocks(layout.groups)),
            sides=self._by_row(self._sides, np.nan),
            symmetrise=settings.get("symmetrise", "average"),
            direction=settings.get("direction", "up"),
            percent=self._by_row(self._percent, False),
            scan=(min(settings["scan"]), max(settings["scan"])) if "scan" in settings else None,
            implied=_CAN_BE_IMPLIED - settings.keys(),
        )
        if not self._sides:
            return source
        return replace(source, shifts=sides.symmetrised(source, None, source.direction).shifts)
