"""Random numbers addressed by seed, stream and block, so that no state passes between threads.

The bits are Philox4x32-10 (Salmon, Moraes, Dror and Shaw, SC11): the seed is its key, and the
stream, the block and the position in the block are its counter.
"""

import math
from functools import reduce
from statistics import NormalDist
from typing import Any

import numpy as np
from numba.core.types import float32, int32, uint32, uint64
from numpy.typing import NDArray

from hepblue.kernels.compiling import jit
from hepblue.kernels.lanes import SINGLE_LANES, full, lanewise, load, root, store
from hepblue.kernels.vectors import interchanged, interchanged_product, numbered, where

_ROOT_HALF_BITS = 0x3F3504F3  # sqrt(1/2) in single precision


def _interpolant(function: Any, low: float, high: float, degree: int) -> tuple[float, ...]:
    """The coefficients, highest first, of the Chebyshev interpolant: close to the minimax one."""
    series = np.polynomial.Chebyshev.interpolate(function, degree, (low, high))
    return tuple(series.convert(kind=np.polynomial.Polynomial).coef[::-1].tolist())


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


def _polynomial(coefficients: tuple[float, ...], x: Any) -> Any:
    return reduce(lambda total, coefficient: total * x + coefficient, coefficients)


@lanewise
def philox(seed: Any, stream: Any, block: Any, position: Any) -> tuple[Any, Any, Any, Any]:
    """Four random 32-bit words. Only `position` may differ from lane to lane."""
    a, b, c, key0 = (number.astype(uint32) for number in (position, block, stream, seed))
    d, key1 = ((number.astype(uint64) >> 32).astype(uint32) for number in (stream, seed))
    for _ in range(10):  # c and d are interchanged
        high0, low0 = interchanged_product(a, 0xD2511F53)
        high1, low1 = interchanged_product(c, 0xCD9E8D57)
        a, b, c, d = high1 ^ (b ^ key0), low1, high0 ^ (d ^ key1), low0
        key0, key1 = key0 + 0x9E3779B9, key1 + 0xBB67AE85
    return a, b, interchanged(c), interchanged(d)


def _squared_radius(fraction: Any) -> Any:
    """-2 log(fraction)."""
    bits = fraction.view(int32)
    exponent = (bits - _ROOT_HALF_BITS) >> 23
    x = (bits - (exponent << 23)).view(float32) - 1
    return x * _polynomial(_LOG, x) - 2 * math.log(2) * exponent.astype(float32)


@lanewise
def quantile(word: Any) -> Any:
    """The normal whose cumulative probability is (word + 1/2) / 2**32. It reaches 6.34 sigma."""
    word = word.view(int32)
    tail = (where(word < 0, ~word, word).astype(float32) + 0.5) * 2.0**-31
    radius = root(_squared_radius(tail * (2 - tail)))
    size = radius * _polynomial(_QUANTILE, radius * (2 / _LAST_RADIUS) - 1)
    inside = 1 - tail  # near the median, the radius has lost its digits and a series has not
    series = inside * (_SLOPE + _SLOPE * math.pi / 12 * inside * inside)
    size = where(inside < 0.05, series, size)
    return where(word < 0, size, -size)


@lanewise
def radial(word: Any) -> Any:
    """The sum of the squares of two normals, from a 32-bit word. They reach 6.76 sigma."""
    return _squared_radius(word.view(uint32).astype(float32) * 2.0**-32 + 2.0**-33)


@lanewise
def box_muller(squares: Any, word: Any) -> tuple[Any, Any]:
    """Two independent single-precision normals, from `radial` and a second word."""
    # The top bit chooses a half of the circle, and the others the angle within it.
    angular = word.view(uint32)
    radius = (root(squares).view(uint32) ^ (~angular & 0x80000000)).view(float32)
    angle = (angular & 0x7FFFFFFF).view(int32).astype(float32) * 2.0**-31 - 0.5
    square = angle * angle
    return radius * _polynomial(_COS, square), radius * angle * _polynomial(_SIN, square)


@lanewise
def _words(seed: Any, stream: Any, block: Any, first: Any) -> list[Any]:
    """From this position on, in the guise of the normals whose place they hold."""
    return [word.view(float32) for word in philox(seed, stream, block, first + numbered(first))]


@jit
def fill_normals(out: NDArray[np.float32], seed: int, stream: int, block: int) -> None:
    """Fill each `out[k]` with standard normals, from the stream `stream + k`.

    It has four rows of whole lanes, and its column i comes from position i of the block. The seed
    and the stream are below 2**64, and the block is below 2**32.
    """
    for k in range(out.shape[0]):
        for i in range(0, out.shape[2], SINGLE_LANES):
            a, b, c, d = _words(seed, stream + k, block, full(uint32(i)))
            store(out, (k, 0, i), a)
            store(out, (k, 1, i), b)
            store(out, (k, 2, i), c)
            store(out, (k, 3, i), d)
        for row in range(0, 4, 2):  # short loops: the processor overlaps their passes
            for i in range(0, out.shape[2], SINGLE_LANES):
                store(out, (k, row, i), radial(load(out, (k, row, i))))
            for i in range(0, out.shape[2], SINGLE_LANES):
                a, b = box_muller(load(out, (k, row, i)), load(out, (k, row + 1, i)))
                store(out, (k, row, i), a)
                store(out, (k, row + 1, i), b)


@jit
def fill_uniforms(out: NDArray[np.float64], seed: int, stream: int, block: int) -> None:
    """Fill a 1-D array with 52-bit uniform numbers strictly between 0 and 1."""
    for i in range(out.size):
        a, b, _, _ = philox(seed, stream, block, i)
        out[i] = (((uint64(a) << uint64(20)) | (uint64(b) >> uint64(12))) + 0.5) * 2.0**-52
