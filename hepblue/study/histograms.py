"""The histograms behind the figures of arXiv:1405.3425.

Their axes are fixed and their contents are counts of sets, so that hadd can merge them.
"""

from collections.abc import Iterable, Iterator, Mapping
from itertools import product
from typing import Any

import hist
import numpy as np
from numpy.typing import NDArray

from hepblue.model.parts import Array
from hepblue.writers.histograms import Histogram

CUTS = (0.9, 0.75, 0.6, 0.5, 0.3, 0.2, 0.1)
"""Every upper limit on r or r/sigma that the paper uses."""

CUT_ON = {"r": "r", "r_over_sigma": "r/sigma"}
VARIABLES = {
    "mean_r": ((0, 1), "mean of r"),
    "ratio": ((0, 1), "R / (1 + R), R = mean of r/sigma"),
    "rho0": ((-1, 1), "rho0"),
    "rhor": ((-1, 1), "rhor"),
}

# Bins alone, bins against another variable, limits and label.
_QUANTITIES = {
    "mean_standard": (700, 140, (0, 1.4), "mean estimate, standard"),
    "mean_iterative": (1000, 125, (0.8, 1.3), "mean estimate, iterative"),
    "bias_difference": (600, 120, (-0.2, 1), "|bias standard| - |bias iterative|"),
    "pull_std_standard": (500, 120, (0.5, 3), "pull width, standard"),
    "pull_std_iterative": (500, 120, (0.5, 3), "pull width, iterative"),
    "error_standard": (160, 160, (0, 1.6), "mean uncertainty, standard"),
    "error_iterative": (160, 160, (0, 1.6), "mean uncertainty, iterative"),
}
_BY_SIGNS = ("mean_standard", "mean_iterative", "bias_difference")
_PULLS = ("pull_std_standard", "pull_std_iterative")


def cut_name(variable: str, limit: float) -> str:
    """The folder of the sets in which 'r' or 'r_over_sigma' is below a limit."""
    return f"{variable}_below_{round(limit * 100):03d}"


def derived(sets: Mapping[str, Array], measurements: int) -> dict[str, Array]:
    """The sets' branches, and what the paper cuts on and plots against."""
    sigma, r = (
        np.array([sets[f"{kind}{i + 1}"] for i in range(measurements)]) for kind in ("sigma", "r")
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = np.where(r == 0, 0.0, r / sigma)
    return {
        **sets,
        "r": r.max(axis=0),
        "r_over_sigma": ratios.max(axis=0),
        "mean_r": r.mean(axis=0),
        "ratio": 1 - 1 / (1 + ratios.mean(axis=0)),
        "bias_difference": abs(sets["mean_standard"] - 1) - abs(sets["mean_iterative"] - 1),
    }


def selections(
    columns: Mapping[str, Array], limits: Iterable[float]
) -> Iterator[tuple[str, str, NDArray[np.bool_]]]:
    """The folder, the title and the sets of each cut. A cut holds for every measurement."""
    yield "all", "all sets", np.ones(len(columns["r"]), bool)
    for (variable, text), limit in product(CUT_ON.items(), limits):
        yield cut_name(variable, limit), f"{text} < {limit}", columns[variable] < limit


def _axis(name: str, alone: bool) -> Any:
    if name in VARIABLES:
        limits, label = VARIABLES[name]
        # A value pinned at the upper limit belongs in the last bin, and not beyond it.
        return hist.axis.Regular(50, limits[0], limits[1] + 1e-12, name=name, label=label)
    fine, coarse, ends, label = _QUANTITIES[name]
    if name in _PULLS and not alone:  # where t can come close to 0, the pulls have long tails
        return hist.axis.Variable(0.5 * 10 ** (np.arange(coarse + 1) / 60), name=name, label=label)
    return hist.axis.Regular(fine if alone else coarse, *ends, name=name, label=label)


def histograms(sets: Mapping[str, Array], measurements: int) -> Iterator[tuple[str, Histogram]]:
    """Each histogram, with its path in the ROOT file."""
    columns = derived(sets, measurements)

    def filled(chosen: Any, title: str, *axes: Any) -> Histogram:
        # uproot takes the title from the name.
        histogram = hist.Hist(*axes, storage=hist.storage.Double(), name=title, label=title)
        return histogram.fill(*(columns[axis.name][chosen] for axis in axes))

    everything = np.ones(len(columns["r"]), bool)
    positive = (columns["rho0"] >= 0) & (columns["rhor"] >= 0)
    signs = {
        "positive": (positive, "rho0 >= 0 and rhor >= 0"),
        "negative": (~positive, "rho0 < 0 or rhor < 0"),
    }
    for folder, title, chosen in selections(columns, CUTS):
        for name in _BY_SIGNS:
            for sign, (signed, text) in signs.items():
                histogram = filled(chosen & signed, f"{title}, {text}", _axis(name, True))
                yield f"{folder}/{name}_{sign}", histogram
        for name in _PULLS:
            yield f"{folder}/{name}", filled(chosen, title, _axis(name, True))
        errors = _axis("error_standard", False), _axis("error_iterative", False)
        yield f"{folder}/error_iterative_vs_standard", filled(chosen, title, *errors)
    for name in (*_BY_SIGNS, *_PULLS):
        for variable in VARIABLES:
            axes = _axis(variable, False), _axis(name, False)
            yield f"all/{name}_vs_{variable}", filled(everything, "all sets", *axes)
    name = "all/pull_std_iterative_vs_standard"
    yield name, filled(everything, "all sets", *(_axis(pull, False) for pull in _PULLS))
    zoom = (hist.axis.Regular(120, 0.8, 1.4, name=p, label=_QUANTITIES[p][3]) for p in _PULLS)
    yield f"{name}_zoom", filled(everything, "all sets", *zoom)
