"""The limit of the iteration for two measurements, for a block of toys in single precision.

With the covariance C0 + t² C1 and t = 1 + d, a step of the iteration is

    d -> (p + q t²) / (m + k t²),

where p and q belong to the toy, and m and k to the set. Its fixed points are the roots of a cubic.
For 99% of the paper's toys only one is real. That root is the solver's answer whether the iteration
settles or cycles, and the step's slope there tells which it does. Newton's method finds it in a
fixed number of steps without a branch, so the loops vectorise. The doubtful toys are packed
together and iterated, as in the paper.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy import float32 as f32
from numpy import uint64
from numpy.typing import NDArray

from hepblue.kernels import jit

Floats = NDArray[np.float32]

TOLERANCE = 1e-5
STEPS = 100
"""A toy that still moves by TOLERANCE after this many steps counts as cycling."""

TINY = f32(1e-18)
"""Added to t²: it keeps 0/0 away where t and the constant uncertainties vanish together."""

_SETTLES = f32(0.85)  # 0.85**STEPS is far below TOLERANCE
_ROUND = 4  # steps between two looks at the convergence
_LANES = 32
_ONE = f32(1)


class Scratch(NamedTuple):
    packed: Floats
    doubtful: NDArray[np.uint8]
    places: NDArray[np.uint32]


@jit
def new_scratch(size: int) -> Scratch:
    room = -(-size // 64) * 64 + 80  # an odd length keeps rows off each other's cache lines
    return Scratch(np.zeros((5, room), f32), np.zeros(room, np.uint8), np.zeros(room, np.uint32))


@jit(inline=True)
def _step(d: Any, p: Any, q: Any, m: Any, k: Any) -> Any:
    square = (_ONE + d) * (_ONE + d) + TINY
    return (p + q * square) / (m + k * square)


@jit(inline=True)
def _excess(d: Any, p: Any, q: Any, m: Any, k: Any) -> Any:
    """The cubic. It has the sign of d - step(d)."""
    return (m * d - p) + (k * d - q) * (_ONE + d) * (_ONE + d)


@jit(inline=True)
def _newton(d: Any, p: Any, q: Any, m: Any, k: Any) -> Any:
    """A step on the cubic multiplied out, which is quick but rounds worse than `_excess`."""
    second, first = f32(2) * k - q, m + k - f32(2) * q
    slope = (f32(3) * k * d + (second + second)) * d + first
    return ((f32(2) * k * d + second) * d * d + (p + q)) / slope


@jit
def _roots(ds: Floats, ps: Floats, qs: Floats, m: Any, k: Any, doubtful: Any) -> int:
    """Find a root for each toy, and mark it if in doubt. Counts the others that cycle."""
    # Several short loops: the processor overlaps their passes, and not those of one long loop.
    at_truth = _ONE / (m + k)
    for i in range(ds.size):
        p, q = ps[i], qs[i]
        ds[i] = _newton(_newton((p + q) * at_truth, p, q, m, k), p, q, m, k)
    for i in range(ds.size):
        p, q = ps[i], qs[i]
        ds[i] = _newton(_newton(ds[i], p, q, m, k), p, q, m, k)
    cycling = np.int32(0)
    for i in range(ds.size):
        p, q, last = ps[i], qs[i], ds[i]
        t, lead = _ONE + last, k * last - q
        ds[i] = d = last - _excess(last, p, q, m, k) / (m + t * (k * t + lead + lead))
        # What remains of the cubic is the quadratic k x² + lead x + (m + lead t).
        alone = lead * lead < f32(3.99) * k * (m + lead * t) + TINY
        rise, run = abs(f32(2) * t * lead), m + k * t * t
        sure = alone & (abs(d - last) < f32(5e-4))
        cycles = sure & (rise > run)
        doubtful[i] = not (cycles | (sure & (rise < _SETTLES * run)))
        cycling = np.int32(cycling + cycles)
    return int(cycling)


@jit
def _doubtful_places(size: int, doubtful: Any, places: Any) -> int:
    doubtful[size : size + 64] = 0
    words, found = doubtful.view(uint64), uint64(0)
    for start in range(0, size, 64):
        mask = uint64(0)
        for word in range(8):  # the product gathers a word's eight flags in its top byte
            flags = words[uint64(start // 8 + word)] * uint64(0x0102040810204080)
            mask |= (flags >> uint64(56)) << uint64(8 * word)
        while mask:
            places[found] = uint64(start) + trailing_zeros(mask)
            mask &= mask - uint64(1)
            found += uint64(1)
    return int(np.int64(found))


@jit
def _iterate(ds: Floats, ps: Floats, qs: Floats, m: Any, k: Any) -> int:
    """The plain iteration, until all toys rest or STEPS are done. Counts those that still move."""
    for _ in range(STEPS // _ROUND):
        moving = np.int32(0)
        for i in range(ds.size):
            last = d = ds[i]
            for _ in range(_ROUND):
                last, d = d, _step(d, ps[i], qs[i], m, k)
            ds[i] = d
            rounding = f32(5e-7) * abs(d)
            moving = np.int32(moving + (abs(d - last) >= f32(TOLERANCE) + rounding))
        if moving == 0:
            break
    return int(moving)


@jit
def _safeguard(ds: Floats, ps: Floats, qs: Floats, m: Any, k: Any, lows: Any, highs: Any) -> None:
    """Bisect for the first fixed point in each toy's direction of travel."""
    for i in range(ds.size):
        p, q, d = ps[i], qs[i], ds[i]
        # The cubic's slope is 3 k t² - 2 (k + q) t + m. No step ends outside p/m and q/k.
        root = np.sqrt((k + q) ** 2 - f32(3) * k * m)
        peak, dip = (k + q - root) / (f32(3) * k) - _ONE, (k + q + root) / (f32(3) * k) - _ONE
        after = _step(d, p, q, m, k)
        if abs(after - d) < f32(1e-6) * (_ONE + abs(d)):  # at rest, and rounding hides the way
            lows[i] = highs[i] = after
        elif after > d:
            end = after if _excess(after, p, q, m, k) >= 0 else max(p / m, q / k)
            lows[i], highs[i] = d, peak if d < peak and _excess(peak, p, q, m, k) >= 0 else end
        else:
            end = after if _excess(after, p, q, m, k) <= 0 else min(p / m, q / k)
            lows[i], highs[i] = dip if d > dip and _excess(dip, p, q, m, k) <= 0 else end, d
    for _ in range(8):
        for i in range(ds.size):
            low, high = lows[i], highs[i]
            for _ in range(4):
                middle = f32(0.5) * (low + high)
                below = _excess(middle, ps[i], qs[i], m, k) < 0
                low, high = middle if below else low, high if below else middle
            lows[i], highs[i] = low, high
    for i in range(ds.size):
        ds[i] = f32(0.5) * (lows[i] + highs[i])


@jit
def fixed_points(
    out: Floats, starts: Floats, ps: Floats, qs: Floats, m: Any, k: Any, scratch: Scratch
) -> int:
    """Fill `out` with the limit from each start. Returns the number of toys that cycle."""
    packed, doubtful, places = scratch
    cycling = _roots(out, ps, qs, m, k, doubtful)
    size = _doubtful_places(out.size, doubtful, places)
    if size == 0:
        return cycling
    lanes = -(-size // _LANES) * _LANES  # whole vectors, filled up with toys at rest
    d, p, q = packed[0, :lanes], packed[1, :lanes], packed[2, :lanes]
    for i in range(size):
        d[i], p[i], q[i] = starts[places[i]], ps[places[i]], qs[places[i]]
    packed[:3, size:lanes] = 0
    moving = _iterate(d, p, q, m, k)
    if moving:
        _safeguard(d, p, q, m, k, packed[3], packed[4])
    for i in range(size):
        out[places[i]] = d[i]
    return cycling + moving
