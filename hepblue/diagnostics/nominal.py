"""What the studies share: the nominal combination, solving it again with changes, and blinding."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from hepblue.diagnostics.quantities import QUANTITIES
from hepblue.diagnostics.result import Curve, Findings, Study
from hepblue.errors import ConvergenceError, CovarianceError, InputError, KeyedError, unknown
from hepblue.model import Combination
from hepblue.model.parts import Array
from hepblue.result import Method
from hepblue.solver import conditioning, solve
from hepblue.solver.blue import Blue
from hepblue.solver.combine import combine
from hepblue.solver.covariance import Covariance

NOT_POSITIVE, NO_FIXED_POINT = "not positive definite", "no fixed point"
MOST_PAIRS = 100_000
QUICK = 2e7
"""A study that nobody asked for is made if its solves cost no more than this."""

_ALONE = 0.05
"""A result repeats one measurement if no weight is further than this from saying so."""

Matrix = Callable[[Array | None], Array]


class NotApplicableError(InputError):
    """A study means nothing for this combination."""


class Adjusted(Covariance):
    """A covariance whose matrix comes from a function: far cheaper than a new combination."""

    def __init__(
        self, base: Covariance, matrix: Matrix, combination: Combination | None = None
    ) -> None:
        vars(self).update(vars(base))
        self._matrix, self.combination = matrix, combination or base.combination

    def at(self, points: Array | None) -> Array:
        return self._matrix(points)


class Outcome(NamedTuple):
    """A changed combination, solved; or in `remark` the reason why not."""

    solution: solve.Solution | None = None
    combination: Combination | None = None
    remark: str = ""

    def remarking(self, *remarks: str) -> "Outcome":
        return self._replace(remark="; ".join(filter(None, (*remarks, self.remark))))


class Nominal:
    """The combination as given. Unlike `result`, `solution` and `blue` are never blinded."""

    def __init__(self, combination: Combination, method: Method, blind: bool) -> None:
        self.result = combine(combination, method=method, blind=blind)
        self.combination, self.layout = combination, combination.layout
        self.method, self.blind = method, blind
        self.covariance = Covariance(combination)
        self.solution = self.solved(self.covariance)
        self.blue = self.solution.blue
        self.names = tuple(m.name for m in combination.measurements)
        self.observables = tuple(o.name for o in combination.observables)

    def index(self, observable: str) -> int:
        if observable not in self.observables:
            raise InputError(unknown("observable", str(observable), self.observables))
        return self.observables.index(observable)

    @cached_property
    def apart(self) -> np.ndarray:
        """Which pairs are of different measurements, where a spectrum counts as one."""
        different: np.ndarray = self.layout.group[:, None] != self.layout.group
        return different

    @cached_property
    def _between(self) -> np.ndarray:
        different: np.ndarray = self.layout.experiment[:, None] != self.layout.experiment
        return different

    def pairs(self, which: str) -> np.ndarray:
        """Of those pairs 'all', or those 'between' experiments or 'within' one."""
        if which == "all":
            return self.apart
        chosen: np.ndarray = self.apart & (self._between == (which == "between"))
        return chosen

    @staticmethod
    def cost(combination: Combination) -> int:
        """Of one solve, to compare with QUICK."""
        rows = len(combination.measurements)
        return rows * (rows + len(combination.sources)) + 5000

    @cached_property
    def residual_precision(self) -> Array:
        """P = C^-1 (1 - U W), for which chi2 = x' P x."""
        projector = np.eye(len(self.names)) - self.blue.weights[self.layout.observable]
        precision: Array = cho_solve(cho_factor(self.blue.matrix), projector)
        return precision

    def scaled_residuals(self, blue: Blue) -> Array:
        """C^-1 (x - U t)."""
        residuals = self.layout.values - blue.values[self.layout.observable]
        scaled: Array = cho_solve(cho_factor(blue.matrix), residuals)
        return scaled

    def need_two(self) -> None:
        if len(self.layout.groups) < 2:
            raise NotApplicableError("there is only one measurement.")

    def need_repeats(self) -> None:
        if not self.result.ndf:
            raise NotApplicableError("no observable is measured twice.")

    @cached_property
    def pulls(self) -> Array:
        """Those of the result, but never blinded."""
        return np.array([*combine(self.combination, method=self.method).pulls.values()])

    def solved(self, covariance: Covariance, method: Method | None = None) -> solve.Solution:
        start = solve.standard(covariance)
        iterative = (method or self.method) == "iterative"
        return solve.iterative(covariance, start) if iterative else start

    def _attempt(self, make: Callable[[], Covariance], method: Method | None = None) -> Outcome:
        try:
            with solve.concealed(self.blind):
                covariance = make()
                return Outcome(self.solved(covariance, method), covariance.combination)
        except CovarianceError:
            return Outcome(remark=NOT_POSITIVE)
        except ConvergenceError:
            return Outcome(remark=NO_FIXED_POINT)
        except InputError as error:
            return Outcome(remark=error.cause if isinstance(error, KeyedError) else str(error))

    def by(self, method: Method) -> Outcome:
        """The outcome of either method."""
        return self._attempt(lambda: self.covariance, method)

    def adjusted(self, matrix: Matrix, combination: Combination | None = None) -> Outcome:
        """The outcome with another covariance, as a function of the points."""
        return self._attempt(lambda: Adjusted(self.covariance, matrix, combination))

    def derived(self, derive: Callable[..., Combination], *names: str) -> Outcome:
        """The outcome of the combination that `derive(*names)` gives."""

        def make() -> Covariance:
            covariance = Covariance(derive(*names))
            conditioning.check_not_normalised(covariance)
            return covariance

        return self._attempt(make)

    def estimates(
        self, labels: Mapping[str, Iterable[str]], outcomes: Iterable[Outcome]
    ) -> Findings:
        """A row for each outcome, with its changes from the nominal result.

        Blinding keeps a change of value only if it compares two true averages of the same
        measurements. Leaving one out moves the value by a multiple of its pull, and a result that
        repeats one measurement is known to the reader.
        """
        words = {key: tuple(texts) for key, texts in labels.items()}
        count = len(next(iter(words.values())))
        values, uncertainties = np.full((2, count, len(self.observables)), np.nan)
        chi2, ndf = np.full((2, count), np.nan)
        safe, remarks = np.zeros(values.shape, bool), []
        place = {name: a for a, name in enumerate(self.observables)}
        for row, (solution, combination, remark) in enumerate(outcomes):
            remarks.append(remark)
            if solution is None or combination is None:
                continue
            blue, kept = solution.blue, [place[o.name] for o in combination.observables]
            values[row, kept], uncertainties[row, kept] = blue.values, blue.uncertainties
            ndf[row] = len(combination.measurements) - len(kept)
            chi2[row] = blue.chi2 if ndf[row] else 0.0
            if self.blind and len(combination.measurements) == len(self.names):
                safe[row] = ~_repeats_one(blue.weights, self.layout.design)
        columns = {
            "value": values,
            "uncertainty": uncertainties,
            "value_change": np.where(safe | (not self.blind), values - self.blue.values, np.nan),
            "uncertainty_change": uncertainties - self.blue.uncertainties,
            "chi2": chi2,
            "ndf": ndf,
        }
        return Findings(words, columns, tuple(remarks))

    def effects(self, table: Findings, count: int) -> tuple[dict[str, Array], Array]:
        """The largest changes in each of `count` runs of rows, in uncertainties, and their size."""
        found = {}
        for key in ("value", "uncertainty"):
            changes = (table[f"{key}_change"] / self.blue.uncertainties).reshape(count, -1)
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
        tables = {key: replace(table, axis=self.observables) for key, table in tables.items()}
        if self.blind:
            tables = {key: _blinded(table) for key, table in tables.items()}
        result = replace(self.result, warnings=(*self.result.warnings, *warnings))
        return Study(name, title, result, tables, tuple(filter(None, notes)), tuple(curves))


def _repeats_one(weights: Array, design: Array) -> np.ndarray:
    own = weights * design.T
    own[np.arange(len(own)), own.argmax(axis=1)] -= 1
    repeats: np.ndarray = np.abs(own).max(axis=1) < _ALONE
    return repeats


def _blinded(table: Findings) -> Findings:
    columns = {
        key: np.full_like(numbers, np.nan) if QUANTITIES[key].unblinds else numbers
        for key, numbers in table.columns.items()
    }
    return replace(table, columns=columns)
