"""One BLUE step for many toys at once. The toy is the last axis of every array.

A step writes the column `out[:, toy]`: an estimate for each observable, a variance for each, and
chi2. They are NaN where the covariance is not positive definite. The measurements come as
residuals from the truth, which keeps large values from cancelling.
"""

from typing import Any

import numpy as np

from hepblue.kernels import fill_normals, jit
from hepblue.model.parts import Array, Indices
from hepblue.solver.blue import SINGULAR

LANES = 64
"""Toys that are factorised together, one to a SIMD lane."""

_TILE = 512

_BLOCK = 256
"""Toys that share a stream of random numbers. To change it changes the result of every seed."""


@jit
def draw(rows: int, start: int, stop: int, seed: int, purpose: int) -> Array:
    """Standard normals for the toys start to stop. A toy's do not depend on that range."""
    normals, block = np.empty((rows, stop - start)), np.empty(rows * _BLOCK)
    for stream in range(start // _BLOCK, (stop + _BLOCK - 1) // _BLOCK):
        fill_normals(block, seed, stream, purpose)
        low, high = max(start, stream * _BLOCK), min(stop, (stream + 1) * _BLOCK)
        for i in range(rows):
            row, drawn = normals[i, low - start :], block[(i - stream) * _BLOCK + low :]
            for toy in range(high - low):
                row[toy] = drawn[toy]
    return normals


@jit
def transform(matrix: Array, vectors: Array) -> Array:
    """`matrix @ vectors`. Unlike BLAS, it rounds a toy alike wherever that stands in the batch."""
    out = np.zeros((matrix.shape[0], vectors.shape[1]))
    for start in range(0, vectors.shape[1], _TILE):
        for i in range(matrix.shape[0]):
            row = out[i, start : start + _TILE]
            for j in range(matrix.shape[1]):
                entry = matrix[i, j]
                if entry != 0:
                    vector = vectors[j, start : start + _TILE]
                    for toy in range(row.size):
                        row[toy] += entry * vector[toy]
    return out


@jit
def diagonal_steps(
    basis: Array,
    poisson: bool,
    truth: float,
    rotated: Array,
    steps: int,
    at: Array,
    toys: Indices,
    out: Array,
) -> None:
    """Steps for one observable, in a basis where the covariance is diag(a + b g(t)).

    `basis` has the rows a, b and the rotated vector of ones, and g is |t| or t^2. `at[k]` is the t
    of `toys[k]`, and is left at the start of the last step.
    """
    n, tile = basis.shape[1], _TILE // 4
    residuals, sums = np.empty((n, tile)), np.empty((3, tile))
    information, projection, square = sums[0], sums[1], sums[2]
    for start in range(0, toys.size, tile):
        chosen, t = toys[start : start + tile], at[start : start + tile]
        for i in range(n):
            for k in range(t.size):
                residuals[i, k] = rotated[i, np.uintp(chosen[k])]
        for step in range(steps):
            if step:
                for k in range(t.size):
                    t[k] = truth + projection[k] / information[k]
            for k in range(tile):
                information[k] = projection[k] = square[k] = 0.0
            for i in range(n):
                a, b, one, residual = basis[0, i], basis[1, i], basis[2, i], residuals[i]
                for k in range(t.size):
                    variance = a + b * (abs(t[k]) if poisson else t[k] * t[k])
                    weight = 1 / variance if variance > 0 else np.nan
                    information[k] += weight * one * one
                    projection[k] += weight * one * residual[k]
                    square[k] += weight * residual[k] * residual[k]
        for k in range(t.size):
            toy, variance = np.uintp(chosen[k]), 1 / information[k]
            chi2 = square[k] - projection[k] * variance * projection[k]
            out[0, toy] = truth + projection[k] * variance
            out[1, toy] = variance
            out[2, toy] = 0.0 if chi2 < 0 else chi2


@jit(inline=True)
def _subtract(total: Any, sign: float, left: Any, right: Any, start: int, stop: int) -> None:
    """total -= sign * sum of left[k] * right[k]. Four terms at a time save loads and stores."""
    k = start
    while k + 4 <= stop:
        for lane in range(LANES):
            total[lane] -= sign * (
                left[k, lane] * right[k, lane]
                + left[k + 1, lane] * right[k + 1, lane]
                + left[k + 2, lane] * right[k + 2, lane]
                + left[k + 3, lane] * right[k + 3, lane]
            )
        k += 4
    for rest in range(k, stop):
        for lane in range(LANES):
            total[lane] -= sign * left[rest, lane] * right[rest, lane]


@jit
def _eliminate(a: Array, first: Indices, n: int, m: int) -> None:
    """Cholesky steps on the n positive and then the m negative pivots of a lower triangle.

    Row i is zero before column `first[i]`. A pivot is replaced by its inverse root. Of the Schur
    complement only the diagonal and the last row are worked out.
    """
    total = np.empty(LANES)
    size = a.shape[0]
    for i in range(size):
        for j in range(first[i], i + 1):
            if n + m <= j < i < size - 1:
                continue
            for lane in range(LANES):
                total[lane] = a[i, j, lane]
            start = max(first[i], first[j])
            _subtract(total, 1.0, a[i], a[j], start, min(j, n))
            _subtract(total, -1.0, a[i], a[j], max(start, n), min(j, n + m))
            sign = 1.0 if j < n else -1.0
            if j >= n + m:
                for lane in range(LANES):
                    a[i, j, lane] = total[lane]
            elif j < i:
                for lane in range(LANES):
                    a[i, j, lane] = sign * total[lane] * a[j, j, lane]
            else:
                for lane in range(LANES):
                    pivot = sign * total[lane]
                    sound = pivot > SINGULAR * abs(a[i, i, lane])
                    a[i, i, lane] = 1 / np.sqrt(pivot) if sound else np.nan


@jit
def dense_step(
    constant: Array,
    matrices: Array,
    factors: Array,
    observable: Indices,
    truth: Array,
    residuals: Array,
    toys: Indices,
    out: Array,
) -> None:
    """A step with C_ij = constant_ij + sum_s matrices_sij factors_sik factors_sjk for `toys[k]`.

    With the design matrix U and the residuals r, eliminating C and the first zero block from

        C
        U'  0
        0   1  0
        r'  0  0  0

    leaves the covariance of the estimates in the third row, and in the last one minus their
    shifts and minus chi2.
    """
    n, m = observable.size, truth.size
    last = n + 2 * m
    a = np.empty((last + 1, last + 1, LANES))
    lanes = np.ones((matrices.shape[0], n, LANES))
    first = np.zeros(last + 1, np.intp)
    for i in range(n - 1, -1, -1):
        first[n + observable[i]] = i
    for k in range(m):
        first[n + m + k] = n + k
    for start in range(0, toys.size, LANES):
        used = min(LANES, toys.size - start)
        for i in range(n):
            for s in range(matrices.shape[0]):
                row = factors[s, i, start:]
                for lane in range(used):
                    lanes[s, i, lane] = row[lane]
            for j in range(i + 1):
                entry = constant[i, j]
                for lane in range(LANES):
                    a[i, j, lane] = entry
                for s in range(matrices.shape[0]):
                    entry = matrices[s, i, j]
                    if entry != 0:
                        for lane in range(LANES):
                            a[i, j, lane] += entry * lanes[s, i, lane] * lanes[s, j, lane]
        for i in range(n, last + 1):
            for j in range(first[i], i + 1):
                one = (j < n and observable[j] == i - n) or (j >= n and j == i - m and i < last)
                for lane in range(LANES):
                    a[i, j, lane] = 1.0 if one else 0.0
        for i in range(n):
            for lane in range(used):
                a[last, i, lane] = residuals[i, np.uintp(toys[start + lane])]
        _eliminate(a, first, n, m)
        for lane in range(used):
            toy = np.uintp(toys[start + lane])
            chi2 = -a[last, last, lane]  # every pivot enters it: it is NaN if any is
            for k in range(m):
                out[k, toy] = truth[k] - a[last, n + m + k, lane] + 0 * chi2
                out[m + k, toy] = a[n + m + k, n + m + k, lane] + 0 * chi2
            out[2 * m, toy] = 0.0 if chi2 < 0 else chi2
