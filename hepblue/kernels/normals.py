"""Random numbers addressed by seed, stream and block, so that no state passes between threads.

The bits are Philox4x32-10 (Salmon, Moraes, Dror and Shaw, SC11): the seed is its key, and the
stream, the block and the position in the block are its counter.
"""

import math
from statistics import NormalDist
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy import float32 as f32
from numpy import int32, uint32, uint64
from numpy.typing import NDArray

from hepblue.kernels.compiling import jit

_LOW = uint64(0xFFFFFFFF)
_HALF = uint64(32)
_ROOT_HALF_BITS = 0x3F3504F3  # sqrt(1/2) in single precision


def _interpolant(function: Any, low: float, high: float, degree: int) -> tuple[Any, ...]:
    """The coefficients, highest first, of the Chebyshev interpolant: close to the minimax one."""
    series = np.polynomial.Chebyshev.interpolate(function, degree, (low, high))
    return tuple(series.convert(kind=np.polynomial.Polynomial).coef[::-1].astype(f32))


# The library's log, sin and cos do not vectorise. These agree with them to single precision.
_LOG = _interpolant(lambda x: -2 * np.log1p(x) / x, 0.5**0.5 - 1, 2**0.5 - 1, 8)
_SIN = _interpolant(lambda x: np.sin(np.pi * x**0.5) / x**0.5, 0, 0.25, 4)
_COS = _interpolant(lambda x: np.cos(np.pi * x**0.5), 0, 0.25, 4)


def _quantile_over_radius(x: Any) -> Any:
    """For a two-sided tail probability P, P (2 - P) = exp(-radius² / 2); x spans the radii."""
    radius = (x + 1) * _LAST_RADIUS / 2
    tail = np.exp(-(radius**2) / 2) / (1 + np.sqrt(-np.expm1(-(radius**2) / 2)))
    return -np.vectorize(NormalDist().inv_cdf)(tail / 2) / radius


_LAST_RADIUS = 6.6
_SLOPE = math.sqrt(math.pi / 2)
_QUANTILE = _interpolant(_quantile_over_radius, -1, 1, 12)


def _reinterpreted(kind: Any) -> Any:
    """A function that reads the 32 bits of a number as another type."""

    def bits(_: Any, number: Any) -> Any:
        return kind(number), lambda context, builder, _, values: builder.bitcast(
            values[0], context.get_value_type(kind)
        )

    return intrinsic(bits)


_as_float, _as_word = _reinterpreted(types.float32), _reinterpreted(types.uint32)


@intrinsic  # type: ignore[untyped-decorator]
def _polynomial(_: Any, coefficients: Any, x: Any) -> Any:
    """Horner's rule, written out: a loop over a tuple takes long to compile."""

    def code(_: Any, builder: Any, __: Any, values: Any) -> Any:
        total, *rest = cgutils.unpack_tuple(builder, values[0])
        for coefficient in rest:
            total = builder.fadd(builder.fmul(total, values[1]), coefficient)
        return total

    return x(coefficients, x), code


@jit(inline=True)
def philox(seed: Any, stream: Any, block: Any, position: Any) -> tuple[Any, Any, Any, Any]:
    """Four random 32-bit words."""
    key0, key1 = uint64(seed) & _LOW, uint64(seed) >> _HALF
    a, b, c, d = uint64(position), uint64(block), uint64(stream), uint64(stream) >> _HALF
    for _ in range(10):
        first, second = uint64(0xD2511F53) * (a & _LOW), uint64(0xCD9E8D57) * (c & _LOW)
        a, b, c, d = (second >> _HALF) ^ b ^ key0, second, (first >> _HALF) ^ d ^ key1, first
        key0 += uint64(0x9E3779B9)
        key1 += uint64(0xBB67AE85)
    return uint32(a), uint32(b), uint32(c), uint32(d)


@jit(inline=True)
def _radius(fraction: Any) -> Any:
    """sqrt(-2 log(fraction))."""
    bits = int32(_as_word(f32(fraction)))
    exponent = int32(int32(bits - _ROOT_HALF_BITS) >> 23)
    x = _as_float(int32(bits - (exponent << 23))) - f32(1)
    return np.sqrt(x * _polynomial(_LOG, x) - f32(2 * math.log(2)) * f32(exponent))


@jit(inline=True)
def quantile(word: Any) -> Any:
    """The normal whose cumulative probability is (word + 1/2) / 2**32. It reaches 6.34 sigma."""
    upper = int32(word) < 0
    tail = (f32(int32(~word if upper else word)) + f32(0.5)) * f32(2.0**-31)
    radius = _radius(tail * (f32(2) - tail))
    size = radius * _polynomial(_QUANTILE, radius * f32(2 / _LAST_RADIUS) - f32(1))
    inside = f32(1) - tail  # near the median, the radius has lost its digits and a series has not
    series = inside * (f32(_SLOPE) + f32(_SLOPE * math.pi / 12) * inside * inside)
    size = series if inside < f32(0.05) else size
    return size if upper else -size


@jit(inline=True)
def box_muller(radial: Any, angular: Any) -> tuple[Any, Any]:
    """Two independent single-precision normals from two 32-bit words. They reach 6.76 sigma."""
    radius = _radius((f32(radial) + f32(0.5)) * f32(2.0**-32))
    # The top bit chooses a half of the circle, and the others the angle within it.
    radius = radius if int32(angular) < 0 else -radius
    angle = (f32(int32(angular & 0x7FFFFFFF)) - f32(2.0**30)) * f32(2.0**-31)
    square = angle * angle
    return radius * _polynomial(_COS, square), radius * angle * _polynomial(_SIN, square)


@jit
def fill_normals(out: NDArray[np.float32], seed: int, stream: int, block: int) -> None:
    """Fill each row of a matrix with standard normals: the first from `stream`, and so on.

    They depend on the seed and the stream (both below 2**64), the block (below 2**32) and the
    length of a row, which must be a multiple of 4, and on nothing else.
    """
    size = uint64(out.shape[1] >> 2)
    for row in range(out.shape[0]):
        # In one loop, the 64-bit products would halve the width of the vectors of floats.
        for i in range(size):
            a, b, c, d = philox(seed, stream + row, block, i)
            out[row, i], out[row, i + size + size] = _as_float(a), _as_float(c)
            out[row, i + size], out[row, i + size + size + size] = _as_float(b), _as_float(d)
        for half in range(2):
            first = uint64(2 * half) * size
            for i in range(first, first + size):
                pair = box_muller(_as_word(out[row, i]), _as_word(out[row, i + size]))
                out[row, i], out[row, i + size] = pair


@jit
def fill_uniforms(out: NDArray[np.float64], seed: int, stream: int, block: int) -> None:
    """Fill a 1-D array with 52-bit uniform numbers strictly between 0 and 1."""
    for i in range(out.size):
        a, b, _, _ = philox(seed, stream, block, i)
        out[i] = (((uint64(a) << uint64(20)) | (uint64(b) >> uint64(12))) + 0.5) * 2.0**-52
