"""What the studies share: the nominal combination, its outcome after changes, and blinding."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hepblue.diagnostics.again import Again, Solved
from hepblue.diagnostics.arguments import running
from hepblue.diagnostics.changes import Changed
from hepblue.diagnostics.linear import Linear
from hepblue.diagnostics.quantities import QUANTITIES
from hepblue.diagnostics.result import Curve, Findings, Study
from hepblue.diagnostics.rows import Measured, shapes
from hepblue.errors import (
    ConvergenceError,
    CovarianceError,
    InputError,
    KeyedError,
    listing_parts,
    one_of,
)
from hepblue.model import Combination
from hepblue.model.parts import Array, Indices
from hepblue.result import Method
from hepblue.solver import conditioning, solve
from hepblue.solver.combine import combine
from hepblue.solver.covariance import Covariance
from hepblue.views import naming
from hepblue.views.labels import joined, separated

NOT_POSITIVE, NO_FIXED_POINT = "not positive definite", "no fixed point"
MOST_PAIRS = 100_000
QUICK = 2e7
"""A study that nobody asked for is made if its solves cost no more than this."""

_FEW = 12
_ALONE = 0.05
"""A result repeats one measurement if no weight is further than this from saying so."""


class NotApplicableError(InputError):
    """A study means nothing for this combination."""


class Outcome(NamedTuple):
    """The nominal's quantities after a change, NaN for those that it loses; or why there are none.

    `telling` marks the changes of value from which a reader could work out the nominal result.
    """

    values: Array | None = None
    uncertainties: Array | None = None
    chi2: float = np.nan
    ndf: float = np.nan
    telling: np.ndarray | bool = True
    solved: Solved | None = None
    remark: str = ""

    def remarking(self, *remarks: str) -> "Outcome":
        return self._replace(remark=separated("; ", filter(None, (*remarks, self.remark))))


def cost(combination: Combination) -> int:
    """Of one solve, to compare with QUICK."""
    rows, layout = len(combination.layout.measured), combination.layout
    extra = 0 if layout.plain else 40_000 + 10 * rows**2 + len(layout.pulls) ** 2
    return rows * (rows + len(combination.sources)) + 5000 + extra


def solution_of(covariance: Covariance, method: Method) -> solve.Solution:
    start = solve.standard(covariance)
    return solve.iterative(covariance, start) if method == "iterative" else start


def attempt(make: Callable[[], Outcome], blind: bool) -> Outcome:
    """A failure becomes a remark."""
    try:
        with solve.concealed(blind):
            return make()
    except CovarianceError:
        return Outcome(remark=NOT_POSITIVE)
    except ConvergenceError:
        return Outcome(remark=NO_FIXED_POINT)
    except InputError as error:
        return Outcome(remark=error.cause if isinstance(error, KeyedError) else str(error))


class Nominal:
    """The combination as given. Apart from `result`, nothing here is blinded.

    `axis` names the observables and then the derived quantities. They have `values` and
    `uncertainties`, and `slopes` in the solver's parameters.
    """

    def __init__(self, combination: Combination, method: Method, blind: bool) -> None:
        self.result = combine(combination, method=method, blind=blind)
        self.combination, self.layout = combination, combination.layout
        self.method, self.blind = method, blind
        self.covariance = Covariance(combination)
        self.solution = solution_of(self.covariance, method)
        self.blue, self.points = self.solution.blue, self.solution.points
        self.again = Again(self.covariance, self.solution, method == "iterative")
        self.axis = tuple(o.name for o in self.result.quantities.observables)
        self._direct = not combination.derived and len(self.axis) == len(self.blue.values)
        self.uncertainties = self.result.quantities.uncertainties
        self.values, self.slopes = self.reported(self.blue.values)
        self.units: Array = np.where(self.uncertainties > 0, self.uncertainties, np.inf)

    @staticmethod
    def of(combination: Combination, method: Method, blind: bool) -> "Nominal":
        """One serves all the studies of a call."""
        kept, blind = running().kept, bool(blind)
        if (combination, method, blind) not in kept:
            kept[combination, method, blind] = Nominal(combination, method, blind)
        nominal: Nominal = kept[combination, method, blind]
        return nominal

    def reported(self, t: Array) -> tuple[Array, Array]:
        """The quantities and their slopes, where the parameters are t."""
        if self._direct:
            return t, self._identity
        functions = self.combination.predictor.reported
        return functions.values(t), functions.jacobian(t)

    @cached_property
    def _identity(self) -> Array:
        return np.eye(len(self.blue.values))

    @property
    def linear(self) -> Linear:
        return self.again.linear

    @cached_property
    def measured(self) -> Measured:
        return Measured(self.combination)

    def own_weights(self, weights: Array) -> Array:
        """That of each measured row in its own prediction."""
        rows = self.layout.measured
        own: Array = np.einsum("ia,ai->i", self.blue.design[rows], weights[:, rows])
        return own

    def index(self, observable: str) -> int:
        return self.axis.index(one_of("observable", observable, self.axis))

    def with_intervals(self, observable: str | None, effort: float) -> Sequence[int]:
        """The quantities to get an interval: the one that is named, or all unless that is slow."""
        if observable is not None:
            return [self.index(observable)]
        count = len(self.axis)
        return range(count * (count <= _FEW or effort * count * cost(self.combination) <= QUICK))

    def listed(self, before: str, names: Sequence[str], after: str = ".", most: int = 20) -> str:
        """A sentence about parts of the input, which a report shows with their labels."""
        known = naming.by_name(self.combination)
        words = listing_parts([known.get(name, name) for name in names], most)
        return joined(before, *words, after) if names else ""

    def need_two(self) -> None:
        if len(self.layout.groups) < 2:
            raise NotApplicableError("there is only one measurement.")

    def need_repeats(self) -> None:
        if not self.result.ndf:
            raise NotApplicableError("no observable is measured twice.")

    def outcome(self, solved: Solved, lost: np.ndarray | bool = False) -> Outcome:
        """`lost` marks the quantities that the solution does not determine."""
        blue = solved.blue
        values, slopes = self.reported(blue.values)
        with np.errstate(invalid="ignore"):
            variances = None if self._direct else blue.propagated(slopes).diagonal()
            sizes = blue.uncertainties if variances is None else np.sqrt(np.abs(variances))
        known = np.where(lost, np.nan, np.ones(len(values)))
        sizes = sizes * known * (self.uncertainties > 0)
        telling = self.blind and self._repeating(blue.weights)
        chi2 = blue.chi2 if blue.ndf else 0.0
        return Outcome(values * known, sizes, chi2, blue.ndf, telling, solved)

    @cached_property
    def unchanged(self) -> Outcome:
        return self.outcome(Solved(self.blue, self.points))

    def _repeating(self, weights: Array) -> np.ndarray:
        """The quantities that depend on a parameter which just repeats one measurement."""
        design = self.blue.design
        if self.layout.plain:
            own = weights * design.T
            own[np.arange(len(own)), own.argmax(axis=1)] -= 1
            repeated = np.abs(own).max(axis=1) < _ALONE
        else:
            projection = self.covariance.projected(np.eye(len(design)), self.points)
            own = np.einsum("ia,ai->i", design, weights @ projection)
            alone = np.abs(own / projection.diagonal() - 1) < _ALONE
            repeated = design[alone].any(axis=0)
        return np.asarray(self.slopes[:, repeated].any(axis=1))

    def changed(self, changed: Changed, lost: np.ndarray | bool = False) -> Outcome:
        """The outcome with a changed covariance."""
        return attempt(lambda: self.outcome(self.again.solved(changed), lost), self.blind)

    def without(self, left: Indices) -> Outcome:
        """The outcome without some rows; of a measurement that repeats rows, all or none.

        The quantities keep their meaning, which they would not in a new combination: there an
        integral would be over the bins that are left, and a spectrum could become its shape.
        """
        if not len(left):
            return self.unchanged
        left = self.measured.with_pulls(left)
        anchors, loose = self.measured.undetermined(left, self.covariance.redundant, self.linear)
        reach = np.linalg.norm(self.slopes * self.blue.scale, axis=1)
        lost = np.linalg.norm(self.slopes @ loose, axis=1) > 1e-6 * reach
        outcome = self.changed(Changed(self.covariance, left=left, anchors=anchors), lost)
        # Leaving out moves the value by a multiple of a pull.
        return outcome._replace(telling=True).remarking("nothing is determined" * bool(lost.all()))

    def rebuilt(self, make: Callable[[], Combination]) -> Outcome:
        """The outcome of another combination, for the quantities that mean the same in it."""

        def outcome() -> Outcome:
            covariance = Covariance(make())
            conditioning.check_not_normalised(covariance)
            if covariance.combination.measurements == self.combination.measurements:
                return self.outcome(self.again.solved(Changed(covariance)))
            return self._matched(covariance.combination, solution_of(covariance, self.method))

        return attempt(outcome, self.blind)

    def _matched(self, other: Combination, solution: solve.Solution) -> Outcome:
        old, new = shapes(self.combination), shapes(other)
        own = self.combination.observables
        place = {o.name: b for b, o in enumerate(other.observables)}
        mapping = np.zeros((len(self.blue.values), len(solution.blue.values)))
        for a, o in enumerate(own):
            if o.name in place and old.get(o.spectrum or "") == new.get(o.spectrum or ""):
                mapping[a, place[o.name]] = 1
        blue, found = solution.blue, mapping.any(axis=1)
        values, slopes = self.reported(np.where(found, mapping @ blue.values, self.blue.values))
        known = np.where(slopes[:, ~found].any(axis=1), np.nan, 1.0)
        sizes = np.sqrt(np.abs(blue.propagated(slopes @ mapping).diagonal())) * known
        remark = "its result has other bins, or is normalised otherwise" * bool(
            len(place) > np.count_nonzero(found)
        )
        chi2, solved = blue.chi2 if blue.ndf else 0.0, Solved(blue, solution.points)
        return Outcome(values * known, sizes, chi2, blue.ndf, True, solved, remark)

    def estimates(
        self, labels: Mapping[str, Iterable[str]], outcomes: Iterable[Outcome]
    ) -> Findings:
        """A row for each outcome, with its changes from the nominal result.

        Blinding keeps a change of value only if it compares two true averages of the same
        measurements: a result that repeats one measurement is known to the reader.
        """
        words = {key: tuple(texts) for key, texts in labels.items()}
        count = len(next(iter(words.values())))
        values, uncertainties = np.full((2, count, len(self.axis)), np.nan)
        chi2, ndf = np.full((2, count), np.nan)
        hidden, remarks = np.zeros(values.shape, bool), []
        for row, one in enumerate(running().counted(outcomes, count)):
            remarks.append(one.remark)
            if one.values is not None:
                values[row], uncertainties[row] = one.values, one.uncertainties
                chi2[row], ndf[row], hidden[row] = one.chi2, one.ndf, self.blind & one.telling
        columns = {
            "value": values,
            "uncertainty": uncertainties,
            "value_change": np.where(hidden, np.nan, values - self.values),
            "uncertainty_change": uncertainties - self.uncertainties,
            "chi2": chi2,
            "ndf": ndf,
        }
        return Findings(words, columns, tuple(remarks))

    def effects(self, table: Findings, count: int) -> tuple[dict[str, Array], Array]:
        """The largest changes in each of `count` runs of rows, in uncertainties, and their size."""
        found = {}
        for key in ("value", "uncertainty"):
            changes = (table[f"{key}_change"] / self.units).reshape(count, -1)
            largest = np.nan_to_num(np.abs(changes), nan=-1.0).argmax(axis=1)
            found[f"{key}_effect"] = changes[np.arange(count), largest]
        return found, np.hypot(*np.nan_to_num(list(found.values()))).round(9)

    def study(
        self,
        name: str,
        title: str,
        tables: Mapping[str, Findings],
        *notes: str,
        curves: Sequence[Curve] = (),
        warnings: Sequence[str] = (),
    ) -> Study:
        """Every study is made here, so that none can forget to blind."""
        tables = {key: replace(table, axis=self.axis) for key, table in tables.items()}
        if self.blind:
            tables = {key: _blinded(table) for key, table in tables.items()}
        result = replace(self.result, warnings=(*self.result.warnings, *warnings))
        return Study(name, title, result, tables, tuple(filter(None, notes)), tuple(curves))


def _blinded(table: Findings) -> Findings:
    columns = {
        key: np.full_like(numbers, np.nan) if QUANTITIES[key].unblinds else numbers
        for key, numbers in table.columns.items()
    }
    return replace(table, columns=columns)
