"""A study as a ROOT file: the tree of its sets, and histograms that hadd can merge."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hepblue import rootfile
from hepblue.study.config import Config
from hepblue.study.histograms import histograms

_BASKET = 100_000


def write(path: Path, config: Config, sets: Mapping[str, NDArray[Any]]) -> None:
    with rootfile.create(path, "study", config=config.to_dict()) as file:
        types = {name: np.dtype((a.dtype, a.shape[1:])) for name, a in sets.items()}
        tree = file.mktree("sets", types, title="One entry per parameter set")
        for start in range(0, len(sets["set"]), _BASKET):
            tree.extend({name: a[start : start + _BASKET] for name, a in sets.items()})
        for name, histogram in histograms(sets, config.measurements):
            file[name] = histogram
