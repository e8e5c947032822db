"""Run a study: the toys of each parameter set, in chunks of sets."""

from __future__ import annotations

from functools import partial

import numpy as np

from hepblue.errors import KeyedError
from hepblue.runs import Runner
from hepblue.runs.checkpoint import Arrays
from hepblue.study.config import METHODS, Config
from hepblue.study.result import StudyResult

_CHUNK_NANOSECONDS = 3e8
_SINGULAR = 1e-9


def _work(config: Config, start: int, stop: int) -> Arrays:
    """The branches of the sets from start to stop."""
    from hepblue.study import sampling, sums
    from hepblue.study.parameters import draw_parameters

    n, toys, random = config.measurements, config.size[1], config.sampler == "random"
    parameters = draw_parameters(config, start, stop)
    sigma, r, rho0, rhor = parameters
    branches: Arrays = {"set": np.arange(start, stop, dtype=np.int64)}
    branches |= zip(config.size_names, np.concatenate([sigma.T, r.T]), strict=True)
    for name, matrices in (("rho0", rho0), ("rhor", rhor)):
        pairs = np.ascontiguousarray(matrices[:, *np.triu_indices(n, 1)])
        branches[name] = pairs.mean(axis=1)
        if n > 2:
            branches[f"{name}_pairs"] = pairs

    points = sampling.NO_POINTS if random else sampling.sobol_points(n, toys)
    totals, cycling = sums.new_sums(stop - start), np.zeros(stop - start)
    if n == 2:
        from hepblue.study.pair import scan_pairs as scan
    else:
        from hepblue.study.many import scan_many as scan
    scan(parameters, start, toys, config.seed, points, totals, cycling)
    for index, method in enumerate(METHODS):
        for name, values in sums.figures(totals[:, index], toys, independent=random).items():
            branches[f"{name}_{method}"] = values
    return branches | {"cycling": cycling / toys}


def _check_not_singular(config: Config) -> None:
    """Pinned parameters can leave no Gaussian to draw from, in every set alike."""
    from hepblue.study.parameters import draw_parameters

    sigma, r, rho0, rhor = draw_parameters(config, 0, 4)
    total = np.hypot(sigma, r)
    correlation = sum(
        share[:, :, None] * rho * share[:, None, :]
        for share, rho in ((sigma / total, rho0), (r / total, rhor))
    )
    if np.linalg.eigvalsh(correlation)[:, 0].max() < _SINGULAR:
        raise KeyedError(
            ("ranges",),
            "these make the covariance singular. Let a correlation differ from its limit.",
        )


def _chunk(config: Config) -> int:
    n, toys = config.measurements, config.size[1]
    cost = 5 * toys + 10_000 if n == 2 else (200 + n**3) * toys + 5e6 + 100 * n**4
    return int(np.clip(_CHUNK_NANOSECONDS // cost, 1, 4096))


def run_study(config: Config | None = None, *, runner: Runner | None = None) -> StudyResult:
    """Measure the bias and the pulls of both BLUEs over random parameter sets.

    Without a `config` this is the scan of arXiv:1405.3425, with fewer sets and toys. A `runner`
    sets the threads, a cluster, a shard or a checkpoint.
    """
    config, runner = config or Config(), runner or Runner()
    _check_not_singular(config)
    sets, key = config.size[0], {"study": config.to_dict()}
    work, size, done = partial(_work, config), len(runner.share(sets)), 0
    branches: Arrays = {}
    for chunk in runner.map(work, sets, chunk=_chunk(config), key=key, unit="sets"):
        for name, values in chunk.items():
            if name not in branches:
                branches[name] = np.empty((size, *values.shape[1:]), values.dtype)
            branches[name][done : done + len(values)] = values
        done += len(chunk["set"])
    for values in branches.values():
        values.flags.writeable = False
    return StudyResult(config=config, sets=branches)
