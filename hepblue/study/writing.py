"""A study as a ROOT file: the tree of its sets, and histograms that hadd can merge."""

from pathlib import Path

import numpy as np

from hepblue import rootfile
from hepblue.study import StudyResult

_BASKET = 100_000


def write(study: StudyResult, path: Path) -> None:
    with rootfile.create(path, "study", config=study.config.to_dict()) as file:
        types = {name: np.dtype((a.dtype, a.shape[1:])) for name, a in study.sets.items()}
        tree = file.mktree("sets", types, title="One entry per parameter set")
        for start in range(0, len(study.sets["set"]), _BASKET):
            tree.extend({name: a[start : start + _BASKET] for name, a in study.sets.items()})
        for name, histogram in study.histograms().items():
            file[name] = histogram
