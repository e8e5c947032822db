"""Functions of a vector t, with their exact derivatives. What is linear is folded into a matrix."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hepblue.model.parts import Array

Rule = Callable[..., Any]

_RULES: dict[str, tuple[Rule, ...]] = {
    # The function, then its derivative by each operand, given the value and the operands.
    "+": (np.add, lambda v, a, b: 1.0, lambda v, a, b: 1.0),
    "-": (np.subtract, lambda v, a, b: 1.0, lambda v, a, b: -1.0),
    "*": (np.multiply, lambda v, a, b: b, lambda v, a, b: a),
    "/": (np.divide, lambda v, a, b: 1 / b, lambda v, a, b: -v / b),
    "**": (np.power, lambda v, a, b: b * a ** (b - 1), lambda v, a, b: v * np.log(a)),
    "sqrt": (np.sqrt, lambda v, a: 0.5 / v),
    "exp": (np.exp, lambda v, a: v),
    "log": (np.log, lambda v, a: 1 / a),
    "abs": (np.abs, lambda v, a: np.where(a < 0, -1.0, 1.0)),
}


@dataclass(frozen=True, eq=False)
class Linear:
    """slopes . t + offset. A constant has no slopes."""

    slopes: Array | None
    offset: float = 0.0

    def times(self, factor: float) -> "Linear":
        return Linear(None if self.slopes is None else self.slopes * factor, self.offset * factor)

    def at(self, t: Array, derive: bool) -> tuple[Any, Array | None]:
        if self.slopes is None:
            return np.float64(self.offset), None
        return t @ self.slopes + self.offset, self.slopes if derive else None


@dataclass(frozen=True, eq=False)
class Operation:
    name: str
    operands: tuple["Function", ...]

    def at(self, t: Array, derive: bool) -> tuple[Any, Array | None]:
        """The value, and if asked its gradient."""
        found = [operand.at(t, derive) for operand in self.operands]
        values = [value for value, _ in found]
        function, *derivatives = _RULES[self.name]
        value, gradient = function(*values), None
        for (_, inner), derivative in zip(found, derivatives, strict=True):
            if inner is not None:
                term = np.asarray(derivative(value, *values))[..., None] * inner
                gradient = term if gradient is None else gradient + term
        return value, gradient

    def parameters(self) -> list[int]:
        """Those on which it depends."""
        found: set[int] = set()
        for one in self.operands:
            if isinstance(one, Operation):
                found.update(one.parameters())
            elif one.slopes is not None:
                found.update(np.flatnonzero(one.slopes).tolist())
        return sorted(found)


Function = Linear | Operation


def apply(name: str, *operands: Function) -> Function:
    """An operation on functions, as a linear one if it is."""
    linear = [one for one in operands if isinstance(one, Linear)]
    if len(linear) < len(operands):
        return Operation(name, operands)
    first, last = linear[0], linear[-1]
    with np.errstate(all="ignore"):
        if first.slopes is None and last.slopes is None:
            return Linear(None, float(_RULES[name][0](*(one.offset for one in linear))))
        if name in ("+", "-"):
            last = last.times(-1.0 if name == "-" else 1.0)
            slopes: Any = sum(one.slopes for one in (first, last) if one.slopes is not None)
            return Linear(slopes, first.offset + last.offset)
        if name == "*" and first.slopes is None:
            return last.times(first.offset)
        if name in ("*", "/") and last.slopes is None:
            return first.times(_RULES[name][0](1.0, last.offset))
    return Operation(name, operands)


class Functions:
    """Several functions of the same `size` parameters. Leading axes of t give a stack of results.

    They are `matrix` t + `offset`, but for the rows in `nonlinear`. Where one is undefined, it and
    its derivatives are not finite.
    """

    def __init__(self, functions: Sequence[Function], size: int) -> None:
        self.matrix, self.offset = np.zeros((len(functions), size)), np.zeros(len(functions))
        self.nonlinear: dict[int, Operation] = {}
        for row, function in enumerate(functions):
            if isinstance(function, Operation):
                self.nonlinear[row] = function
                continue
            self.offset[row] = function.offset
            if function.slopes is not None:
                self.matrix[row] = function.slopes

    def __len__(self) -> int:
        return len(self.offset)

    def values(self, t: Array) -> Array:
        with np.errstate(all="ignore"):
            values: Array = t @ self.matrix.T + self.offset
            for row, function in self.nonlinear.items():
                values[..., row] = function.at(t, False)[0]
        return values

    def jacobian(self, t: Array) -> Array:
        """A row per function, a column per parameter."""
        jacobian = np.broadcast_to(self.matrix, t.shape[:-1] + self.matrix.shape)
        if self.nonlinear:
            jacobian = jacobian.copy()
            with np.errstate(all="ignore"):
                for row, function in self.nonlinear.items():
                    jacobian[..., row, :] = function.at(t, True)[1]
        return jacobian
