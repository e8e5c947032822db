"""The kernel for two measurements: both BLUEs of a block of toys, in single precision.

Values are deviations from the truth, 1, so that small uncertainties lose no digits.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.np.unsafe.ndarray import to_fixed_tuple

from hepblue.kernels import jit
from hepblue.kernels.lanes import SINGLE_LANES, lanewise, load, root, store
from hepblue.model.parts import Array
from hepblue.study.cubic import (
    ERROR,
    LIMIT,
    START,
    Floats,
    P,
    Q,
    Scratch,
    fixed_points,
    guess,
    new_rows,
    new_scratch,
)
from hepblue.study.parameters import Parameters
from hepblue.study.sampling import BLOCK, GROUPS, Points, draw, group_size
from hepblue.study.sums import add_toys

STANDARD_ERROR, ROWS = Q + 1, Q + 2
"""A further row of a block of toys. START is the standard result, and LIMIT the iterative one."""


def _spread(first: Array, second: Array, rho: Array) -> Array:
    """The variance of the difference of two measurements that one source shifts."""
    return (first - second) ** 2 + 2 * (1 - rho) * first * second


class Coefficients(NamedTuple):
    """What the toys of a set have in common. Variances are in units of `scale` squared."""

    draw: Any
    along: Any
    across: Any
    """These three are the Cholesky factor of the true covariance of x1 and the gap x2 - x1."""
    scale: Any
    s1: Any
    r1: Any
    r2: Any
    rhor: Any
    cross: Any
    rest: Any
    rest_both: Any
    m: Any
    k: Any
    lean0: Any
    lean1: Any
    det0: Any
    det1: Any
    det2: Any
    """The determinant of the covariance at t is det0 + det1 t² + det2 t⁴."""


_FIELDS = len(Coefficients._fields)


def coefficients(s1: Array, s2: Array, r1: Array, r2: Array, rho0: Array, rhor: Array) -> Floats:
    """A row of Coefficients for each set."""
    scale = np.maximum(np.hypot(s1, r1), np.hypot(s2, r2))  # in this unit no square underflows
    s1, s2, r1, r2, both = s1 / scale, s2 / scale, r1 / scale, r2 / scale, rho0 * rhor
    first = np.hypot(s1, r1)
    along = (rho0 * s1 * s2 + rhor * r1 * r2) / first
    columns = Coefficients(
        draw=scale * first,
        along=scale * (along - first),
        across=scale * np.sqrt(np.maximum(s2**2 + r2**2 - along**2, 0)),
        scale=scale,
        s1=s1,
        r1=r1,
        r2=r2,
        rhor=rhor,
        cross=both * s2,
        rest=1 - rhor**2,
        rest_both=(1 - both**2) * s2**2,
        m=_spread(s1, s2, rho0),
        k=_spread(r1, r2, rhor),
        lean0=s1 * (s1 - rho0 * s2),
        lean1=r1 * (r1 - rhor * r2),
        det0=(1 - rho0**2) * (s1 * s2) ** 2,
        det1=_spread(s1 * r2, s2 * r1, both),
        det2=(1 - rhor**2) * (r1 * r2) ** 2,
    )
    return np.column_stack(columns).astype(np.float32)


@lanewise
def _standard(z1: Any, z2: Any, c: Any) -> tuple[Any, Any]:
    """The BLUE with the uncertainties that each measurement quotes at its own value."""
    d1, gap = c.draw * z1, c.along * z1 + c.across * z2
    u1, u2 = c.r1 * d1 + c.r1, c.r2 * gap + (c.r2 * d1 + c.r2)
    # The denominator and the determinant as sums of squares: nothing cancels.
    lean, cross, free = u1 - c.rhor * u2, c.s1 * u2 - c.cross * u1, c.rest * u2 * u2
    inverse = 1 / (c.m + lean * lean + free)
    determinant = c.det0 + cross * cross + u1 * u1 * (free + c.rest_both)
    return d1 + gap * (c.lean0 + u1 * lean) * inverse, c.scale * root(determinant * inverse)


@lanewise
def _numerators(z1: Any, z2: Any, c: Any) -> tuple[Any, Any]:
    """p and q."""
    p1, q1 = c.m * c.draw + c.lean0 * c.along, c.k * c.draw + c.lean1 * c.along
    return p1 * z1 + c.lean0 * c.across * z2, q1 * z1 + c.lean1 * c.across * z2


@jit
def combine_pairs(row: Floats, z: Floats, size: int, toys: Floats, scratch: Scratch) -> int:
    """Fill the ROWS of `toys` from the two rows of normals. Returns the number that cycle.

    `row` has the set's `coefficients`. The other arrays have room for whole lanes.
    """
    c = Coefficients(*to_fixed_tuple(row, _FIELDS))
    for i in range(0, size, SINGLE_LANES):
        value, error = _standard(load(z, (0, i)), load(z, (1, i)), c)
        store(toys, (START, i), value)
        store(toys, (STANDARD_ERROR, i), error)
    for i in range(0, size, SINGLE_LANES):
        p, q = _numerators(load(z, (0, i)), load(z, (1, i)), c)
        store(toys, (P, i), p)
        store(toys, (Q, i), q)
        store(toys, (LIMIT, i), guess(p, q, c))
    return fixed_points(toys, size, c, scratch)


@jit
def _scan(
    sets: Floats,
    first: int,
    toys: int,
    seed: int,
    points: Points,
    sums: Array,
    cycling: Array,
    room: Any,
) -> None:
    buffer, out, scratch = room
    for index in range(len(sets)):
        for group in range(GROUPS):
            total = group_size(toys, group)
            for start in range(0, total, BLOCK):
                size = min(BLOCK, total - start)
                z = draw(buffer, 2, points, seed, first + index, group, start, size)
                cycling[index] += combine_pairs(sets[index], z, size, out, scratch)
                add_toys(sums[index, 0, :, group], out[START, :size], out[STANDARD_ERROR])
                add_toys(sums[index, 1, :, group], out[LIMIT, :size], out[ERROR])


def scan_pairs(
    parameters: Parameters,
    first: int,
    toys: int,
    seed: int,
    points: Points,
    sums: Array,
    cycling: Array,
) -> None:
    """Fill the sums and the count of cycling toys, for the sets from number `first` on."""
    sigma, r, rho0, rhor = parameters
    # Results are offsets from x1: let it be the precise one.
    order = np.argsort(sigma**2 + r**2, kind="stable")
    (s1, s2), (r1, r2) = (np.take_along_axis(sizes, order, 1).T for sizes in (sigma, r))
    sets = coefficients(s1, s2, r1, r2, rho0[:, 0, 1], rhor[:, 0, 1])
    room = new_rows(1, 2 * BLOCK)[0], new_rows(ROWS, BLOCK), new_scratch(BLOCK)
    _scan(sets, first, toys, seed, points, sums, cycling, room)
