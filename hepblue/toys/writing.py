"""Toys as a ROOT file. All its numbers are sums, counts or tree entries, so hadd can merge it."""

from collections.abc import Callable, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from hepblue import rootfile
from hepblue.format1.dump import to_dict
from hepblue.result import jsonable
from hepblue.toys.experiment import Toys
from hepblue.toys.interval import Interval
from hepblue.toys.result import QUANTITIES, ToyResult
from hepblue.toys.run import Plan
from hepblue.toys.statistics import TAIL_SUMS, Sums
from hepblue.writers.data import as_yaml
from hepblue.writers.histograms import labelled

Collect = Callable[[int, Toys], None]

SUMS = {"sums": Sums._fields[: -len(TAIL_SUMS)], "tails": TAIL_SUMS}
"""The histograms that hold the Sums, and their bins."""

_BASKET_BYTES = 2**22


def folders(truths: int) -> list[str]:
    """What precedes METHOD/OBSERVABLE for each truth."""
    return [""] if truths == 1 else [f"truth{number + 1}/" for number in range(truths)]


def _branches(toys: Toys) -> dict[str, np.ndarray]:
    count = toys.measured.shape[1]
    branches = {
        "toy": np.arange(toys.first, toys.first + count),
        "safeguarded": np.isin(np.arange(count), toys.safeguarded),
        "measured": toys.measured.T,
    }
    for method, found in toys.found.items():
        m = len(found) // 2
        for name, rows in (("value", found[:m]), ("uncertainty", np.sqrt(found[m:-1]))):
            branches[f"{name}_{method}"] = rows[0] if m == 1 else rows.T
        branches[f"chi2_{method}"] = found[-1]
    return branches


class _Tree:
    """A tree of single toys. Slow combinations come in batches too small for a basket each."""

    def __init__(self, file: Any, name: str) -> None:
        self._file, self._name = file, name
        self._tree: Any = None
        self._waiting: list[dict[str, np.ndarray]] = []

    def add(self, toys: Toys) -> None:
        self._waiting.append(branches := _branches(toys))
        size = sum(max(array.nbytes, 1024) for array in branches.values())
        if len(self._waiting) * size >= _BASKET_BYTES:
            self.flush()

    def flush(self) -> None:
        if not self._waiting:
            return
        basket = {
            name: np.concatenate([b[name] for b in self._waiting]) for name in self._waiting[0]
        }
        if self._tree is None:
            types = {
                name: np.dtype((array.dtype, array.shape[1:])) for name, array in basket.items()
            }
            self._tree = self._file.mktree(self._name, types, title="One entry per toy")
        self._tree.extend(basket)
        self._waiting.clear()


def _write_result(file: Any, folder: str, result: ToyResult) -> None:
    title = "Toys that needed the safeguarded solver"
    objects = {"safeguarded": labelled(title, "count", ["toys"], [result.safeguarded])}
    for method in result.failed:
        for k, (name, key) in enumerate(rootfile.object_names(result.truth).items()):
            title, sums = f"Sums over toys: {name}, {method}", result._sums_of(method, k)
            for place, fields in SUMS.items():
                numbers = [getattr(sums, field) for field in fields]
                objects[f"{method}/{key}/{place}"] = labelled(title, "sum", fields, numbers)
            for quantity in QUANTITIES:
                histogram = result.histogram(quantity, method=method, observable=name)
                objects[f"{method}/{key}/{quantity}"] = histogram
    file.update({folder + place: histogram for place, histogram in objects.items()})


def write(
    path: Path,
    plan: Plan,
    share: range,
    results: Sequence[ToyResult],
    interval: Interval | None,
    replay: Callable[[Collect], object] | None,
) -> None:
    """`share` is this shard's toys. `replay`, if there is to be a tree, hands them over."""
    combination = plan.combination
    facts = {
        "title": combination.title,
        "seed": plan.seed,
        "methods": plan.methods,
        "measurements": [combination.measurements[i].name for i in combination.layout.measured],
        "ndf": plan.ndf,
        "observables": [
            {"name": o.name, "unit": o.unit, "label": o.label} for o in plan.quantities
        ],
        "truths": [result.truth for result in results],
        "interval": None if interval is None else jsonable(asdict(interval)),
    }
    with rootfile.create(path, "toys", **facts) as file:
        file["input"] = as_yaml(to_dict(combination))
        # After a merge, this tree tells what went in: whether it is alike, complete and distinct.
        run = {
            "seed": plan.seed,
            "first": share.start,
            "toys": len(share),
            "total": plan.toys,
            "setup": plan.setup,
        }
        runs = file.mktree("runs", dict.fromkeys(run, np.int64), title="One entry per run or shard")
        runs.extend({name: np.array([number]) for name, number in run.items()})
        for folder, result in zip(folders(len(results)), results, strict=True):
            _write_result(file, folder, result)
        if replay is not None:
            file.compression = None  # random digits shrink by a fifth, at many times the cost
            trees = [_Tree(file, f"{folder}toys") for folder in folders(len(results))]
            replay(lambda index, toys: trees[index].add(toys))
            for tree in trees:
                tree.flush()
