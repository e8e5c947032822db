"""The limit of the iteration for two measurements, for a block of toys in single precision.

With the covariance C0 + t² C1 and t = 1 + d, a step of the iteration is

    d -> (p + q t²) / (m + k t²),

where p and q belong to the toy, and m and k to the set. Its fixed points are the roots of a cubic.
For 99% of the paper's toys only one is real. That root is the solver's answer whether the iteration
settles or cycles, and the step's slope there tells which it does. Newton's method finds it in a
fixed number of steps without a branch, so the loops vectorise. The doubtful toys are packed
together for more such steps, and those that remain are iterated, as in the paper.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy import uint64
from numpy.typing import NDArray

from hepblue.kernels import jit
from hepblue.kernels.lanes import SINGLE_LANES, full, lanewise, load, root, store
from hepblue.kernels.vectors import bits, where

Floats = NDArray[np.float32]

TOLERANCE = 1e-5
STEPS = 100
"""A toy that still moves by TOLERANCE after this many steps counts as cycling."""

_TINY = 1e-18
"""Added to t²: it keeps 0/0 away where t and the constant uncertainties vanish together."""

_SETTLES = 0.85  # 0.85**STEPS is far below TOLERANCE
_EARLY = 20  # steps after which the toys at rest are set aside

LIMIT, ERROR, START, P, Q, PLACE = range(6)
"""The rows of a block of toys. A packed toy has its PLACE in the block that it came from."""


class Scratch(NamedTuple):
    packed: tuple[Floats, ...]
    marks: NDArray[np.int64]
    """A word for each SINGLE_LANES toys, with a bit for each."""


def new_rows(rows: int, size: int) -> Floats:
    """With room for whole lanes. An odd number of cache lines keeps rows from evicting others."""
    width = -(-size // SINGLE_LANES) * SINGLE_LANES + 80
    room = np.zeros(rows * width + 16, np.float32)
    return room[-room.ctypes.data // 4 % 16 :][: rows * width].reshape(rows, width)


def new_scratch(size: int) -> Scratch:
    return Scratch(tuple(new_rows(PLACE + 1, size) for _ in range(3)), np.zeros(size, np.int64))


@lanewise
def _step(d: Any, p: Any, q: Any, c: Any) -> Any:
    square = (1 + d) * (1 + d) + _TINY
    return (p + q * square) / (c.m + c.k * square)


@lanewise
def _error(d: Any, c: Any) -> Any:
    square = (1 + d) * (1 + d) + _TINY
    return c.scale * root((c.det0 + square * (c.det1 + square * c.det2)) / (c.m + c.k * square))


def _excess(d: Any, p: Any, q: Any, c: Any) -> Any:
    """The cubic. It has the sign of d - step(d)."""
    return (c.m * d - p) + (c.k * d - q) * (1 + d) * (1 + d)


@lanewise
def guess(p: Any, q: Any, c: Any) -> Any:
    """Two plain steps from the truth."""
    return _step((p + q) * (1 / (c.m + c.k)), p, q, c)


@lanewise
def _newton(d: Any, p: Any, q: Any, c: Any) -> Any:
    """A step on the cubic multiplied out, which is quick but rounds worse than `_excess`."""
    second, first = 2 * c.k - q, c.m + c.k - (q + q)
    slope = (3 * c.k * d + (second + second)) * d + first
    return ((2 * c.k * d + second) * (d * d) + (p + q)) / slope


@lanewise
def _root(last: Any, p: Any, q: Any, c: Any) -> tuple[Any, Any, Any]:
    """One more step. Also the bits of the toys that surely cycle, and of those in doubt."""
    t, lead = 1 + last, c.k * last - q
    run, rise = c.m + c.k * t * t, t * lead  # the step's slope is -2 rise / run
    move = (c.m * last - p + rise * t) / (run + (rise + rise))
    # What remains of the cubic is the quadratic k x² + lead x + (m + lead t).
    alone = lead * lead < 3.99 * c.k * rise + (3.99 * c.k * c.m + _TINY)
    sure, twice = alone & (abs(move) < 5e-4), abs(rise + rise)
    cycles, settles = twice > run, twice < _SETTLES * run
    return last - move, bits(sure & cycles), ~bits(sure & (cycles | settles))


@lanewise
def _last_steps(start: Any, p: Any, q: Any, c: Any) -> tuple[Any, Any, Any]:
    """Two plain steps. Also the bits of the toys that move, and of those not quite at rest."""
    last = _step(start, p, q, c)
    d = _step(last, p, q, c)
    moves = bits(abs(d - last) >= TOLERANCE + 5e-7 * abs(d))
    return d, moves, moves | bits(abs(d - start) >= 1e-6 * (1 + abs(d)))


@lanewise
def _bracket(d: Any, p: Any, q: Any, c: Any) -> tuple[Any, Any]:
    """Around the first fixed point in each toy's direction of travel."""
    # The cubic's slope is 3 k t² - 2 (k + q) t + m. No step ends outside p/m and q/k.
    m, k, after = c.m, c.k, _step(d, p, q, c)
    reach = root((k + q) * (k + q) - 3 * k * m)
    peak, dip = (k + q - reach) / (3 * k) - 1, (k + q + reach) / (3 * k) - 1
    beyond, at_peak, at_dip = (_excess(point, p, q, c) for point in (after, peak, dip))
    high = where(beyond >= 0, after, (p / m).call("maxnum", q / k))
    high = where(after > d, where((d < peak) & (at_peak >= 0), peak, high), d)
    low = where(beyond <= 0, after, (p / m).call("minnum", q / k))
    low = where(after > d, d, where((d > dip) & (at_dip <= 0), dip, low))
    rests = abs(after - d) < 1e-6 * (1 + abs(d))  # and rounding hides the way
    return where(rests, after, low), where(rests, after, high)


