"""Run the toys of a combination, at one truth or at several."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from numbers import Integral, Real

import numpy as np

from hepblue import limits
from hepblue.errors import InputError, listing, unknown
from hepblue.model import Combination
from hepblue.model.parts import Array
from hepblue.runs import Runner
from hepblue.runs.checkpoint import Arrays
from hepblue.solver import conditioning, solve
from hepblue.solver.covariance import Covariance
from hepblue.toys.experiment import PILOT, RESULTS, Experiment, Toys
from hepblue.toys.identity import digest
from hepblue.toys.result import BINS, QUANTITIES, ToyResult
from hepblue.toys.statistics import Sums
from hepblue.toys.tally import axes_from, tally

Truth = float | Mapping[str, float] | None

TOYS = 100_000
SEED = 1


def check_size(toys: int, seed: int) -> None:
    for name, number, least, most in (("toys", toys, 1, 10**15), ("seed", seed, 0, 2**63 - 1)):
        if not isinstance(number, Integral) or not least <= number <= most:
            raise InputError(f"{name}: {number!r} is not an integer from {least} to {most:,}.")


def covariance_of(combination: Combination) -> Covariance:
    covariance = Covariance(combination)
    conditioning.check_not_normalised(covariance)
    return covariance


def _true_values(covariance: Covariance, truth: Truth) -> Array:
    names = [observable.name for observable in covariance.combination.observables]
    if truth is None:
        truth = {}
    elif not isinstance(truth, Mapping):
        if len(names) > 1:
            raise InputError(f"truth: there are several observables ({listing(names)}). Name one.")
        truth = {names[0]: truth}
    values = np.empty(len(names))
    if not all(name in truth for name in names):
        values[:] = solve.iterative(covariance, solve.standard(covariance)).blue.values
    for name, value in truth.items():
        if name not in names:
            raise InputError(f"truth: {unknown('observable', str(name), names)}")
        if not isinstance(value, Real) or not abs(value) <= limits.MAGNITUDE:
            raise InputError(f"truth: {value!r} is not a number below {limits.MAGNITUDE:g}.")
        values[names.index(name)] = value
    return values


def chunk_size(batch: int, toys: int) -> int:
    """Long runs take several batches at a time, to have fewer tasks and a smaller checkpoint."""
    return batch * min(max(toys // (64 * batch), 1), 64)


def batches(
    experiment: Experiment, start: int, stop: int, total: int, seed: int, purpose: int = RESULTS
) -> Iterator[Toys]:
    """The toys from start to stop, of `total` in all shards.

    Matrix products round a toy by its place, so a shard does the whole batch in which it ends.
    """
    size = experiment.batch
    for low in range(start - start % size, stop, size):
        toys = experiment.toys(low, min(low + size, total), seed, purpose)
        yield toys.part(max(low, start), min(low + size, stop))


def _work(
    experiments: Sequence[Experiment],
    axes: Array,
    total: int,
    seed: int,
    keep: bool,
    start: int,
    stop: int,
) -> Arrays:
    """A chunk's tallies, by truth. The sums stay apart by batch: no chunk size moves a digit."""
    by_truth: dict[str, list[np.ndarray]] = {}
    for experiment, edges in zip(experiments, axes, strict=True):
        sums, counts, safeguarded = [], np.zeros((), np.int64), 0
        for toys in batches(experiment, start, stop, total, seed):
            tallied = tally(toys.found.values(), toys.found["control"], experiment.truth, edges)
            sums.append(tallied[0])
            counts = counts + tallied[1]
            safeguarded += len(toys.safeguarded)
        found = {
            "sums": np.array(sums),
            "counts": counts.astype(np.min_scalar_type(stop - start)),
            "safeguarded": np.array(safeguarded),
        }
        if keep:  # then a chunk is one batch
            flags = np.isin(np.arange(stop - start), toys.safeguarded)
            found |= {"measured": toys.measured, "flags": flags}
            found["found"] = np.array(list(toys.found.values()))
        for name, array in found.items():
            by_truth.setdefault(name, []).append(array)
    return {name: np.array(arrays) for name, arrays in by_truth.items()}


