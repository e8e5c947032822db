"""The normals behind a set's toys: random ones, or scrambled Sobol points.

A set's toys come in GROUPS independent groups, whose scatter gives errors also for Sobol points.
The set's number is the stream; within it, the first blocks are kept for its parameters.
"""

import threading
from functools import lru_cache
from typing import Any

import numpy as np
from numpy import uint32
from numpy.typing import NDArray

from hepblue.kernels import fill_normals, jit
from hepblue.kernels.lanes import SINGLE_LANES, lanewise, load, store
from hepblue.kernels.normals import philox, quantile

GROUPS = 8
BLOCK = 8192
"""Toys that are drawn and combined together."""

SIZES_BLOCK, RHO0_BLOCK, RHOR_BLOCK = range(3)
_FIRST_TOY_BLOCK = 16

Points = NDArray[np.uint32]
NO_POINTS: Points = np.empty((0, 0), uint32)
"""In place of Sobol points, this selects random numbers."""

# SciPy 1.13 caches its table of direction numbers before filling it, so a second thread that makes
# an engine meanwhile gets wrong points, and no error.
_MAKING_ENGINE = threading.Lock()


@lanewise
def _mirrored(word: Any) -> Any:
    """A word with its bits in reverse order."""
    return word.call("bitreverse")


@jit
def _mirror(words: Points) -> None:
    for i in range(words.size):
        words[i] = _mirrored(words[i])


@lru_cache(maxsize=1)
def sobol_points(measurements: int, toys: int) -> Points:
    """The unscrambled points of the largest group, as mirrored words. A row is a dimension."""
    from scipy.stats.qmc import Sobol

    with _MAKING_ENGINE:
        engine = Sobol(measurements, scramble=False)
    fractions = engine.random_base2((group_size(toys, 0) - 1).bit_length())
    points = np.ascontiguousarray(fractions.T * 2.0**32, dtype=uint32)
    _mirror(points.reshape(-1))
    return points


@jit
def group_size(toys: int, group: int) -> int:
    return (toys + GROUPS - 1 - group) // GROUPS


@lanewise
def _scrambled(point: Any, key: Any) -> Any:
    """Owen's nested scrambling by a hash in which a bit depends only on the less significant ones.

    The idea is Laine and Karras's (Computers & Graphics 35, 2011). The first addition makes every
    point exactly uniform, and so every mean unbiased.
    """
    for offset, factor in (key[:2], key[2:]):
        point += offset
        point ^= point * (factor << 1)
    return _mirrored(point)


@jit
def draw(
    buffer: Any,
    rows: int,
    points: Points,
    seed: int,
    stream: int,
    group: int,
    start: int,
    size: int,
) -> NDArray[np.float32]:
    """Normals for `size` toys of a group, from toy `start` on, as the first columns of a matrix.

    `buffer` holds `rows * BLOCK` values. Lanes that run over the end of a row stay inside it.
    """
    width = -(-size // 4) * 4
    normals: NDArray[np.float32] = buffer[: rows * width].reshape((rows, width))
    if points.size == 0:
        block = _FIRST_TOY_BLOCK + group + GROUPS * (start // BLOCK)
        quarter = rows * width // 4
        padded = -(-quarter // SINGLE_LANES) * SINGLE_LANES
        fill_normals(buffer[: 4 * padded].reshape((1, 4, padded)), seed, stream, block)
        for k in range(1, 4 if padded > quarter else 0):
            for i in range(0, padded, SINGLE_LANES):  # close the gaps
                store(buffer, (k * quarter + i,), load(buffer, (k * padded + i,)))
        return normals
    for row in range(rows):
        key = philox(seed, stream, _FIRST_TOY_BLOCK + group, row)
        words, values = points[row, start:], normals[row]
        for i in range(size):
            values[i] = quantile(_scrambled(words[i], key))
    return normals
