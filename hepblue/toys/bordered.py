"""A symmetric matrix that differs from toy to toy, and its Schur complement."""

from collections.abc import Sequence

import numpy as np

from hepblue.kernels.lanes import LANES
from hepblue.model.parts import Array, Indices
from hepblue.toys.kernels import ENTRY, eliminate


def _whole(count: int) -> int:
    return -(-count // LANES) * LANES


def in_lanes(blocks: Sequence[Array], count: int) -> Array:
    """These rows of `count` toys, stacked, with room for a multiple of LANES.

    The multiple is odd, since rows that lie a power of two apart evict each other from the cache.
    """
    padded = np.empty((sum(map(len, blocks)), _whole(count) | LANES))
    if blocks:
        np.concatenate(blocks, out=padded[:, :count])
    padded[:, count:] = 1
    return padded


class Bordered:
    """Entry ij, for j <= i, is constant_ij + sum_s matrices_sij f_ai f_bj + varying[slots_ij].

    `matrices` cover the first rows, (a, b) is `pairs[s]`, and a negative slot adds nothing. The
    first pivots must have the `signs`. Zeros at the start of a row cost nothing.
    """

    def __init__(
        self, constant: Array, matrices: Array, pairs: Indices, slots: Indices, signs: Array
    ) -> None:
        size, pivots = len(constant), len(signs)
        filled = (constant != 0) | (slots >= 0) | np.eye(size, dtype=bool)
        terms = matrices.shape[1]
        filled[:terms, :terms] |= matrices.any(axis=0)
        first = np.minimum(filled.argmax(axis=1), pivots)
        i, j = np.tril_indices(size)
        needed = (j >= first[i]) & ((j < pivots) | (j == i) | (i == size - 1))
        i, j = i[needed], j[needed]
        self._results = size - pivots - 1
        self._entries = entries = np.empty(len(i), ENTRY)
        entries["i"], entries["row"] = i, i * (i + 1) // 2
        entries["j"], entries["other"] = j, j * (j + 1) // 2
        entries["start"], entries["stop"] = np.maximum(first[i], first[j]), np.minimum(j, pivots)
        entries["terms"] = len(matrices) * (i < terms)
        entries["slot"], entries["constant"] = slots[i, j], constant[i, j]
        entries["output"] = np.where(j < pivots, -1, j - pivots + self._results * (i == j))
        self._matrices, self._signs = np.array(matrices, float, order="C"), np.array(signs, float)
        self._pairs = np.array(pairs, np.intp).reshape(-1, 2)
        self._room = size * (size + 1) // 2 * LANES

    def complement(self, factors: Sequence[Array], varying: Sequence[Array]) -> Array:
        """What the pivots leave of the last row, and then of the diagonal. A column per toy.

        They share their last entry, which comes once, at the end.
        """
        count, rows = varying[0].shape[1], in_lanes(varying, varying[0].shape[1])
        stack = in_lanes(factors, count).reshape(len(factors), self._matrices.shape[1], len(rows.T))
        out = np.empty((2 * self._results + 1, _whole(count)))
        room = np.empty(self._room + 8)
        work = room[-room.ctypes.data // 8 % 8 :][: self._room].reshape(-1, LANES)  # on cache lines
        eliminate(self._entries, self._signs, self._matrices, self._pairs, stack, rows, work, out)
        return out[:, :count]
