"""The kernel for two measurements: both BLUEs of a block of toys, in single precision.

Values are deviations from the truth, 1, so that small uncertainties lose no digits.
"""

from typing import Any

import numpy as np
from numpy import float32 as f32

from hepblue.kernels import jit
from hepblue.model.parts import Array
from hepblue.study.cubic import TINY, Floats, Scratch, fixed_points, new_scratch
from hepblue.study.sampling import BLOCK, GROUPS, Points, draw, group_size
from hepblue.study.sums import add_toys

_ONE = f32(1)


@jit(inline=True)
def _spread(first: float, second: float, rho: float) -> float:
    """The variance of the difference of two measurements that one source shifts."""
    return (first - second) ** 2 + 2 * (1 - rho) * first * second


@jit
def _standard(pair: Any, z1: Floats, z2: Floats, values: Floats, errors: Floats) -> None:
    """The BLUE with the uncertainties that each measurement quotes at its own value."""
    scale, s1, s2, r1, r2, rho0, rhor = pair
    draw1, along, across = _factor(pair)
    m, lean0, both = f32(_spread(s1, s2, rho0)), f32(s1 * (s1 - rho0 * s2)), rho0 * rhor
    det0, rest = f32((1 - rho0**2) * (s1 * s2) ** 2), f32(1 - rhor**2)
    cross1, cross2, rest_both = f32(both * s2), f32(s1), f32((1 - both**2) * s2**2)
    for i in range(z1.size):
        d1, gap = draw1 * z1[i], along * z1[i] + across * z2[i]
        u1, u2 = f32(r1) * (_ONE + d1), f32(r2) * (_ONE + d1 + gap)
        # The denominator and the determinant as sums of squares: nothing cancels.
        lean, cross, free = u1 - f32(rhor) * u2, cross2 * u2 - cross1 * u1, rest * u2 * u2
        inverse = _ONE / (m + lean * lean + free)
        values[i] = d1 + gap * (lean0 + u1 * lean) * inverse
        determinant = det0 + cross * cross + u1 * u1 * (free + rest_both)
        errors[i] = f32(scale) * np.sqrt(determinant * inverse)


@jit
def _factor(pair: Any) -> tuple[Any, Any, Any]:
    """The Cholesky factor of the true covariance of x1 and the gap x2 - x1."""
    scale, s1, s2, r1, r2, rho0, rhor = pair
    first = np.sqrt(s1**2 + r1**2)
    along = (rho0 * s1 * s2 + rhor * r1 * r2) / first
    across = np.sqrt(max(s2**2 + r2**2 - along**2, 0.0))
    return f32(scale * first), f32(scale * (along - first)), f32(scale * across)


@jit
def combine_pairs(parameters: Any, z1: Floats, z2: Floats, out: Floats, scratch: Scratch) -> int:
    """Combine the toys that the normals z1 and z2 make. Returns the number that cycle.

    `parameters` are sigma1, sigma2, r1, r2, rho0 and rhor. The six rows of `out` get the deviation
    and the uncertainty of the standard BLUE, those of the iterative one, and scratch.
    """
    s1, s2, r1, r2, rho0, rhor = parameters
    scale = np.sqrt(max(s1**2 + r1**2, s2**2 + r2**2))  # in this unit no square underflows
    s1, s2, r1, r2 = s1 / scale, s2 / scale, r1 / scale, r2 / scale
    pair = scale, s1, s2, r1, r2, rho0, rhor
    _standard(pair, z1, z2, out[0], out[1])

    values, errors, p, q = out[2, : z1.size], out[3], out[4], out[5]
    draw1, along, across = _factor(pair)
    m, k = f32(_spread(s1, s2, rho0)), f32(_spread(r1, r2, rhor))
    lean0, lean1 = f32(s1 * (s1 - rho0 * s2)), f32(r1 * (r1 - rhor * r2))
    for i in range(z1.size):
        d1, gap = draw1 * z1[i], along * z1[i] + across * z2[i]
        p[i], q[i] = m * d1 + lean0 * gap, k * d1 + lean1 * gap
    cycling = fixed_points(values, out[0], p, q, m, k, scratch)

    det0, det2 = f32((1 - rho0**2) * (s1 * s2) ** 2), f32((1 - rhor**2) * (r1 * r2) ** 2)
    det1 = f32(_spread(s1 * r2, s2 * r1, rho0 * rhor))
    for i in range(z1.size):
        square = (_ONE + values[i]) * (_ONE + values[i]) + TINY
        determinant = det0 + square * (det1 + square * det2)
        errors[i] = f32(scale) * np.sqrt(determinant / (m + k * square))
    return cycling


@jit
def scan_pairs(
    parameters: Array, first: int, toys: int, seed: int, points: Points, sums: Array, cycling: Array
) -> None:
    """Fill the sums and the count of cycling toys, for the sets from number `first` on."""
    buffer, scratch = np.empty(2 * BLOCK, f32), new_scratch(BLOCK)
    out = np.empty((6, scratch.places.size), f32)
    for index in range(len(parameters)):
        s1, s2, r1, r2, rho0, rhor = parameters[index]
        if s2**2 + r2**2 < s1**2 + r1**2:  # results are offsets from x1: let it be the precise one
            s1, s2, r1, r2 = s2, s1, r2, r1
        ordered = s1, s2, r1, r2, rho0, rhor
        for group in range(GROUPS):
            total = group_size(toys, group)
            for start in range(0, total, BLOCK):
                size = min(BLOCK, total - start)
                z = draw(buffer, 2, points, seed, first + index, group, start, size)
                z1, z2 = z[0, :size], z[1, :size]
                cycling[index] += combine_pairs(ordered, z1, z2, out, scratch)
                add_toys(sums[index, 0, :, group], out[0, :size], out[1])
                add_toys(sums[index, 1, :, group], out[2, :size], out[3])
