"""The standard BLUE and its iteration, without the bookkeeping of a full result."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from hepblue.errors import ConvergenceError, CovarianceError, HepblueError, InputError, KeyedError
from hepblue.model.parts import Array
from hepblue.result import Algorithm
from hepblue.solver import conditioning, minimum
from hepblue.solver.blue import SINGULAR, Blue
from hepblue.solver.covariance import Covariance
from hepblue.solver.fixed_point import Search
from hepblue.solver.linearised import Linearised
from hepblue.solver.rows import Rows

TOLERANCE = 1e-10
"""The iteration has converged when no value moves by more than this times its uncertainty."""

_EPSILON = float(np.finfo(float).eps)


@dataclass(frozen=True)
class Solution:
    """A BLUE, the points at which its covariance was evaluated (None: as quoted), and its path."""

    blue: Blue | Linearised
    points: Array | None
    algorithm: Algorithm
    history: list[Array]


def _solved(covariance: Covariance, matrix: Array, values: Array, near: Array) -> Blue | Linearised:
    combination = covariance.combination
    if combination.layout.plain:
        return Blue(matrix, combination.layout.design, values, near)
    return Linearised(combination.predictor, Rows(covariance, matrix, values), near)


def _checked(
    covariance: Covariance, points: Array | None, values: Array, near: Array
) -> Blue | Linearised:
    matrix = covariance.at(points)
    try:
        blue = _solved(covariance, matrix, values, near)
        if blue.rcond >= SINGULAR:
            return blue
    except np.linalg.LinAlgError:
        pass
    raise CovarianceError(conditioning.explain(covariance, matrix, points))


def standard(
    covariance: Covariance, values: Array | None = None, near: Array | None = None
) -> Solution:
    """The standard BLUE. Other `values`, such as a toy's, quote their shifts at themselves.

    A fit of expressions starts from `near`, if that is given.
    """
    layout = covariance.combination.layout
    x = layout.values if values is None else values
    if not layout.plain:
        return _fitted(covariance, values, x, near)
    near = np.empty(layout.design.shape[1])
    near[layout.observable] = x
    blue = _checked(covariance, values, x, near)
    if (np.abs(blue.values - near) > 1e3 * blue.uncertainties).any():  # `near` was not
        blue = _checked(covariance, values, x, blue.values)
    return Solution(blue, values, "direct", [blue.values])


def _fitted(covariance: Covariance, points: Array | None, x: Array, near: Array | None) -> Solution:
    """The minimum of chi2 is the fixed point of the linearised BLUE."""
    combination, matrix = covariance.combination, covariance.at(points)
    try:
        rows = Rows(covariance, matrix, x)
    except np.linalg.LinAlgError:
        raise CovarianceError(conditioning.explain(covariance, matrix, points)) from None
    if near is None:
        blue = minimum.from_first_values(combination, rows, x)
    else:
        blue = minimum.near_minimum(combination, rows, near)
    if blue.rcond < SINGULAR:
        raise CovarianceError(conditioning.explain(covariance, matrix, points))

    def update(t: Array) -> Array:
        try:
            return Linearised(combination.predictor, rows, t).values
        except np.linalg.LinAlgError:
            return np.full_like(t, np.nan)

    if not combination.predictor.linear or blue.far:
        search = Search(update, blue.values, _scale_of(blue), tolerance_of(blue))
        if search.run() is None:
            raise minimum.not_converged(combination.predictor.names)
        blue = Linearised(combination.predictor, rows, search.history[-1])
    return Solution(blue, points, "direct", [blue.values])


class Update:
    """F(t): the BLUE with the covariance evaluated at t, or NaN where there is none."""

    def __init__(self, covariance: Covariance, values: Array) -> None:
        self._covariance, self._values = covariance, values

    def __call__(self, t: Array) -> Array:
        try:
            matrix = self._covariance.at(self._covariance.points(t))
            return _solved(self._covariance, matrix, self._values, t).values
        except (np.linalg.LinAlgError, InputError):
            return np.full_like(t, np.nan)


def _scale_of(blue: Blue | Linearised) -> Array:
    """The uncertainties, but never zero: constraints can fix a parameter."""
    return np.maximum(blue.uncertainties, minimum.NEAR * blue.scale)


def tolerance_of(blue: Blue | Linearised) -> Array:
    """The step that counts as none: TOLERANCE, unless rounding alone is larger."""
    noise = min(_EPSILON / blue.rcond, 1e-5)
    if isinstance(blue, Linearised):  # each prediction is rounded, and can move every parameter
        noise += 16 * _EPSILON * blue.significance
    return max(TOLERANCE, noise) * _scale_of(blue) + 4 * _EPSILON * np.abs(blue.values)


def iterative(covariance: Covariance, start: Solution, values: Array | None = None) -> Solution:
    """The iterative BLUE, from the standard one of the same values."""
    if not covariance.varies:
        return start
    x = covariance.combination.values if values is None else values
    update, blue, history = Update(covariance, x), start.blue, start.history
    algorithm: Algorithm = "plain"
    while True:
        tolerance = tolerance_of(blue)
        search = Search(update, history[-1], _scale_of(blue), tolerance)
        with np.errstate(over="ignore", invalid="ignore"):
            found = search.run()
        history = history + search.history[1:]
        if found is None:
            if len(search.history) <= 2 or not np.isfinite(update(search.history[1])).all():
                last = search.history[min(1, len(search.history) - 1)]
                _checked(covariance, covariance.points(last), x, last)  # says why F is undefined
            raise ConvergenceError(_no_fixed_point(covariance, history))
        algorithm = found if algorithm == "plain" else algorithm
        points = covariance.points(history[-1])
        blue = _checked(covariance, points, x, history[-1])
        # The uncertainty can shrink on the way, and the tolerance has to follow it.
        if (tolerance <= 100 * tolerance_of(blue)).all():
            return Solution(blue, points, algorithm, history)


def _no_fixed_point(covariance: Covariance, history: list[Array]) -> str:
    observables = covariance.combination.observables[:4]
    steps = sorted({*range(min(8, len(history))), *range(len(history))[-4:]})
    lines = [
        "the iterative BLUE found no fixed point. Check the scalings, or use the standard method.",
        "  step" + "".join(f"{observable.name:>18}" for observable in observables),
        *(
            f"{step:6}" + "".join(f"{t:18.9g}" for t in history[step][: len(observables)])
            for step in steps
        ),
    ]
    return "\n".join(lines)


@contextmanager
def concealed(blind: bool) -> Iterator[None]:
    """Keep combined values out of the messages of failures, if `blind`."""
    try:
        yield
    except HepblueError as error:
        if not blind:
            raise
        first_line = str(error).partition("\n")[0]  # a history follows it
        message = re.sub(
            r", with the shifts evaluated at .*?,(?= is )| at (the value |the first values|\().*",
            "",
            first_line,
        )
        kind = InputError if isinstance(error, KeyedError) else type(error)
        raise kind(message) from None
