"""From no idea of the observables to near the minimum of chi2, or to the reason why not."""

from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from hepblue.errors import ConvergenceError, HepblueError, KeyedError, listing
from hepblue.model import Combination
from hepblue.model.functions import Functions
from hepblue.model.parts import Array
from hepblue.solver import determined
from hepblue.solver.linearised import Linearised, Tangent, scales
from hepblue.solver.rows import Rows

NEAR = 1e-3
"""A step below this many uncertainties needs no safeguard."""

_STEPS = 300
_HALVINGS = 40
_ADVICE = "Give a value near the result, as in 'observables: {{{0}: {{start: ...}}}}'"


def first_values(combination: Combination, values: Array) -> tuple[Array, list[str]]:
    """Where to start, and the parameters for which that is an arbitrary number near one.

    A `start` comes first, then a direct measurement, then whatever linear equations imply.
    """
    predictor, observables = combination.predictor, combination.observables
    measured, constraints = predictor.measured, predictor.constraints
    t = np.full(predictor.size, np.nan)
    alone = np.flatnonzero(np.count_nonzero(measured.matrix, axis=1) == 1)
    columns = np.abs(measured.matrix[alone]).argmax(axis=1)
    t[columns] = (values - measured.offset)[alone] / measured.matrix[alone, columns]
    for a, o in enumerate(observables):
        if o.start is not None:
            t[a] = o.start
    unknown = np.isnan(t)
    if not unknown.any():
        return t, []
    # Unequal, since equal values make a + b and a * b change alike.
    t[unknown] = 1 + 0.1 * (0.618 * np.arange(np.count_nonzero(unknown)) % 1)
    matrix = np.vstack([measured.matrix, constraints.matrix])
    targets = np.concatenate([values - measured.offset, -constraints.offset])
    for one in predictor.normalisations:  # x = A t / (w' A t) is linear once multiplied out
        matrix[one.rows] = one.forms - np.outer(values[one.rows], one.weights @ one.forms)
        targets[one.rows] = 0
    lengths = np.linalg.norm(matrix[:, unknown], axis=1)
    useful = lengths > 0
    equations = matrix[np.ix_(useful, unknown)] / lengths[useful, None]
    inverse = np.linalg.pinv(equations, rcond=1e-10)
    for _ in range(2):  # again, for values far below one
        t[unknown] += inverse @ ((targets - matrix @ t)[useful] / lengths[useful])
    open_ = np.flatnonzero(unknown)[np.einsum("ai,ia->a", inverse, equations) < 1 - 1e-6]
    return t, [predictor.names[a] for a in open_]


def from_first_values(combination: Combination, rows: Rows, values: Array) -> Linearised:
    """`near_minimum`. No step crosses a pole, so arbitrary first values get the other sign too."""
    t, arbitrary = first_values(combination, values)
    try:
        return near_minimum(combination, rows, t)
    except ConvergenceError:
        for name in arbitrary[:4]:
            with suppress(HepblueError):
                other = np.where(np.array(combination.predictor.names) == name, -t, t)
                return near_minimum(combination, rows, other)
        raise


def near_minimum(combination: Combination, rows: Rows, t: Array) -> Linearised:
    """Gauss-Newton steps along the constraints, each halved until chi2 falls."""
    predictor = combination.predictor
    _check_defined(combination, t)

    def scale_at(t: Array) -> Array:
        design = predictor.measured.jacobian(t)[rows.kept] / rows.sizes[:, None]
        return scales(design, predictor.constraints.jacobian(t), t)

    scale = scale_at(t)
    if len(predictor.constraints):
        t, met = _constrained(predictor.constraints, t, scale)
        _check_defined(combination, t)
        scale = scale_at(t)
        determined.check_constraints(predictor, Tangent(predictor.constraints, t, scale), met)
    determined.check_observables(combination, rows, t, scale)
    moving = np.ones(len(t))
    for _ in range(_STEPS):
        try:
            step = Linearised(predictor, rows, t)
        except np.linalg.LinAlgError:
            break
        moving = np.abs(step.values - t) / np.maximum(step.uncertainties, NEAR * step.scale)
        if predictor.linear or (moving <= NEAR).all():
            return step
        move, misfit = step.values - t, rows.misfit(predictor.measured.values(t))
        for _ in range(_HALVINGS):
            trial, met = _constrained(predictor.constraints, t + move, step.scale)
            if met and rows.misfit(predictor.measured.values(trial)) < misfit:
                t = trial
                break
            move = move / 2
        else:
            break
    raise not_converged(predictor.names[a] for a in np.flatnonzero(moving >= moving.max() / 10))


def not_converged(names: Iterable[str]) -> ConvergenceError:
    moving = list(names)
    return ConvergenceError(
        f"the fit does not converge: no minimum of chi2 was found in {listing(moving)}. "
        f"{_ADVICE.format(moving[0].partition('[')[0])}, and check that the expressions can reach "
        "the measured values."
    )


def _constrained(constraints: Functions, t: Array, scale: Array) -> tuple[Array, bool]:
    """A point near t that meets the constraints, by Newton's method, and whether it does."""
    for _ in range(100 if len(constraints) else 0):
        try:
            tangent = Tangent(constraints, t, scale)
        except np.linalg.LinAlgError:
            return t, False
        noise = 1e-9 + 1e-14 * np.abs(t / scale).max()
        step = tangent.correction
        if (np.abs(step) <= noise * scale).all():
            return t + step, bool((np.abs(tangent.violations) <= 1e3 * noise).all())
        for _ in range(_HALVINGS):
            if np.isfinite(constraints.values(t + step)).all():
                break
            step = step / 2
        t = t + step
    return t, not len(constraints)


def _check_defined(combination: Combination, t: Array) -> None:
    predictor = combination.predictor
    for functions in (predictor.measured, predictor.constraints):
        slopes = functions.jacobian(t)
        for row in np.flatnonzero(~np.isfinite(functions.values(t) + slopes.sum(axis=1))).tolist():
            inside = functions.nonlinear[row].parameters()
            where = listing(f"{predictor.names[a]} = {t[a]:g}" for a in inside)
            advice = _ADVICE.format(
                predictor.names[min(inside, key=lambda a: t[a])].partition("[")[0]
            )
            cause = f"cannot be evaluated at the first values, {where}. {advice}."
            if functions is predictor.measured:
                raise KeyedError((*combination.measurements[row].path, "measures"), cause)
            raise KeyedError(("constraints",), f"'{predictor.equations[row]}' {cause}")
