"""Run the toys of a combination, at one truth or at several."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial, reduce
from itertools import compress
from numbers import Integral

import numpy as np

from hepblue.errors import InputError
from hepblue.model import Combination
from hepblue.model.parts import Array
from hepblue.runs import Runner
from hepblue.runs.checkpoint import Arrays
from hepblue.solver import conditioning
from hepblue.solver.covariance import Covariance
from hepblue.toys.experiment import PILOT, RESULTS, Experiment, Toys
from hepblue.toys.identity import digest
from hepblue.toys.result import BINS, QUANTITIES, ToyResult
from hepblue.toys.statistics import Sums
from hepblue.toys.tally import axes_from, tally
from hepblue.toys.truth import Truth, true_values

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
        truth = experiment.truth.tracked[experiment.shown]
        sums, counts, safeguarded = [], np.zeros((), np.int64), 0
        for toys in batches(experiment, start, stop, total, seed):
            tallied = tally(toys.found.values(), toys.found["control"], truth, edges)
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
            Experiment(covariance, true_values(covariance, t), likelihood) for t in truths
        ]
        if not self.experiments:
            raise InputError("truths: there are none. Give at least one.")
        first = self.experiments[0].truth
        shown = reduce(np.intersect1d, (e.shown for e in self.experiments))
        for experiment in self.experiments:
            experiment.shown = shown
        self.quantities = tuple(compress(first.quantities, np.isin(first.reported, shown)))
        self.truths = [experiment.truth.tracked[shown] for experiment in self.experiments]
        self.ndf = first.blue.ndf
        # The pilot ignores the seed, so that runs of different seeds can be merged too.
        size = min(max(self.experiments[0].batch // 2, 8), 512)
        pilots = [experiment.toys(0, size, 0, PILOT).found for experiment in self.experiments]
        self.methods = tuple(pilots[0])
        self._axes = np.array(
            [
                axes_from(pilot.values(), truth, np.sqrt(e.truth.variances[shown]), self.ndf)
                for pilot, truth, e in zip(pilots, self.truths, self.experiments, strict=True)
            ]
        )
        truth_values = [t for truth in self.truths for t in truth]
        self.setup = digest(combination, pilots[0].values(), truth_values, self.methods)

    def run(
        self, runner: Runner, collect: Callable[[int, Toys], None] | None = None
    ) -> tuple[ToyResult, ...]:
        """A result for each truth. `collect` gets all toys in order, with their truth's index."""
        keep, batch = collect is not None, self.experiments[0].batch
        key = {"toys of": self.setup, "seed": self.seed, "toys": self.toys, "keep": keep}
        shape = len(self.experiments), len(self.methods), len(self.quantities)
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
        observables = self.quantities
        return tuple(
            ToyResult(
                title=self.combination.title,
                observables=observables,
                truth={o.name: float(t) for o, t in zip(observables, truth, strict=True)},
                seed=self.seed,
                ndf=self.ndf,
                safeguarded=int(safeguarded[index]),
                _names=self.methods,
                _sums=sums[index],
                _counts=counts[index],
                _axes=self._axes[index],
            )
            for index, truth in enumerate(self.truths)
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
    `truth`: a number, or numbers by observable. The iterative result stands in for any that is
    not given, moved as little as the constraints need.
    `likelihood`: also fit every toy by maximum likelihood, which takes much longer.
    `runner`: a `hepblue.runs.Runner`, to set the threads, a cluster, a shard or a checkpoint.
    """
    plan = Plan(combination, [truth], toys=toys, seed=seed, likelihood=likelihood)
    return plan.run(runner or Runner())[0]
