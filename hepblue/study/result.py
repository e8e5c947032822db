"""The outcome of a study. Its view, its writer and so its plots read this."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from hepblue._version import __version__
from hepblue.output import staged
from hepblue.result import jsonable
from hepblue.study.config import METHODS, Config
from hepblue.study.report import report
from hepblue.views.blocks import as_html, as_text

if TYPE_CHECKING:
    import hist

FORMAT = 1
_SUMMARY_CUTS = (0.5, 0.2, 0.1)


def _summary(columns: Mapping[str, NDArray[Any]], chosen: NDArray[np.bool_]) -> dict[str, Any]:
    def median(values: NDArray[Any]) -> float:
        known = values[chosen & np.isfinite(values)]
        return float(np.median(known)) if len(known) else np.nan

    sets = int(chosen.sum())
    better = int((columns["bias_difference"][chosen] > 0).sum())
    return {
        "sets": sets,
        "iterative_better": better / sets if sets else np.nan,
        "methods": {
            method: {
                "median_abs_bias": median(abs(columns[f"mean_{method}"] - 1)),
                "median_bias_error": median(columns[f"bias_error_{method}"]),
                "median_pull_std": median(columns[f"pull_std_{method}"]),
                "median_coverage": median(columns[f"coverage_{method}"]),
            }
            for method in METHODS
        },
    }


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class StudyResult:
    """What `run_study` returns. `sets` has the branches of the tree, as read-only arrays.

    `config` has the settings.
    """

    config: Config
    sets: Mapping[str, NDArray[Any]]

    def histograms(self) -> dict[str, hist.Hist[Any]]:
        """The histograms behind the paper's figures, by their path in the ROOT file."""
        from hepblue.study.histograms import histograms

        return dict(histograms(self.sets, self.config.measurements))

    def save(self, path: str | PathLike[str]) -> None:
        """Write the ROOT file of `hepblue study` to `path`."""
        from hepblue.study.writing import write

        with staged([Path(path)]) as (draft,):
            write(draft, self.config, self.sets)

    def to_dict(self) -> dict[str, Any]:
        """What `hepblue study --json` prints: the settings, and medians over the sets."""
        from hepblue.study.histograms import derived, selections

        columns, toys = derived(self.sets, self.config.measurements), self.config.size[1]
        data: dict[str, Any] = jsonable(
            {
                "kind": "study",
                "format": FORMAT,
                "version": __version__,
                "config": self.config.to_dict(),
                "cycling": float(columns["cycling"].mean()),
                "failed": {m: round(columns[f"failed_{m}"].sum() * toys) for m in METHODS},
                "selections": {
                    title: _summary(columns, chosen)
                    for _, title, chosen in selections(columns, _SUMMARY_CUTS)
                },
            }
        )
        return data

    def to_pandas(self) -> Any:
        """A pandas DataFrame with a row for each set. `rho0_pairs` becomes a column per pair."""
        from hepblue.views.frames import pandas

        columns: dict[str, NDArray[Any]] = {}
        for name, values in self.sets.items():
            if values.ndim > 1:
                columns |= {f"{name}_{k}": column for k, column in enumerate(values.T)}
            else:
                columns[name] = values
        return pandas().DataFrame(columns).set_index("set")

    def __repr__(self) -> str:
        return f"<StudyResult: {len(self.sets['set']):,} sets of {self.config.size[1]:,} toys>"

    def __str__(self) -> str:
        return as_text(report(self.to_dict()))

    def _repr_html_(self) -> str:
        return as_html(report(self.to_dict()))
