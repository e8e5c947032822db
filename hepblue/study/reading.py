"""The histograms in a ROOT file of a study, which hadd may have merged from several."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from hepblue import rootfile
from hepblue.errors import InputError
from hepblue.study.config import Config
from hepblue.writers.histograms import Histogram


def _repeats(tree: Any, config: Config) -> bool:
    """Whether a set is there twice. Other seeds share its number, but not what was drawn for it."""
    names = [*config.size_names, "rho0", "rhor"]
    drawn = [name for name in names if np.ptp(config.range_of(name))][:1]
    columns = tree.arrays(["set", *(drawn or ["mean_standard", "rms_standard"])], library="np")
    rows = np.column_stack(list(columns.values()))
    return len(np.unique(rows, axis=0)) < len(rows)


def _caption(file: Any, path: Path) -> str:
    """What the file holds. hadd keeps the stamp of every file that it merged."""
    stamps = [key for key in file.keys(recursive=False) if key.split(";")[0] == rootfile.STAMP]
    configs = [json.loads(str(file[key]))["config"] for key in stamps]
    if any(c[key] != configs[0][key] for c in configs for key in ("measurements", "ranges")):
        raise InputError(f"{path}: merges studies of different ranges. Merge one study's shards.")
    planned = {c["seed"]: c["sets"] for c in sorted(configs, key=lambda c: c["sets"])}
    numbers = file["sets"]["set"].array(library="np")
    most = np.bincount(numbers, minlength=1).max()
    if most > len(planned) or _repeats(file["sets"], Config(**configs[0])):
        raise InputError(
            f"{path}: holds sets twice. Merge each shard once, and give each run its own seed."
        )
    share = f" of {sum(planned.values()):,}" if len(numbers) < sum(planned.values()) else ""
    toys = {
        f"{c['toys']:,} {'Sobol points' if c['sampler'] == 'sobol' else 'toys'}" for c in configs
    }
    return (
        f"{configs[0]['measurements']} measurements, "
        f"{len(numbers):,}{share} sets × {' or '.join(sorted(toys))}"
    )


def read(path: Path) -> tuple[str, dict[str, Histogram]]:
    """A line on what the file holds, and its histograms by name."""
    with rootfile.opened(path) as file:
        if (rootfile.stamp_of(file, path) or {}).get("kind") != "study":
            raise InputError(f"{path}: was not written by `hepblue study`.")
        caption = _caption(file, path)
        items = file.items(filter_classname="TH*", cycle=False)
        return caption, {name: histogram.to_hist() for name, histogram in items}
