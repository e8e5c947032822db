"""Plots. Each takes `ax`, `style` and `label`, returns its artists and changes no global style."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hepblue.diagnostics.plots import diagnostic
    from hepblue.plots.binned import spectrum
    from hepblue.plots.canvas import Artists
    from hepblue.plots.contributions import breakdown, pulls, weights
    from hepblue.plots.history import convergence
    from hepblue.plots.matrix import correlation
    from hepblue.plots.prediction import Prediction
    from hepblue.plots.ranking import nuisances
    from hepblue.plots.summary_plot import summary
    from hepblue.toys.plots import toy_distribution

__all__ = [
    "Artists",
    "Prediction",
    "breakdown",
    "convergence",
    "correlation",
    "diagnostic",
    "nuisances",
    "pulls",
    "spectrum",
    "summary",
    "toy_distribution",
    "weights",
]

# Imported on first use: the command needs the styles and predictions without Matplotlib.
_HOMES = {
    "Artists": "plots.canvas",
    "Prediction": "plots.prediction",
    "breakdown": "plots.contributions",
    "convergence": "plots.history",
    "correlation": "plots.matrix",
    "diagnostic": "diagnostics.plots",
    "nuisances": "plots.ranking",
    "pulls": "plots.contributions",
    "spectrum": "plots.binned",
    "summary": "plots.summary_plot",
    "toy_distribution": "toys.plots",
    "weights": "plots.contributions",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'hepblue.plots' has no attribute '{name}'")
        return getattr(importlib.import_module(f"hepblue.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