class Plan:
    """All that is fixed before the first toy, and is the same in every shard."""

    def __init__(
        self,
        combination: Combination,
        truths: Iterable[Truth],
        *,
        toys: int,
        seed: int,
        likelihood: bool = False,
    ) -> None:
        check_size(toys, seed)
        self.combination, self.toys, self.seed = combination, int(toys), int(seed)
        covariance = covariance_of(combination)
        self.experiments = [
            Experiment(covariance, _true_values(covariance, t), likelihood) for t in truths
        ]
        if not self.experiments:
            raise InputError("truths: there are none. Give at least one.")
        self._ndf = len(combination.measurements) - len(combination.observables)
        # The pilot ignores the seed, so that runs of different seeds can be merged too.
        size = min(max(self.experiments[0].batch // 2, 8), 512)
        pilots = [experiment.toys(0, size, 0, PILOT).found for experiment in self.experiments]
        self.methods = tuple(pilots[0])
        self._axes = np.array(
            [
                axes_from(pilot.values(), experiment.truth, experiment.uncertainties, self._ndf)
                for pilot, experiment in zip(pilots, self.experiments, strict=True)
            ]
        )
        truth_values = [t for experiment in self.experiments for t in experiment.truth]
        self.setup = digest(combination, pilots[0].values(), truth_values, self.methods)

    def run(
        self, runner: Runner, collect: Callable[[int, Toys], None] | None = None
    ) -> tuple[ToyResult, ...]:
        """A result for each truth. `collect` gets all toys in order, with their truth's index."""
        keep, batch = collect is not None, self.experiments[0].batch
        key = {"toys of": self.setup, "seed": self.seed, "toys": self.toys, "keep": keep}
        shape = len(self.experiments), len(self.methods), len(self.combination.observables)
        sums = np.zeros((*shape, len(Sums._fields)))
        counts = np.zeros((*shape, len(QUANTITIES), BINS + 2), np.int64)
        safeguarded = np.zeros(shape[0], np.int64)
        first = runner.share(self.toys).start
        work = partial(_work, self.experiments, self._axes, self.toys, self.seed, keep)
        size = batch if keep else chunk_size(batch, self.toys // shape[0])
        for chunk in runner.map(work, self.toys, chunk=size, key=key, unit="toys"):
            for part in chunk["sums"].swapaxes(0, 1):
                sums += part
            counts += chunk["counts"]
            safeguarded += chunk["safeguarded"]
            if collect is not None:
                for index, flags in enumerate(chunk["flags"]):
                    found = dict(zip(self.methods, chunk["found"][index], strict=True))
                    measured = chunk["measured"][index]
                    collect(index, Toys(first, measured, found, np.flatnonzero(flags)))
                first += chunk["flags"].shape[1]
        observables = self.combination.observables
        return tuple(
            ToyResult(
                title=self.combination.title,
                observables=observables,
                truth={o.name: float(t) for o, t in zip(observables, e.truth, strict=True)},
                seed=self.seed,
                ndf=self._ndf,
                safeguarded=int(safeguarded[index]),
                _names=self.methods,
                _sums=sums[index],
                _counts=counts[index],
                _axes=self._axes[index],
            )
            for index, e in enumerate(self.experiments)
        )


def scan_truth(
    combination: Combination,
    truths: Iterable[Truth],
    *,
    toys: int = TOYS,
    seed: int = SEED,
    likelihood: bool = False,
    runner: Runner | None = None,
) -> tuple[ToyResult, ...]:
    """The toys of a `combination` at each of several `truths`, which share their random numbers.

    `toys`, `seed`, `likelihood`, `runner` and each truth are as for `run_toys`.
    """
    plan = Plan(combination, truths, toys=toys, seed=seed, likelihood=likelihood)
    return plan.run(runner or Runner())


def run_toys(
    combination: Combination,
    *,
    toys: int = TOYS,
    seed: int = SEED,
    truth: Truth = None,
    likelihood: bool = False,
    runner: Runner | None = None,
) -> ToyResult:
    """Measure the bias, the pulls and the coverage of both BLUEs of a `combination`.

    Measurements are drawn from the Gaussian whose covariance is evaluated at the truth, and each
    toy quotes its uncertainties at its own values.

    `toys`: how many. The same `seed` gives the same toys.
    `truth`: a number, or numbers by observable. The iterative result stands in for any not given.
    `likelihood`: also fit every toy by maximum likelihood, which takes much longer.
    `runner`: a `hepblue.runs.Runner`, to set the threads, a cluster, a shard or a checkpoint.
    """
    plan = Plan(combination, [truth], toys=toys, seed=seed, likelihood=likelihood)
    return plan.run(runner or Runner())[0]
