"""A confidence interval for the iterative result, by Neyman's construction over toys."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, partial
from math import inf, nan, sqrt

import numpy as np
from scipy.special import ndtri

from hepblue.errors import HepblueError, InputError, listing
from hepblue.model import Combination
from hepblue.runs import Runner
from hepblue.runs.checkpoint import Arrays
from hepblue.solver import solve
from hepblue.solver.covariance import Covariance
from hepblue.toys.experiment import INTERVAL, PILOT, Experiment
from hepblue.toys.identity import digest
from hepblue.toys.run import SEED, TOYS, batches, check_size, chunk_size, covariance_of
from hepblue.toys.statistics import COVERAGE

_REACH = 1e4
"""A truth this many uncertainties away that is still not excluded ends the search."""


@dataclass(frozen=True, kw_only=True)
class Interval:
    """The truths around the result that have it in the central `level` of their toys."""

    value: float
    """The iterative result."""
    level: float
    low: float
    high: float
    """Infinite if no truth on this side is excluded; likewise `low`."""
    low_error: float
    high_error: float
    """From the finite number of toys; likewise `low_error`."""
    failed: float
    """The larger of the fractions of toys that had no result at the two limits."""


def _count(
    experiment: Experiment, value: float, total: int, seed: int, start: int, stop: int
) -> Arrays:
    counts = np.zeros(2, np.int64)
    for toys in batches(experiment, start, stop, total, seed, INTERVAL):
        results = toys.found["iterative"][0]
        counts += np.count_nonzero(results < value), np.count_nonzero(results >= value)
    return {"counts": counts}


class _Belt:
    """Where the observed result stands among the toys of each truth.

    All truths share their random numbers, so this is a smooth function whose root can be sought.
    """

    def __init__(self, covariance: Covariance, toys: int, seed: int, runner: Runner) -> None:
        self._covariance, self._toys, self._seed, self._runner = covariance, toys, seed, runner
        blue = solve.iterative(covariance, solve.standard(covariance)).blue
        self.value, self.sigma = float(blue.values[0]), float(blue.uncertainties[0])
        pilot = Experiment(covariance, blue.values).toys(0, 8, 0, PILOT).found
        self._digest = digest(covariance.combination, pilot.values(), [], [])
        self._counts = cache(self._run)

    def _run(self, truth: float) -> tuple[int, int]:
        experiment = Experiment(self._covariance, np.array([truth]))
        chunks = self._runner.map(
            partial(_count, experiment, self.value, self._toys, self._seed),
            self._toys,
            chunk=chunk_size(experiment.batch, self._toys),
            key={"interval of": self._digest, "truth": truth, "seed": self._seed},
            unit="toys",
        )
        below, above = sum((chunk["counts"] for chunk in chunks), np.zeros(2, np.int64)).tolist()
        if not below + above:
            raise InputError(f"at the truth {truth:g}, no toy has a result.")
        return below, above

    def _score(self, truth: float) -> float:
        """The share of toys above the result, in Gaussian sigmas: nearly linear in the truth."""
        below, above = self._counts(truth)
        return float(ndtri((above + 0.5) / (below + above + 1)))

    def _bracket(self, target: float) -> tuple[float, float] | None:
        """Walk away from the result until the score passes the target."""
        near = self.value
        side = 1 if self._score(near) < target else -1
        stride, retreats = side * 0.7 * self.sigma, 0
        while abs(near - self.value) < _REACH * self.sigma:
            try:
                if side * (self._score(near + stride) - target) >= 0:
                    return near, near + stride
            except InputError as error:  # no Gaussian there, but the limit may come before it
                stride, retreats = stride / 4, retreats + 1
                if retreats > 8:
                    raise HepblueError(
                        f"the interval reaches a truth without toys: {error}"
                    ) from None
                continue
            near, stride = near + stride, stride * 1.6
        return None

    def limit(self, share: float) -> tuple[float, float, float]:
        """The truth with this share of toys above the result, its error, and the failed share."""
        from scipy.optimize import brentq

        target = float(ndtri(share))
        if (bracket := self._bracket(target)) is None:
            return (inf if self._score(self.value) < target else -inf), nan, 0.0
        width = abs(bracket[1] - bracket[0])
        limit = brentq(
            lambda truth: self._score(truth) - target, *bracket, xtol=0.1 * width / sqrt(self._toys)
        )
        used = sum(self._counts(limit))
        noise = sqrt(share * (1 - share) / used * 2 * np.pi) * np.exp(target**2 / 2)
        # The slope from a chord long enough to stand out of the noise, inside the bracket.
        half = max(0.05, 2 * noise) * width
        low, high = max(limit - half, min(bracket)), min(limit + half, max(bracket))
        rise = self._score(high) - self._score(low)
        error = noise * (high - low) / rise if rise > 0 else width
        return float(limit), float(error), 1 - used / self._toys


def check_interval(combination: Combination, level: float, toys: int, runner: Runner) -> None:
    if combination.predictor.size > 1:
        raise InputError(
            "an interval needs one observable, and there are several "
            f"({listing(combination.predictor.names)}): the toys of one would depend on the "
            "unknown truth of the others. Leave out --interval; the tails tell how well a multiple "
            "of each uncertainty covers."
        )
    if not 0 < level < 1:
        raise InputError(f"level: {level:g} is not between 0 and 1. For 95%, give 0.95.")
    if toys * (1 - level) / 2 < 10:
        raise InputError(
            f"{toys:,} toys are too few for the tails of a {100 * level:.6g}% interval. "
            f"Take at least {np.ceil(20 / (1 - level)):,.0f}."
        )
    if len(runner.share(toys)) < toys:
        raise InputError("an interval cannot be split into shards. Use threads or a Dask cluster.")


def neyman_interval(
    combination: Combination,
    *,
    level: float = COVERAGE,
    toys: int = TOYS,
    seed: int = SEED,
    runner: Runner | None = None,
) -> Interval:
    """The central confidence interval for a `combination` with one observable.

    At the lower limit, a share (1 - `level`) / 2 of the toys' iterative results lie above the
    observed one; at the upper limit, that share lie below it. Each truth that is tried gets `toys`
    toys. `seed` and `runner` are as for `run_toys`.
    """
    runner = runner or Runner()
    check_size(toys, seed)
    check_interval(combination, level, toys, runner)
    belt = _Belt(covariance_of(combination), int(toys), int(seed), runner)
    low, high = belt.limit((1 - level) / 2), belt.limit((1 + level) / 2)
    return Interval(
        value=belt.value,
        level=level,
        low=low[0],
        high=high[0],
        low_error=low[1],
        high_error=high[1],
        failed=max(low[2], high[2]),
    )
