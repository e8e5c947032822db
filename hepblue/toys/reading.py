"""The results in a ROOT file of toys, which hadd may have merged from several."""

from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from math import inf, nan
from pathlib import Path
from typing import Any

import numpy as np

from hepblue import rootfile
from hepblue.errors import InputError
from hepblue.model import Observable
from hepblue.toys.interval import Interval
from hepblue.toys.result import QUANTITIES, ToyResult
from hepblue.toys.statistics import TAILS, WIDTH_95, Sums
from hepblue.toys.writing import SUMS, folders


@dataclass(frozen=True)
class StoredToys:
    results: tuple[ToyResult, ...]
    interval: Interval | None
    warnings: tuple[str, ...]


def _check_runs(runs: dict[str, Any], path: Path) -> list[str]:
    """Refuse a merge that gives wrong figures, and warn of one that lacks shards."""
    if len(set(runs["setup"])) > 1:
        raise InputError(
            f"{path}: was merged from toys of different inputs, truths, methods or hepblue "
            "versions. Merge only runs that differ in --shard, --seed or -n."
        )
    warnings = []
    for seed in np.unique(runs["seed"]):
        first, toys, total = (runs[key][runs["seed"] == seed] for key in ("first", "toys", "total"))
        if any(a[1] > b[0] for a, b in pairwise(sorted(zip(first, first + toys, strict=True)))):
            raise InputError(
                f"{path}: holds toys of seed {seed} twice, which would understate every error. "
                "Merge each shard once, and give separate runs separate seeds."
            )
        if toys.sum() < total.max():
            warnings.append(
                f"{path} holds {toys.sum():,} of the {total.max():,} toys of seed {seed}: "
                "shards are missing."
            )
    return warnings


def _sums(folder: Any) -> Sums:
    found: dict[str, Any] = {}
    for histogram in (folder[name] for name in SUMS if name in folder):
        labels = histogram.member("fXaxis").member("fLabels")
        found |= {str(label): histogram.values()[k] for k, label in enumerate(labels)}
    if "tails" not in folder:
        counts = np.cumsum(folder["pull"].values(flow=True))
        below = partial(np.interp, xp=folder["pull"].axis().edges(), fp=counts[:-1])
        found["covered_95"] = below(WIDTH_95) - below(-WIDTH_95)
        found |= {f"below_{k}": below(-k) for k in TAILS}
        found |= {f"above_{k}": counts[-1] - below(k) for k in TAILS}
    return Sums(*(found[name] for name in Sums._fields))


def _result(file: Any, folder: str, stamp: Any, truth: Any, seed: int | None) -> ToyResult:
    keys = rootfile.object_names(truth).values()
    places = [[file[f"{folder}{method}/{key}"] for key in keys] for method in stamp["methods"]]
    histograms = [[[place[name] for name in QUANTITIES] for place in row] for row in places]
    return ToyResult(
        title=stamp["title"],
        observables=tuple(Observable(**fields) for fields in stamp["observables"]),
        truth=truth,
        seed=seed,
        ndf=stamp.get("ndf", len(stamp["measurements"]) - len(truth)),
        safeguarded=round(file[f"{folder}safeguarded"].values()[0]),
        _names=tuple(stamp["methods"]),
        _sums=np.array([[_sums(place) for place in row] for row in places], float),
        _counts=np.array(
            [[[h.values(flow=True) for h in four] for four in row] for row in histograms], np.int64
        ),
        _axes=np.array([[(h.axis().low, h.axis().high) for h in four] for four in histograms[0]]),
    )


def _interval(fields: dict[str, Any] | None) -> Interval | None:
    if fields is None:
        return None
    undefined = {"low": -inf, "high": inf}
    return Interval(
        **{
            key: undefined.get(key, nan) if value is None else value
            for key, value in fields.items()
        }
    )


def read(path: Path) -> StoredToys:
    with rootfile.opened(path) as file:
        stamp = rootfile.stamp_of(file, path)
        if stamp is None or stamp["kind"] != "toys":
            raise InputError(f"{path}: holds no toys. 'hepblue toys INPUT -o FILE' writes them.")
        runs = file["runs"].arrays(library="np")
        warnings = _check_runs(runs, path)
        seed = int(runs["seed"][0]) if len(set(runs["seed"])) == 1 else None
        results = tuple(
            _result(file, folder, stamp, truth, seed)
            for folder, truth in zip(folders(len(stamp["truths"])), stamp["truths"], strict=True)
        )
        if not file.keys(filter_name="*/tails"):
            warnings.append(
                f"{path} is from hepblue {stamp['version']}, which did not count the tails. They "
                "are interpolated in its histograms of pulls."
            )
        # An interval belongs to one run, and does not gain from a merge.
        interval = _interval(stamp["interval"]) if len(runs["seed"]) == 1 else None
        return StoredToys(results, interval, tuple(warnings))
