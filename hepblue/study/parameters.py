"""Draw the parameter sets. Each depends on the seed and its own number only."""

from typing import NamedTuple

import numpy as np

from hepblue.kernels import fill_uniforms, jit
from hepblue.model.parts import Array
from hepblue.study.config import Config
from hepblue.study.sampling import RHO0_BLOCK, RHOR_BLOCK, SIZES_BLOCK

_SWEEPS = 100
"""Of the Gibbs sampler. After a quarter of them it has forgotten its start."""


class Parameters(NamedTuple):
    """A row per set: sizes by measurement, and correlation matrices."""

    sigma: Array
    r: Array
    rho0: Array
    rhor: Array


@jit
def _uniforms(count: int, seed: int, start: int, stop: int, block: int) -> Array:
    out = np.empty((stop - start, count))
    for index in range(stop - start):
        fill_uniforms(out[index], seed, start + index, block)
    return out


@jit
def _sweep(matrix: Array, inverse: Array, low: float, high: float, uniforms: Array) -> None:
    """Redraw each correlation in turn, within its range and what keeps the matrix valid."""
    n, pair = len(matrix), 0
    for i in range(n):
        for j in range(i):
            # A change c multiplies the determinant by (1 + c b)² - c² a d.
            a, b, d = inverse[i, i], inverse[i, j], inverse[j, j]
            old, root = matrix[i, j], np.sqrt(a * d)
            least, most = max(low, old - 1 / (root + b)), min(high, old + 1 / (root - b))
            matrix[i, j] = matrix[j, i] = least + (most - least) * uniforms[pair]
            pair, c = pair + 1, matrix[i, j] - old
            u, v = inverse[i].copy(), inverse[j].copy()
            factor = c / ((1 + c * b) ** 2 - c * c * a * d)
            for k in range(n):  # Woodbury's formula
                with_u = factor * (c * d * u[k] - (1 + c * b) * v[k])
                with_v = factor * (c * a * v[k] - (1 + c * b) * u[k])
                for col in range(n):
                    inverse[k, col] += with_u * u[col] + with_v * v[col]


@jit
def _sweep_all(matrices: Array, inverses: Array, low: float, high: float, uniforms: Array) -> None:
    for index in range(len(matrices)):
        _sweep(matrices[index], inverses[index], low, high, uniforms[index])


def _correlations(config: Config, name: str, block: int, start: int, stop: int) -> Array:
    """Matrices that are uniform over all valid ones with every correlation in the range."""
    n, (low, high) = config.measurements, config.range_of(name)
    matrices, pairs = np.empty((stop - start, n, n)), n * (n - 1) // 2
    if n == 2:
        matrices[:] = low + (high - low) * _uniforms(1, config.seed, start, stop, block)[:, None]
    else:
        matrices[:] = (max(low, -1 / (n - 1)) + min(high, max(low, 0) + (high - low) / n)) / 2
    matrices[:, range(n), range(n)] = 1
    if n > 2 and low < high:
        uniforms = _uniforms(_SWEEPS * pairs, config.seed, start, stop, block)
        for sweep in np.split(uniforms, _SWEEPS, axis=1):
            _sweep_all(
                matrices, np.linalg.inv(matrices).astype(np.float64), low, high, sweep.copy()
            )
    return matrices


def draw_parameters(config: Config, start: int, stop: int) -> Parameters:
    low, high = np.array([config.range_of(name) for name in config.size_names]).T
    sizes = low + (high - low) * _uniforms(len(low), config.seed, start, stop, SIZES_BLOCK)
    sigma, r = np.split(sizes, 2, axis=1)
    rho0 = _correlations(config, "rho0", RHO0_BLOCK, start, stop)
    return Parameters(sigma, r, rho0, _correlations(config, "rhor", RHOR_BLOCK, start, stop))
