"""Vectors of numbers, as Python objects whose operators write machine instructions."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.registry import cpu_target


def machine(dtype: Any, count: int) -> Any:
    """LLVM's type for this many numbers."""
    one = cpu_target.target_context.get_value_type(dtype)
    return one if count == 1 else ir.VectorType(one, count)


def _operation(real: str, whole: str, unsigned: str = "", *, swapped: bool = False) -> Any:
    """An operator, from the instructions for real, signed and unsigned numbers."""

    def method(self: "Vector", other: Any) -> "Vector":
        values = (self.value, self.like(other).value)[:: -1 if swapped else 1]
        name = real if self.real else whole if self.signed else unsigned or whole
        return self.new(getattr(self.builder, name)(*values))

    return method


def _comparison(sign: str) -> Any:
    def method(self: "Vector", other: Any) -> "Vector":
        name = "fcmp_ordered" if self.real else "icmp_signed" if self.signed else "icmp_unsigned"
        compare = getattr(self.builder, name)
        return self.new(compare(sign, self.value, self.like(other).value), types.boolean)

    return method


class Vector:
    """`count` lanes of one `dtype`. A single `value` stands in every lane. Integers wrap around.

    Both operands of an operator have the same dtype, or one is a Python number.
    """

    def __init__(self, builder: Any, value: Any, dtype: Any, count: int) -> None:
        if count > 1 and not isinstance(value.type, ir.VectorType):
            one = builder.insert_element(machine(dtype, count)(None), value, cgutils.int32_t(0))
            value = builder.shuffle_vector(one, one, machine(types.int32, count)(None))
        self.builder, self.value, self.dtype, self.count = builder, value, dtype, count
        self.real, self.signed = isinstance(dtype, types.Float), getattr(dtype, "signed", False)

    def new(self, value: Any, dtype: Any = None) -> "Vector":
        return Vector(self.builder, value, dtype or self.dtype, self.count)

    def like(self, other: Any) -> "Vector":
        if not isinstance(other, Vector):
            return self.new(machine(self.dtype, 1)(float(other) if self.real else other))
        if other.dtype != self.dtype:
            raise TypeError(f"{self.dtype} meets {other.dtype}")
        return other

    def call(self, name: str, *others: Any) -> "Vector":
        """One of LLVM's functions."""
        suffix = f"v{self.count}" * (self.count > 1) + "if"[self.real] + str(self.dtype.bitwidth)
        values, module = [self.like(one).value for one in (self, *others)], self.builder.module
        signature = ir.FunctionType(self.value.type, [self.value.type] * len(values))
        function = cgutils.get_or_insert_function(module, signature, f"llvm.{name}.{suffix}")
        return self.new(self.builder.call(function, values))

    def view(self, dtype: Any) -> "Vector":
        """The same bits as another type."""
        count = self.count * self.dtype.bitwidth // dtype.bitwidth
        value = self.builder.bitcast(self.value, machine(dtype, count))
        return Vector(self.builder, value, dtype, count)

    def astype(self, dtype: Any) -> "Vector":
        """Of integers. A wider integer gets zeros in front."""
        if isinstance(dtype, types.Float):
            name = "sitofp" if self.signed else "uitofp"
        else:
            name = "trunc" if dtype.bitwidth < self.dtype.bitwidth else "zext"
        return self.new(getattr(self.builder, name)(self.value, machine(dtype, self.count)), dtype)

    def __neg__(self) -> "Vector":
        return self.new(self.builder.fneg(self.value))

    def __abs__(self) -> "Vector":
        return self.call("fabs")

    def __invert__(self) -> "Vector":
        return self.new(self.builder.xor(self.value, self.like(-1).value))

    __add__ = __radd__ = _operation("fadd", "add")
    __mul__ = __rmul__ = _operation("fmul", "mul")
    __sub__, __rsub__ = _operation("fsub", "sub"), _operation("fsub", "sub", swapped=True)
    __truediv__, __rtruediv__ = _operation("fdiv", ""), _operation("fdiv", "", swapped=True)
    __and__, __or__, __xor__ = _operation("", "and_"), _operation("", "or_"), _operation("", "xor")
    __lshift__, __rshift__ = _operation("", "shl"), _operation("", "ashr", "lshr")
    __lt__, __le__, __gt__, __ge__ = map(_comparison, ["<", "<=", ">", ">="])

    def __bool__(self) -> bool:
        raise TypeError("lanes take no branch: use `where`")


def where(chosen: Any, first: Any, second: Any) -> Any:
    """As numpy.where. `first` must be a Vector."""
    return first.new(first.builder.select(chosen.value, first.value, first.like(second).value))


def numbered(vector: Any) -> Any:
    """0, 1, 2 and so on, in the type of this vector."""
    return vector.new(vector.value.type(list(range(vector.count))))


def bits(chosen: Any) -> Any:
    """Of booleans: one integer, whose bit i is that of lane i."""
    word = chosen.builder.bitcast(chosen.value, ir.IntType(chosen.count))
    return Vector(chosen.builder, chosen.builder.zext(word, cgutils.intp_t), types.intp, 1)


def _picked(first: Any, second: Any, pattern: tuple[int, ...]) -> Any:
    """Of each four lanes of both, numbered from 0 to 7, those in the pattern."""
    count = first.count
    lanes = [start + k % 4 + k // 4 * count for start in range(0, count, 4) for k in pattern]
    mask = machine(types.int32, count)(lanes)
    return first.new(first.builder.shuffle_vector(first.value, second.value, mask))


def interchanged(words: Any) -> Any:
    """With the middle two of each four lanes swapped."""
    return words if words.count == 1 else _picked(words, words, (0, 2, 1, 3))


def interchanged_product(words: Any, factor: int) -> tuple[Any, Any]:
    """The high and the low words of the products, `interchanged`: that order costs the least."""
    if words.count == 1:
        return (words.astype(types.uint64) * factor >> 32).astype(types.uint32), words * factor
    pairs = words.view(types.uint64)
    even, odd = ((half * factor).view(types.uint32) for half in (pairs & 0xFFFFFFFF, pairs >> 32))
    return _picked(even, odd, (1, 3, 5, 7)), _picked(even, odd, (0, 2, 4, 6))
