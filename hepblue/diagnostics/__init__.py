"""Studies of a combination: its stability, the importance of its inputs, and their consistency.

Each takes a combination, `method` and `blind`, and returns a `Study`.
"""

from hepblue.diagnostics.alternatives import disputed, variations
from hepblue.diagnostics.asymmetry import symmetrisation
from hepblue.diagnostics.consistency import compatibility
from hepblue.diagnostics.correlations import scan
from hepblue.diagnostics.cross_check import likelihood
from hepblue.diagnostics.fluctuation import precision
from hepblue.diagnostics.groups import subcombinations
from hepblue.diagnostics.importance import information, leave_one_out, successive
from hepblue.diagnostics.largest_variance import conservative
from hepblue.diagnostics.nuisance import nuisances
from hepblue.diagnostics.remedies import disagreement
from hepblue.diagnostics.result import Diagnosis, Study
from hepblue.diagnostics.selection import diagnose

__all__ = [
    "Diagnosis",
    "Study",
    "compatibility",
    "conservative",
    "diagnose",
    "disagreement",
    "disputed",
    "information",
    "leave_one_out",
    "likelihood",
    "nuisances",
    "precision",
    "scan",
    "subcombinations",
    "successive",
    "symmetrisation",
    "variations",
]
