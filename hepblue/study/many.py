"""More than two measurements: each set is a combination, and its toys are those of hepblue.toys."""

import numpy as np

from hepblue.errors import CovarianceError
from hepblue.model import Combination, Measurement, Observable, Source
from hepblue.model.parts import DEFAULT_OBSERVABLE, Array, frozen
from hepblue.solver.covariance import Covariance
from hepblue.study.parameters import Parameters
from hepblue.study.sampling import BLOCK, GROUPS, Points, draw, group_size
from hepblue.study.sums import add_toys
from hepblue.toys.experiment import Experiment

_BATCH = 2**20
"""Normals that are combined in one call: the calls have a fixed cost."""


def at_truth(sigma: Array, r: Array, rho0: Array, rhor: Array) -> Combination:
    """The combination of one set, with every measurement at the truth."""
    names = [f"x{i + 1}" for i in range(len(sigma))]
    return Combination(
        measurements=tuple(Measurement(name, 1.0, DEFAULT_OBSERVABLE, name) for name in names),
        sources=(
            Source("constant", frozen(sigma), frozen(rho0)),
            Source("relative", frozen(r), frozen(rhor), scaling="relative"),
        ),
        observables=(Observable(DEFAULT_OBSERVABLE),),
    )


def _batches(toys: int, measurements: int) -> list[list[tuple[int, int, int]]]:
    """The blocks (group, start, size) of a set, gathered into batches."""
    blocks = [
        (group, start, min(BLOCK, group_size(toys, group) - start))
        for group in range(GROUPS)
        for start in range(0, group_size(toys, group), BLOCK)
    ]
    step = max(_BATCH // (measurements * blocks[0][2]), 1)
    return [blocks[i : i + step] for i in range(0, len(blocks), step)]


def scan_many(
    parameters: Parameters,
    first: int,
    toys: int,
    seed: int,
    points: Points,
    sums: Array,
    cycling: Array,
) -> None:
    """As `scan_pairs`. All toys of a set fail if its true covariance is singular."""
    n = parameters.sigma.shape[1]
    buffer = np.empty(n * BLOCK, np.float32)
    for index, one in enumerate(zip(*parameters, strict=True)):
        try:
            experiment = Experiment(Covariance(at_truth(*one)), np.ones(1))
        except CovarianceError:
            continue
        for batch in _batches(toys, n):
            ends = np.cumsum([size for _, _, size in batch])
            normals = np.empty((n, ends[-1]))
            for (group, start, size), end in zip(batch, ends, strict=True):
                block = draw(buffer, n, points, seed, first + index, group, start, size)
                normals[:, end - size : end] = block[:, :size]
            done = experiment.from_normals(normals)
            cycling[index] += len(done.safeguarded)
            for method, found in enumerate((done.found["standard"], done.found["iterative"])):
                with np.errstate(invalid="ignore"):
                    deviations, errors = np.array([found[0] - 1, np.sqrt(found[1])], np.float32)
                for (group, _, size), end in zip(batch, ends, strict=True):
                    part = slice(end - size, end)
                    add_toys(sums[index, method, :, group], deviations[part], errors[part])
