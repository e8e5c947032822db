"""Combine correlated measurements with the standard and the iterative BLUE."""

import importlib
from typing import TYPE_CHECKING, Any

from hepblue._version import __version__
from hepblue.errors import ConvergenceError, CovarianceError, HepblueError, InputError

if TYPE_CHECKING:
    from hepblue.averages import Average, average
    from hepblue.format1.dump import to_dict
    from hepblue.loading import load
    from hepblue.model import Combination
    from hepblue.readers.arrays import from_awkward, from_hists
    from hepblue.readers.fits.python import from_fit
    from hepblue.readers.python import from_arrays, from_dict
    from hepblue.result import Estimate, Result
    from hepblue.saving import save
    from hepblue.solver.combine import combine

__all__ = [
    "Average",
    "Combination",
    "ConvergenceError",
    "CovarianceError",
    "Estimate",
    "HepblueError",
    "InputError",
    "Result",
    "__version__",
    "average",
    "combine",
    "from_arrays",
    "from_awkward",
    "from_dict",
    "from_fit",
    "from_hists",
    "load",
    "save",
    "to_dict",
]

# Imported on first use, so that the command handles Ctrl-C and --help before NumPy loads.
_HOMES = {
    "Average": "averages",
    "Combination": "model",
    "Estimate": "result",
    "Result": "result",
    "average": "averages",
    "combine": "solver.combine",
    "from_arrays": "readers.python",
    "from_awkward": "readers.arrays",
    "from_dict": "readers.python",
    "from_fit": "readers.fits.python",
    "from_hists": "readers.arrays",
    "load": "loading",
    "save": "saving",
    "to_dict": "format1.dump",
}
_SUBPACKAGES = ("diagnostics", "plots", "runs", "study", "toys")

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name in _SUBPACKAGES:
            return importlib.import_module(f"hepblue.{name}")
        if name not in _HOMES:
            raise AttributeError(f"module 'hepblue' has no attribute '{name}'")
        return getattr(importlib.import_module(f"hepblue.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, *_SUBPACKAGES]
