"""What the rows of a combination measure, and what is lost when some are left out."""

from collections.abc import Hashable
from functools import cached_property

import numpy as np
from scipy.linalg import qr

from hepblue.diagnostics.linear import Linear
from hepblue.model import Combination
from hepblue.model.expression import quoted
from hepblue.model.parts import Array, Indices


def shapes(combination: Combination) -> dict[str, frozenset[str]]:
    """The spectra whose size nothing measures, each with the bins whose integral is one."""
    if combination.layout.plain:
        return {}
    predictor = combination.predictor
    return {
        name: frozenset(predictor.names[a] for a in columns)
        for name, columns in predictor.columns.items()
        if f"integral({quoted(name)}) = 1" in predictor.equations
    }


class Measured:
    """The rows that are no pulls of fits, with the `labels` of what each measures.

    Rows that measure the same function of the observables have the same number in `kinds`.
    """

    def __init__(self, combination: Combination) -> None:
        self._combination, self.rows = combination, combination.layout.measured
        members = [combination.measurements[i] for i in self.rows]
        self.names = tuple(m.name for m in members)
        ranges: dict[int, bytes] = {}
        for one in () if combination.layout.plain else combination.predictor.normalisations:
            ranges |= dict.fromkeys(one.rows.tolist(), one.forms.any(axis=0).tobytes())
        whole, numbers = shapes(combination), dict[Hashable, int]()
        self.labels = tuple(
            m.observable + " (normalised)" * (m.normalised and m.quantity not in whole)
            for m in members
        )
        keys = zip(self.labels, map(ranges.get, self.rows.tolist()), strict=True)
        self.kinds: Indices = np.array([numbers.setdefault(key, len(numbers)) for key in keys])

    def given_pulls(self, matrix: Array, own: bool = False) -> tuple[Array, Array]:
        """The values and their covariance, given the pulls of all fits, or those of their `own`."""
        layout = self._combination.layout
        if not len(layout.pulls):
            return layout.values, matrix
        mapping = np.eye(len(matrix))[self.rows]
        owners = layout.group if own else np.zeros_like(layout.group)
        for owner in np.unique(owners[layout.pulls]):
            pulls, inside = layout.pulls[owners[layout.pulls] == owner], owners[self.rows] == owner
            cross = matrix[np.ix_(pulls, self.rows[inside])]
            mapping[np.ix_(inside, pulls)] = -np.linalg.solve(matrix[np.ix_(pulls, pulls)], cross).T
        return mapping @ layout.values, mapping @ matrix @ mapping.T

    @cached_property
    def _fitted(self) -> Indices:
        return self._combination.layout.group[self._combination.layout.pulls]

    def with_pulls(self, left: Indices) -> Indices:
        """Some rows, and the pulls of each fit that has no value without them."""
        layout = self._combination.layout
        gone = ~np.isin(self._fitted, layout.group[np.setdiff1d(self.rows, left)])
        return np.union1d(left, layout.pulls[gone])

    def undetermined(
        self, left: Indices, repeats: list[int], linear: Linear
    ) -> tuple[list[int], Array]:
        """Rows that would determine what is loose without those `left`, and steps along that."""
        gone = np.isin(self.rows, left)
        last = ~np.isin(self.kinds, self.kinds[~gone]) & ~np.isin(self.rows, repeats)
        firsts = self.rows[last][np.unique(self.kinds[last], return_index=True)[1]]
        design = linear.blue.design[firsts]
        if self._combination.layout.plain or not len(firsts):
            return firsts.tolist(), design.T * linear.blue.scale[:, None]
        loose = linear.steps @ linear.spans(self.rows[~gone])[1]
        if not loose.size:
            return [], loose
        moved = design @ loose / np.linalg.norm(design * linear.blue.scale, axis=1)[:, None]
        order = qr(moved.T, mode="r", pivoting=True)[1]
        return firsts[order[: loose.shape[1]]].tolist(), loose