@lanewise
def _halved(low: Any, high: Any, p: Any, q: Any, c: Any) -> tuple[Any, Any, Any]:
    middle = 0.5 * (low + high)
    below = _excess(middle, p, q, c) < 0
    return where(below, middle, low), where(below, high, middle), middle


@lanewise
def _present(word: Any, left: Any) -> Any:
    """The bits of the toys that exist."""
    return word & (word.like(1) << left.call("smin", SINGLE_LANES)) - 1


@lanewise
def _count(word: Any) -> Any:
    return word.call("ctpop")


@jit(inner=True)
def _pack(toys: Floats, size: int, marks: Any, packed: Floats) -> int:
    """Copy the marked toys, and fill up with toys at rest. Returns how many."""
    found = uint64(0)
    for first in range(0, size, SINGLE_LANES):
        word = _present(marks[uint64(first // SINGLE_LANES)], size - first)
        while word:
            i = uint64(first + trailing_zeros(word))
            packed[LIMIT, found], packed[START, found] = toys[LIMIT, i], toys[START, i]
            packed[P, found], packed[Q, found] = toys[P, i], toys[Q, i]
            packed[PLACE, found] = np.int32(i)
            word &= word - 1
            found += uint64(1)
    for row in range(PLACE):
        store(packed, (row, found), full(np.float32(0)))
    return int(np.int64(found))


@jit(inner=True)
def _unpack(packed: Floats, size: int, toys: Floats) -> None:
    for i in range(size):
        place = np.uint32(packed[PLACE, i])
        toys[LIMIT, place] = packed[LIMIT, i]


@jit(inner=True)
def _roots(toys: Floats, size: int, steps: np.int64, c: Any, marks: Any) -> int:
    """Take LIMIT to a root, and mark the toys in doubt. Counts the others that cycle."""
    for _ in range(steps):  # short loops: the processor overlaps their passes
        for i in range(0, size, SINGLE_LANES):
            d = _newton(load(toys, (LIMIT, i)), load(toys, (P, i)), load(toys, (Q, i)), c)
            store(toys, (LIMIT, i), d)
    cycling = 0
    for i in range(0, size, SINGLE_LANES):
        d, cycles, doubts = _root(load(toys, (LIMIT, i)), load(toys, (P, i)), load(toys, (Q, i)), c)
        store(toys, (LIMIT, i), d)
        marks[uint64(i // SINGLE_LANES)] = doubts
        cycling += _count(_present(cycles, size - i))
    return cycling


@jit(inner=True)
def _iterate(toys: Floats, size: int, steps: np.int64, c: Any, marks: Any) -> int:
    """Take START along by plain steps, and mark the toys not at rest. Counts those that move."""
    for _ in range(steps - 2):
        for i in range(0, size, SINGLE_LANES):
            d = _step(load(toys, (START, i)), load(toys, (P, i)), load(toys, (Q, i)), c)
            store(toys, (START, i), d)
    moving = 0
    for i in range(0, size, SINGLE_LANES):
        d, p, q = load(toys, (START, i)), load(toys, (P, i)), load(toys, (Q, i))
        d, moves, marks[i // SINGLE_LANES] = _last_steps(d, p, q, c)
        store(toys, (START, i), d)
        store(toys, (LIMIT, i), d)
        moving += _count(moves)
    return moving


@jit(inner=True)
def _bisect(toys: Floats, size: int, c: Any) -> None:
    for i in range(0, size, SINGLE_LANES):
        d, p, q = load(toys, (START, i)), load(toys, (P, i)), load(toys, (Q, i))
        low, high = _bracket(d, p, q, c)
        for _ in range(33):
            low, high, d = _halved(low, high, p, q, c)
        store(toys, (LIMIT, i), d)


@jit(inner=True)
def fixed_points(toys: Floats, size: int, c: Any, scratch: Scratch) -> int:
    """Take LIMIT from a `guess` to the limit from START, with its ERROR. Counts toys that cycle.

    `c` has the set's `pair.Coefficients`. The stages get 100%, 4%, 1.5% and 1% of toys. A bare
    number as an argument would have its own copy of a kernel compiled.
    """
    (hard, doubtful, slow), marks = scratch
    cycling = _roots(toys, size, np.int64(2), c, marks)
    hards = _pack(toys, size, marks, hard)
    cycling += _roots(hard, hards, np.int64(6), c, marks)
    doubts = _pack(hard, hards, marks, doubtful)
    _iterate(doubtful, doubts, np.int64(_EARLY), c, marks)
    slows = _pack(doubtful, doubts, marks, slow)
    cycling += _iterate(slow, slows, np.int64(STEPS - _EARLY), c, marks)
    _bisect(slow, slows, c)
    _unpack(slow, slows, doubtful)
    _unpack(doubtful, doubts, hard)
    _unpack(hard, hards, toys)
    for i in range(0, size, SINGLE_LANES):
        store(toys, (ERROR, i), _error(load(toys, (LIMIT, i)), c))
    return cycling
