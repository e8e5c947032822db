"""A number type for kernels that holds a double for each of LANES toys, with + - * / as usual.

A loop over toys would do the same, but the compiler takes a fifth of a second to vectorise each,
and cannot keep a sum over toys in registers.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 16
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class _Lanes(types.Type):  # type: ignore[misc]
    pass


_TYPE = _Lanes("lanes")
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _spread(builder: Any, value: Any) -> Any:
    if value.type == _VECTOR:
        return value
    first = builder.insert_element(_VECTOR(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


def _call(builder: Any, name: str, value: Any) -> Any:
    kind = ir.FunctionType(_VECTOR, [_VECTOR])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f64")
    return builder.call(function, [value])


def _define(function: Any, pairs: list[tuple[Any, Any]], instruction: str) -> None:
    type_callable(function)(lambda _: lambda a, b: _TYPE if (a, b) in pairs else None)
    for pair in pairs:
        lower_builtin(function, *pair)(
            lambda _, builder, __, values: getattr(builder, instruction)(
                *(_spread(builder, value) for value in values)
            )
        )


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _function in (getattr(operator, _name), getattr(operator, f"i{_name}")):
        _pairs = [(_TYPE, _TYPE), (_TYPE, types.float64), (types.float64, _TYPE)]
        _define(_function, _pairs, _instruction)


def _pointer(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    array = context.make_array(kinds[0])(context, builder, values[0])
    pairs = zip(cgutils.unpack_tuple(builder, values[1]), kinds[1], strict=True)
    indices = [context.cast(builder, index, kind, types.intp) for index, kind in pairs]
    first = cgutils.get_item_pointer(context, builder, kinds[0], array, indices)
    return builder.bitcast(first, _VECTOR.as_pointer())


def _fits(array: Any, index: Any) -> bool:
    return bool(array.layout == "C" and array.dtype == types.float64 and len(index) == array.ndim)


@intrinsic  # type: ignore[untyped-decorator]
def load(_: Any, array: Any, index: Any) -> Any:
    """LANES numbers from `array[index]` on, along the last axis. No bounds are checked."""

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_pointer(context, builder, signature.args, values), align=8)

    return (_TYPE(array, index), code) if _fits(array, index) else None


@intrinsic  # type: ignore[untyped-decorator]
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """The reverse of `load`."""

    def code(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _pointer(context, builder, signature.args, values), align=8)

    return (types.none(array, index, _TYPE), code) if _fits(array, index) else None


@intrinsic  # type: ignore[untyped-decorator]
def full(_: Any, number: Any) -> Any:
    """One number in every lane."""
    return _TYPE(types.float64), lambda _, builder, __, values: _spread(builder, values[0])


@intrinsic  # type: ignore[untyped-decorator]
def root(_: Any, value: Any) -> Any:
    return _TYPE(_TYPE), lambda _, builder, __, values: _call(builder, "sqrt", values[0])


@intrinsic  # type: ignore[untyped-decorator]
def magnitude(_: Any, value: Any) -> Any:
    return _TYPE(_TYPE), lambda _, builder, __, values: _call(builder, "fabs", values[0])


@intrinsic  # type: ignore[untyped-decorator]
def above(_: Any, value: Any, limit: Any) -> Any:
    """The value where it exceeds the limit, and NaN elsewhere."""

    def code(_: Any, builder: Any, __: Any, values: Any) -> Any:
        undefined = _spread(builder, ir.DoubleType()(float("nan")))
        return builder.select(builder.fcmp_ordered(">", *values), values[0], undefined)

    return _TYPE(_TYPE, _TYPE), code
