"""A number type for kernels that holds a value for each of several toys, with + - * / as usual.

A loop over toys would do the same, but the compiler takes a fifth of a second to vectorise each,
cannot keep a sum over toys in registers, and leaves the processor waiting on one long chain of
operations. Lanes fill several registers, whose chains overlap.
"""

import operator
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model

from hepblue.kernels.vectors import Vector, machine, where

LANES = 16
"""Of doubles."""

SINGLE_LANES = 2 * LANES
"""Of 32-bit numbers."""

_CONTEXT = cpu_target.target_context

Function = TypeVar("Function", bound=Callable[..., Any])


class _Type(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any, count: int = 0) -> None:
        self.dtype, self.count = dtype, count or LANES * 64 // dtype.bitwidth
        super().__init__(f"{self.count} x {dtype}")


register_model(_Type)(
    lambda manager, kind: models.PrimitiveModel(manager, kind, machine(kind.dtype, kind.count))
)


def _traced(function: Any, builder: Any, kinds: Any, values: Any) -> tuple[Any, Any]:
    """Write the instructions of a call. Returns the type and the value of its result."""
    count = max(kind.count if isinstance(kind, _Type) else 1 for kind in kinds)

    def unpacked(kind: Any, value: Any) -> Any:
        if not isinstance(kind, types.BaseTuple):
            return Vector(builder, value, getattr(kind, "dtype", types.unliteral(kind)), count)
        parts = map(unpacked, kind, cgutils.unpack_tuple(builder, value))
        return kind.instance_class(*parts) if hasattr(kind, "fields") else tuple(parts)

    def packed(result: Any) -> tuple[Any, Any]:
        if isinstance(result, Vector):
            return _Type(result.dtype, count) if result.count > 1 else result.dtype, result.value
        parts, values = zip(*map(packed, result), strict=True)
        kind = types.BaseTuple.from_types(parts)
        return kind, _CONTEXT.make_tuple(builder, kind, values)

    return packed(function(*map(unpacked, kinds, values)))


@cache
def _signature(function: Any, *kinds: Any) -> Any:
    """From a trial whose instructions are thrown away."""
    signature = ir.FunctionType(ir.VoidType(), [_CONTEXT.get_value_type(kind) for kind in kinds])
    trial = ir.Function(ir.Module(), signature, "trial")
    return _traced(function, ir.IRBuilder(trial.append_basic_block()), kinds, trial.args)[0](*kinds)


def _register(function: Any, *patterns: tuple[Any, ...]) -> None:
    """For any arguments, or only for these patterns with lanes in them."""

    class Template(AbstractTemplate):  # type: ignore[misc]
        key = function

        def generic(self, kinds: Any, _: Any) -> Any:
            ours = not patterns or any(isinstance(kind, _Type) for kind in kinds)
            return _signature(function, *kinds) if ours else None

    def code(_: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _traced(function, builder, signature.args, values)[1]

    infer_global(function, types.Function(Template))
    for pattern in patterns or [(types.VarArg(types.Any),)]:
        lower_builtin(function, *pattern)(code)


def lanewise(function: Function) -> Function:
    """Let kernels call plain Python that computes with `Vector`s, which costs little to compile.

    It runs once, to write its instructions, so its loops unroll. Arguments and results can be
    tuples. A number stands in every lane, and numbers alone give numbers.
    """
    _register(function)
    return function


for _name in ("add", "sub", "mul", "truediv", "iadd", "isub", "imul"):
    _register(getattr(operator, _name), (_Type, _Type), (_Type, types.Float), (types.Float, _Type))


@lanewise
def root(value: Any) -> Any:
    return value.call("sqrt")


@lanewise
def magnitude(value: Any) -> Any:
    return abs(value)


@lanewise
def above(value: Any, limit: Any) -> Any:
    """The value where it exceeds the limit, and NaN elsewhere."""
    return where(value > limit, value, float("nan"))


@intrinsic  # type: ignore[untyped-decorator]
def full(_: Any, number: Any) -> Any:
    """One number in every lane."""
    kind = _Type(number)

    def code(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return Vector(builder, values[0], number, kind.count).value

    return kind(number), code


def _pointer(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    array = context.make_array(kinds[0])(context, builder, values[0])
    pairs = zip(cgutils.unpack_tuple(builder, values[1]), kinds[1], strict=True)
    indices = [context.cast(builder, index, kind, types.intp) for index, kind in pairs]
    first = cgutils.get_item_pointer(context, builder, kinds[0], array, indices)
    return builder.bitcast(first, context.get_value_type(_Type(kinds[0].dtype)).as_pointer())


def _fits(array: Any, index: Any) -> bool:
    return bool(array.layout == "C" and len(index) == array.ndim)


@intrinsic  # type: ignore[untyped-decorator]
def load(_: Any, array: Any, index: Any) -> Any:
    """Lanes from `array[index]` on, along the last axis. No bounds are checked."""

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_pointer(context, builder, signature.args, values), align=4)

    return (_Type(array.dtype)(array, index), code) if _fits(array, index) else None


@intrinsic  # type: ignore[untyped-decorator]
def store(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    """The reverse of `load`."""

    def code(context: Any, builder: Any, signature: Any, values: Any) -> None:
        # Otherwise chance decides whether spilt registers straddle cache lines, which is slow.
        builder.function.attributes.alignstack = 64
        builder.function.attributes.add("noinline")  # or the caller's alignment would count
        builder.store(values[2], _pointer(context, builder, signature.args, values), align=4)

    return (types.none(array, index, _Type(array.dtype)), code) if _fits(array, index) else None
